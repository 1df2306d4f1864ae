"""Radiation to an ambient temperature θ_a, with both temperatures from absolute zero:

    G_i = -∫_∂Ω ε σ (θ_a⁴ - θ⁴) φ_i.

The ambient is a boundary's formula or an input, plus the disturbances of temperature that cover
the place. These surfaces see no others: for that there is `gap_radiation`.

An edge with the conductance C also carries D(θ_i) - D(θ_j) from one node to the other, where D' is
the excess of 4 θ³ ∫ ε σ φ_i φ_j over C, or zero: see `wall_edges`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Case, Formula
from stefanfast._kernels.jit import kernel
from stefanfast._plant.body import Body
from stefanfast._plant.layout import TEMPERATURE
from stefanfast._plant.on_surface import SurfaceTerm, drive
from stefanfast._plant.patches import Outline, Patch, boundary_way
from stefanfast._plant.term import ByField, Instant
from stefanfast._plant.wall_edges import WallEdges


@dataclass(frozen=True, eq=False)
class _Surface:
    """The ambient is the sum of some drivers, each times its formula. None counts as 1."""

    way_in: str
    patch: Patch
    emissivity: Formula
    ambient: tuple[tuple[int, Formula | None], ...]


def _surfaces(case: Case, outline: Outline) -> Iterator[_Surface]:
    for b in case.boundaries:
        if b.emissivity is not None:
            patch = outline.patch(b.on, b.x, b.y)
            yield _Surface(boundary_way(outline, b), patch, b.emissivity, ((0, b.ambient),))
    for driver, h in enumerate(case.inputs, start=1):
        if h.emissivity is not None:
            patch = outline.patch(h.on, h.x, h.y)
            yield _Surface(f"input.{h.name}", patch, h.emissivity, ((driver, None),))


def _disturbed(case: Case, outline: Outline, surfaces: list[_Surface]) -> list[_Surface]:
    """Cut the surfaces where disturbances begin and end, since fourth powers do not add."""
    for driver, pulse in enumerate(case.disturbances, start=1 + len(case.inputs)):
        if pulse.temperature is None:
            continue
        patch = outline.patch(pulse.on, pulse.x, pulse.y)
        part = driver, pulse.temperature if isinstance(pulse.temperature, Formula) else None
        covered = []
        others = []
        for surface in surfaces:
            inside, outside = outline.split(surface.patch, patch)
            covered.append(replace(surface, patch=inside, ambient=(*surface.ambient, part)))
            others.append(replace(surface, patch=outside))
        surfaces = [surface for surface in covered + others if len(surface.patch.rows)]
    return surfaces


class AmbientRadiation(SurfaceTerm):
    """The boundaries and the inputs that have an emissivity."""

    @staticmethod
    def applies(body: Body) -> bool:
        return any(_surfaces(body.case, body.outline))

    def __init__(self, body: Body) -> None:
        case = body.case
        assert case.radiation is not None
        self._zero = case.radiation.absolute_zero
        self._constant = case.radiation.stefan_boltzmann
        self._surfaces = _disturbed(case, body.outline, list(_surfaces(case, body.outline)))
        patches = [(surface.patch, surface.ambient[0][0]) for surface in self._surfaces]
        integrands = [
            (number, driver, (surface.emissivity, formula))
            for number, surface in enumerate(self._surfaces)
            for driver, formula in surface.ambient
        ]
        super().__init__(body, patches, integrands)
        self.ways_in = [surface.way_in for surface in self._surfaces]
        self._wall = WallEdges(body, self.cells)
        self._sort_data(1 + len(case.inputs) + len(case.disturbances))

    def add_residual(self, G: ByField, now: Instant) -> None:
        places, shares, weights = self.rule.at(now.points, now.t)
        absolute = now.values[TEMPERATURE] - self._zero
        emission, ambient = self._data(places, now)
        _subtract_radiation(
            G[TEMPERATURE], absolute, self.cells, shares, weights * emission, ambient
        )
        coupling = self._wall.coupling(shares, weights, emission)
        _add_diffusion(G[TEMPERATURE], absolute, self._wall.edges, coupling, self._wall.conductance)

    def add_jacobian(self, blocks: Sequence[Floats], now: Instant) -> None:
        super().add_jacobian(blocks, now)
        places, shares, weights = self.rule.at(now.points, now.t)
        emission, _ = self._data(places, now)
        coupling = self._wall.coupling(shares, weights, emission)
        absolute = now.values[TEMPERATURE][self._wall.edges] - self._zero
        excess = 4 * absolute**3 * coupling[:, None] - self._wall.conductance[:, None]
        self._wall.add_slopes(blocks[0][1], np.maximum(excess, 0.0))

    def slopes(self, now: Instant, places: Floats, shares: Floats) -> tuple[Floats, Floats]:
        wall = self.temperatures(now, shares) - self._zero
        emission, ambient = self._data(places, now)
        return 4 * emission * np.abs(wall) ** 3, 4 * emission * np.abs(ambient) ** 3

    def fluxes(self, now: Instant, places: Floats, shares: Floats) -> Floats:
        emission, ambient = self._data(places, now)
        return emission * (ambient**4 - (self.temperatures(now, shares) - self._zero) ** 4)

    def _data(self, places: Floats, now: Instant) -> tuple[Floats, Floats]:
        """ε σ and θ_a at the Gauss points."""
        emission = self._emission
        for rows, formula in self._varying_emission:
            emission[rows] = self._constant * _values(formula, places[rows], now.t)
        factors = drive(now)
        ambient = np.empty(self.rule.shape)
        ambient[:] = (self._levels @ factors - self._zero)[:, None]
        for rows, driver, formula in self._varying_ambient:
            if factors[driver]:
                ambient[rows] += factors[driver] * _values(formula, places[rows], now.t)
        return emission, ambient

    def _sort_data(self, drivers: int) -> None:
        """Put the numbers into tables, and list the formulas that are left to evaluate."""
        self._emission = np.empty(self.rule.shape)
        self._levels = np.zeros((len(self.cells), drivers))
        self._varying_emission: list[tuple[slice, Formula]] = []
        self._varying_ambient: list[tuple[slice, int, Formula]] = []
        for surface, rows in zip(self._surfaces, self.rule.rows, strict=True):
            if surface.emissivity.constant is None:
                self._varying_emission.append((rows, surface.emissivity))
            else:
                self._emission[rows] = self._constant * surface.emissivity.constant
            for driver, formula in surface.ambient:
                if formula is None:
                    self._levels[rows, driver] += 1.0
                elif formula.constant is None:
                    self._varying_ambient.append((rows, driver, formula))
                else:
                    self._levels[rows, driver] += formula.constant


def _values(formula: Formula, places: Floats, t: float) -> Floats | float:
    if formula.variables == {"t"}:
        return _at_time(formula, t)
    return formula(places[..., 0], places[..., 1], t)


@lru_cache(maxsize=64)
def _at_time(formula: Formula, t: float) -> float:
    """Each iteration of a step asks again, and each surface that a disturbance covers."""
    return float(formula(t=t))


@kernel
def _subtract_radiation(
    out: Floats, absolute: Floats, edges: Indices, shares: Floats, weights: Floats, ambient: Floats
) -> None:
    """The fourth power keeps its argument's sign, so that an iterate below zero is drawn back."""
    for e in range(len(edges)):
        i = edges[e, 0]
        j = edges[e, 1]
        for q in range(shares.shape[1]):
            share = shares[e, q]
            far = ambient[e, q]
            wall = absolute[i] + share * (absolute[j] - absolute[i])
            heat = weights[e, q] * (far * abs(far) ** 3 - wall * abs(wall) ** 3)
            out[i] -= (1 - share) * heat
            out[j] -= share * heat


@kernel
def _add_diffusion(
    out: Floats, absolute: Floats, edges: Indices, coupling: Floats, conductance: Floats
) -> None:
    for e in range(len(edges)):
        i = edges[e, 0]
        j = edges[e, 1]
        if 4 * max(absolute[i], absolute[j]) ** 3 * coupling[e] > conductance[e]:
            onset = (conductance[e] / (4 * coupling[e])) ** (1 / 3)
            first = max(absolute[i], onset)
            second = max(absolute[j], onset)
            flow = coupling[e] * (first**4 - second**4) - conductance[e] * (first - second)
            out[i] += flow
            out[j] -= flow
