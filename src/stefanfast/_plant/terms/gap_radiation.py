"""Grey, diffuse radiation between the surfaces of the bodies, with θ from absolute zero:

    G_i = ∫ ε (σ θ⁴ - H) φ_i.

The irradiation H lives on the facets, and follows at once from what all surfaces of its cavity
emit: see `gaps.cavities`. So the nodes of a cavity are all coupled to each other.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats, Indices, Mask, summed
from stefanfast._case import case_error
from stefanfast._case.body import radiates
from stefanfast._plant.body import Body
from stefanfast._plant.gaps.options import GAPS
from stefanfast._plant.layout import DISPLACEMENT, TEMPERATURE
from stefanfast._plant.options import TOLERANCES
from stefanfast._plant.term import ByField, Coupling, Instant, Term

# The geometry of gaps needs Shapely, which only a case that radiates should wait for.
if TYPE_CHECKING:
    from stefanfast._plant.gaps.cavities import Cavity
    from stefanfast._plant.gaps.overlay import GaussPoints
    from stefanfast._plant.gaps.surfaces import Surfaces


class _Hats(NamedTuple):
    """The two hat functions that are not zero at each Gauss point, shaped (2, points)."""

    numbers: Indices
    values: Floats

    def at(self, field: Floats) -> Floats:
        return (field[self.numbers] * self.values).sum(axis=0)

    def loads(self, heat: Floats, size: int) -> Floats:
        return summed(self.numbers, self.values * heat, size)

    def products(self, other: _Hats, weights: Floats, shape: tuple[int, int]) -> csr_array:
        rows, columns = np.broadcast_arrays(self.numbers[:, None], other.numbers)
        values = self.values[:, None] * other.values * weights
        return csr_array((values.ravel(), (rows.ravel(), columns.ravel())), shape)


class _Light(NamedTuple):
    """The radiation at the Gauss points. `excess` is σ θ⁴ - H."""

    samples: GaussPoints
    nodes: _Hats
    knots: _Hats
    theta: Floats
    solid: Mask
    emissivity: Floats
    excess: Floats
    changes: list[Floats]

    @property
    def losses(self) -> Floats:
        return self.samples.weights * self.emissivity * self.excess


class _Reflections:
    """The irradiation in one cavity. Where emissivities vary, Woodbury's formula corrects it."""

    def __init__(self, cavity: Cavity, surfaces: Surfaces, nodes: Indices) -> None:
        from stefanfast._plant.gaps.cavities import responses

        self.nodes = nodes
        self.knots = cavity.knots
        self._R, self._of_ambient = responses(cavity, surfaces.constants[cavity.rows])
        self._varying = np.unique(cavity.local[surfaces.varies[cavity.rows]])
        self._columns = self._R[:, self._varying]
        self._places = np.full(surfaces.facets.knots.max() + 1, -1)
        self._places[cavity.knots[self._varying]] = np.arange(len(self._varying))

    def change(self, knots: _Hats, weights: Floats) -> Floats:
        """That of M_ε on the knots where it varies, for the weights times the change of ε."""
        size = len(self._varying)
        if not size:
            return np.empty((0, 0))
        inside = np.flatnonzero(self._places[knots.numbers[0]] >= 0)
        places = self._places[knots.numbers[:, inside]]
        values = knots.values[:, inside]
        products = values[:, None] * values * weights[inside]
        return summed(size * places[:, None] + places, products, size * size).reshape(size, size)

    def irradiation(self, emitted: Floats, ambient: float, change: Floats) -> Floats:
        return self._corrected(self._R @ emitted[self.knots] + ambient * self._of_ambient, change)

    def response(self, change: Floats) -> Floats:
        """The derivative of the irradiation by what is emitted."""
        return self._corrected(self._R, change)

    def _corrected(self, H: Floats, change: Floats) -> Floats:
        if not change.size:
            return H
        matrix = np.eye(len(change)) + self._columns[self._varying] @ change
        return H - self._columns @ (change @ np.linalg.solve(matrix, H[self._varying]))


class GapRadiation(Term):
    """The regions and the material that have an emissivity.

    An end of the front that moves along a radiating surface is felt in its whole cavity. So the
    term has no `cells`, and gives those derivatives itself.
    """

    @staticmethod
    def applies(body: Body) -> bool:
        return radiates(body.case)

    def __init__(self, body: Body) -> None:
        from stefanfast._plant.gaps.overlay import Overlay
        from stefanfast._plant.gaps.surfaces import Surfaces

        case = body.case
        radiation = case.radiation
        assert radiation is not None
        self._zero = radiation.absolute_zero
        self._constant = radiation.stefan_boltzmann
        ambient = self._zero if radiation.ambient is None else radiation.ambient
        self._ambient = self._constant * (ambient - self._zero) ** 4
        self._degree = GAPS.temperature_step * (case.material.melting_temperature - self._zero)
        self._vertices = body.vertices

        self.surfaces = surfaces = Surfaces(case, body.mesh)
        self._knots = np.ascontiguousarray(surfaces.facets.knots.T)
        self._knot_count = int(self._knots.max()) + 1
        self._overlay = overlay = Overlay(body, surfaces.facets, surfaces.radiating)
        edges = overlay.edges
        self._nodes = np.ascontiguousarray(edges.T)
        self._solid = body.mesh.solid[body.elements.owners(edges)]
        self._cavities = [
            _Reflections(cavity, surfaces, np.unique(edges[overlay.edges_on(cavity.rows)]))
            for cavity in surfaces.cavities
        ]

        self._feeling = np.unique(edges)
        ends = np.flatnonzero(np.isin(body.front.nodes, edges))
        self._pushes = list(zip(body.front.nodes[ends], body.directions[ends], strict=True))
        smallest = np.abs(body.elements.areas(body.mesh.points)).min()
        self._step = TOLERANCES.element_step * np.sqrt(smallest)
        self.couplings = [
            _coupling(edges[:, :, None], TEMPERATURE, edges[:, None, :]),
            _coupling(self._feeling, DISPLACEMENT, ends[:, None]),
            *(_coupling(each.nodes[:, None], TEMPERATURE, each.nodes) for each in self._cavities),
        ]

    def check(self, body: Body) -> Iterator[str]:
        if wrong := self._wrong_emissivity(body.mesh.points, body.initial_temperature):
            raise case_error(body.case, *wrong)
        yield from self.surfaces.warnings()

    def objection(self, state: ByField, points: Floats) -> str | None:
        wrong = self._wrong_emissivity(points, state[TEMPERATURE])
        return " ".join(wrong) if wrong else None

    def add_residual(self, G: ByField, now: Instant) -> None:
        G[TEMPERATURE][:] += self._losses(now)

    def add_jacobian(self, blocks: Sequence[Floats], now: Instant) -> None:
        on_edges, by_front, *in_cavities = (block[1] for block in blocks)
        light = self._light(now.points, now.values[TEMPERATURE])
        samples = light.samples
        slopes = 4 * self._constant * light.emissivity * np.abs(light.theta - self._zero) ** 3
        if self.surfaces.varies.any():
            above = self.surfaces.emissivity(samples.facet, light.solid, light.theta + self._degree)
            below = self.surfaces.emissivity(samples.facet, light.solid, light.theta - self._degree)
            slopes += light.excess * (above - below) / (2 * self._degree)
        slopes *= samples.weights
        hats = light.nodes.values
        for i, j in np.ndindex(2, 2):
            on_edges[:, i, j] += summed(samples.edge, hats[i] * hats[j] * slopes, len(on_edges))

        shape = self._vertices, self._knot_count
        emitting = light.nodes.products(light.knots, slopes, shape)
        absorbing = light.nodes.products(light.knots, light.emissivity * samples.weights, shape)
        for block, cavity, change in zip(in_cavities, self._cavities, light.changes, strict=True):
            irradiation = emitting[cavity.nodes][:, cavity.knots] @ cavity.response(change).T
            block -= absorbing[cavity.nodes][:, cavity.knots] @ irradiation.T

        for column, (node, direction) in zip(by_front, self._pushes, strict=True):
            shift = np.zeros_like(now.points)
            shift[node] = self._step * direction
            ahead = self._losses(replace(now, points=now.points + shift))
            behind = self._losses(replace(now, points=now.points - shift))
            column += (ahead - behind)[self._feeling] / (2 * self._step)

    def parameters(self, now: Instant) -> list[Floats]:
        """Its derivatives follow the temperatures and the mesh alone, which `Heat` declares."""
        return []

    def powers(self, now: Instant) -> Iterator[tuple[str, float]]:
        """What the regions gain in all has come through the openings."""
        light = self._light(now.points, now.values[TEMPERATURE])
        labels = self.surfaces.facets.labels
        names = self.surfaces.names
        gains = -summed(labels[light.samples.facet], light.losses, len(names))
        if self.surfaces.is_open:
            yield "openings", gains.sum()
        for label in np.unique(labels[self.surfaces.radiating]):
            yield f"radiation.{names[label]}", gains[label]

    def _wrong_emissivity(self, points: Floats, temperature: Floats) -> tuple[str, str] | None:
        if not self.surfaces.varies.any():
            return None
        samples = self._overlay.samples(points)
        theta = _hats(self._nodes, samples.edge, samples.on_edge).at(temperature)
        return self.surfaces.objection(samples.facet, self._solid[samples.edge], theta)

    def _losses(self, now: Instant) -> Floats:
        light = self._light(now.points, now.values[TEMPERATURE])
        return light.nodes.loads(light.losses, self._vertices)

    def _light(self, points: Floats, temperature: Floats) -> _Light:
        samples = self._overlay.samples(points)
        nodes = _hats(self._nodes, samples.edge, samples.on_edge)
        knots = _hats(self._knots, samples.facet, samples.on_facet)
        theta = nodes.at(temperature)
        solid = self._solid[samples.edge]
        emissivity = self.surfaces.emissivity(samples.facet, solid, theta)
        # The fourth power keeps its argument's sign, so that an iterate below zero is drawn back.
        absolute = theta - self._zero
        black = self._constant * absolute * np.abs(absolute) * np.square(absolute)
        emitted = knots.loads(samples.weights * emissivity * black, self._knot_count)
        unusual = samples.weights * (emissivity - self.surfaces.constants[samples.facet])
        changes = [cavity.change(knots, unusual) for cavity in self._cavities]
        H = np.full(self._knot_count, self._ambient)
        for cavity, change in zip(self._cavities, changes, strict=True):
            H[cavity.knots] = cavity.irradiation(emitted, self._ambient, change)
        return _Light(samples, nodes, knots, theta, solid, emissivity, black - knots.at(H), changes)


def _hats(ends: Indices, rows: Indices, shares: Floats) -> _Hats:
    return _Hats(ends.take(rows, axis=1), np.array([1 - shares, shares]))


def _coupling(rows: Indices, variable: str, columns: Indices) -> Coupling:
    rows, columns = np.broadcast_arrays(rows, columns)
    return Coupling(TEMPERATURE, rows, variable, columns)
