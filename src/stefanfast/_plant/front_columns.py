"""The derivatives of G by the front's displacements and speeds, from the terms' own residuals.

The front's nodes are coloured so that no equation feels two of one colour. Moving all nodes of a
colour at once then gives all their columns from one difference. On a contact, an end of the front
takes its twin along.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from stefanfast._arrays import Floats, Indices
from stefanfast._mesh import Mesh
from stefanfast._plant.front import Front
from stefanfast._plant.layout import DISPLACEMENT
from stefanfast._plant.options import TOLERANCES
from stefanfast._plant.pattern import Pattern
from stefanfast._plant.per_mesh import per_mesh
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant, Term


class _Push(NamedTuple):
    """A unit motion of the nodes of one colour, and the values that this gives."""

    motion: Floats
    found: Indices


class FrontColumns:
    """Gives a value for each pair of a front node and an equation within reach of it.

    Attributes
    ----------
    rows, columns
        For each value, the entry of G, and the displacement's entry of the state.
    """

    def __init__(self, plant: Plant, terms: Sequence[Term]) -> None:
        self._layout = layout = plant.layout
        front = plant.front.nodes
        welded = plant.mesh.welded
        moving = np.append(front, plant.front_twins)
        reach = max((term.reach for term in terms), default=1)
        nodes = layout.nodes.astype(np.intp).tobytes()
        pairs, colours = _felt(plant.mesh, plant.elements.pattern, plant.front, reach, nodes)
        self.rows = layout.rows[pairs.col]
        self.columns = layout.entries_of(DISPLACEMENT, pairs.row)

        self._trials: list[tuple[Term, list[_Push]]] = []
        for term in terms:
            part = term.near(moving)
            pushes = []
            for colour in np.unique(colours[np.isin(front, welded[part.cells])]):
                push = np.zeros_like(plant.mesh.points)
                push[front] = plant.directions * (colours == colour)[:, None]
                pushes.append(_Push(push[welded], np.flatnonzero(colours[pairs.row] == colour)))
            if pushes:
                self._trials.append((part, pushes))
        smallest = np.abs(plant.elements.areas(plant.mesh.points)).min()
        self._step = TOLERANCES.element_step * np.sqrt(smallest)
        self._speed = TOLERANCES.speed_step * plant.typical_speed

    def by_displacement(self, now: Instant) -> Floats:
        """∂G/∂s, by a central difference."""
        values = np.zeros(len(self.rows))
        for term, pushes in self._trials:
            for motion, found in pushes:
                shift = self._step * motion
                ahead = self._residual(term, replace(now, points=now.points + shift))
                behind = self._residual(term, replace(now, points=now.points - shift))
                values[found] += (ahead - behind)[found] / (2 * self._step)
        return values

    def by_speed(self, now: Instant) -> Floats:
        """∂G/∂s'. G is linear in the velocity, so a long step is exact, and loses no digits."""
        values = np.zeros(len(self.rows))
        for term, pushes in self._trials:
            still = self._residual(term, replace(now, velocity=np.zeros_like(now.velocity)))
            for motion, found in pushes:
                moving = self._residual(term, replace(now, velocity=self._speed * motion))
                values[found] += (moving - still)[found] / self._speed
        return values

    def _residual(self, term: Term, now: Instant) -> Floats:
        G = np.zeros(self._layout.size)
        term.add_residual(self._layout.split(G), now)
        return G[self.rows]


@per_mesh
def _felt(
    mesh: Mesh, pattern: Pattern, front: Front, reach: int, nodes: bytes
) -> tuple[coo_array, Indices]:
    """The pairs of a front node and an unknown within its reach, and the front nodes' colours.

    `nodes` are those of the unknowns.
    """
    moving = np.append(front.nodes, mesh.twins_of(front.nodes))
    moved_by = csr_array(mesh.welded[moving] == front.nodes[:, None], dtype=float)
    neighbours = pattern.matrix(np.ones(pattern.size))
    within_reach = moved_by @ neighbours[moving]
    for _ in range(1, reach):
        within_reach = within_reach @ neighbours
    felt_by = within_reach[:, np.frombuffer(nodes, np.intp)]
    return felt_by.tocoo(), colours_of(felt_by @ felt_by.T)


def colours_of(conflicts: csr_array) -> Indices:
    """For each node in turn, the first colour that none of those in conflict with it has."""
    colours = np.full(conflicts.shape[0], -1)
    for node, others in enumerate(conflicts.tolil().rows):
        taken = set(colours[others].tolist())
        colours[node] = min(set(range(len(taken) + 1)) - taken)
    return colours
