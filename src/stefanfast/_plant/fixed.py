"""Fixed temperatures on the boundary, and the disturbances added to them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats, Indices, Mask, summed
from stefanfast._case import Boundary, Case, Formula
from stefanfast._mesh import Mesh
from stefanfast._plant.options import EDGE_RULE, STEPS
from stefanfast._plant.patches import Outline, Patch, at_ends, boundary_way
from stefanfast._plant.steps import find_steps


@dataclass(frozen=True, eq=False)
class _Pulse:
    index: int
    patch: Patch
    formula: Formula | None  # None for a random draw, which is all in the amplitude


class FixedTemperatures:
    """The nodes whose temperature is given.

    A node that two fixed temperatures share gets their mean. An end of the front stays at the
    melting point, even on a wall whose temperature is fixed.

    Attributes
    ----------
    pinned
        The nodes at which a fixed temperature ends on a sliding wall. They must not slide.
        Nor must those beside a step in the temperature, or a steady start might never settle.
    varies
        Whether a value can change other than at the edge of a pulse.
    """

    def __init__(self, case: Case, outline: Outline, front: Indices) -> None:
        mesh = outline.mesh
        fixed = [boundary for boundary in case.boundaries if boundary.temperature is not None]
        member = np.zeros((len(fixed), len(mesh.points)), dtype=bool)
        for row, boundary in zip(member, fixed, strict=True):
            row[outline.nodes(outline.patch(boundary.on, boundary.x, boundary.y))] = True
        self._is_fixed_edge = member[:, mesh.boundary].all(axis=2).sum(axis=0) > 0
        self._edges_at = np.bincount(
            mesh.boundary[self._is_fixed_edge].ravel(), minlength=len(mesh.points)
        )
        self.pinned = _ends_on_walls(outline, member, front) if fixed else np.empty(0, np.int64)
        if fixed and case.initial.steady:
            self.pinned = np.union1d(self.pinned, _beside_steps(mesh, fixed, member, front))
        member[:, front] = False
        self.nodes = np.flatnonzero(member.any(axis=0))
        shares = member[:, self.nodes] / member[:, self.nodes].sum(axis=0)
        self._terms = [
            (np.flatnonzero(share), share[share > 0], boundary.temperature)
            for share, boundary in zip(shares, fixed, strict=True)
            if boundary.temperature is not None
        ]
        self._ways_in = [boundary_way(outline, boundary) for boundary in fixed]
        self._pulses = [
            _Pulse(i, outline.patch(d.on, d.x, d.y), v if isinstance(v, Formula) else None)
            for i, d in enumerate(case.disturbances)
            if fixed and (v := d.temperature) is not None
        ]
        slides = any(member[:, wall.nodes[1:-1]].any() for wall in outline.walls)
        formulas = [term[2] for term in self._terms] + [p.formula for p in self._pulses]
        self.varies = slides or any(f is not None and "t" in f.variables for f in formulas)

    def values(self, points: Floats, t: float, amplitudes: Floats) -> Floats:
        """The temperatures of `nodes`, with each disturbance times its amplitude."""
        places, values = points[self.nodes], np.zeros(len(self.nodes))
        for own, shares, formula in self._terms:
            values[own] += shares * formula(places[own, 0], places[own, 1], t)
        for pulse in self._pulses:
            if amplitudes[pulse.index]:
                shares = self._coverage(pulse.patch, points)
                own = np.flatnonzero(shares)
                x, y = places[own].T
                size = 1.0 if pulse.formula is None else pulse.formula(x, y, t)
                values[own] += amplitudes[pulse.index] * shares[own] * size
        return values

    def powers(self, balances: Floats) -> Iterator[tuple[str, float]]:
        """The heat that holds each of them, which is what remains of its nodes' heat balances."""
        for name, (rows, shares, _) in zip(self._ways_in, self._terms, strict=True):
            yield name, float(shares @ balances[self.nodes[rows]])

    def _coverage(self, patch: Patch, points: Floats) -> Floats:
        """How much of each node's basis function a patch covers: half at its inner end."""
        _, shares, weights = patch.quadrature(points, False)
        lengths = np.linalg.norm(np.diff(points[patch.edges], axis=1)[:, 0], axis=1)
        weights = weights * (2 * self._is_fixed_edge[patch.rows] / lengths)[:, None]
        total = summed(patch.edges, at_ends(shares, weights), len(points))
        return total[self.nodes] / np.maximum(self._edges_at[self.nodes], 1)


def _ends_on_walls(outline: Outline, member: Mask, front: Indices) -> Indices:
    """The fixed nodes of sliding walls with a neighbour that has another condition."""
    ends = [np.empty(0, dtype=np.int64)]
    for wall in outline.walls:
        edges = outline.mesh.boundary[wall.rows]
        edges = edges[~np.isin(edges, front).any(axis=1)]
        for own, other in (edges.T, edges.T[::-1]):
            ends.append(own[(member[:, own] & ~member[:, other]).any(axis=0)])
    return np.concatenate(ends)


def _beside_steps(mesh: Mesh, fixed: list[Boundary], member: Mask, front: Indices) -> Indices:
    """The nearest nodes off the front on both sides of each step at t = 0.

    A step lies within a formula, or between two fixed temperatures.
    """
    edges = mesh.boundary[(member.sum(axis=0)[mesh.boundary] > 0).all(axis=1)]
    stepped = np.count_nonzero(member[:, edges[:, 0]] != member[:, edges[:, 1]], axis=0) > 0
    ends = np.pad(mesh.points[edges], ((0, 0), (0, 0), (0, 1)))
    margin = EDGE_RULE.margin * (ends[:, 1] - ends[:, 0])
    for row, boundary in zip(member, fixed, strict=True):
        assert boundary.temperature is not None
        rows = np.flatnonzero(row[edges].all(axis=1))
        starts = ends[rows, 0] - margin[rows]
        stops = ends[rows, 1] + margin[rows]
        found, _ = find_steps(boundary.temperature.unchecked, starts, stops, STEPS.on_edges)
        stepped[rows[found]] = True
    stepped |= np.isin(edges, np.intersect1d(edges[stepped], front)).any(axis=1)
    return np.setdiff1d(edges[stepped], front)
