"""Radiation to an ambient temperature: the flux ε σ (ambient⁴ - θ⁴), from absolute zero.

The ambient is a boundary's formula or an input, plus the disturbances of temperature that cover
the place. Surfaces of the body do not see each other.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case, Formula
from stefanfast._kernels.edges import subtract_radiation
from stefanfast._plant.edge_rule import EdgeRule, pieces_needed
from stefanfast._plant.elements import Elements
from stefanfast._plant.patches import Outline, Patch, at_ends


@dataclass(frozen=True, eq=False)
class _Surface:
    """The ambient is the sum of drive[driver] times the formula, where None counts as 1."""

    patch: Patch
    emissivity: Formula
    ambient: tuple[tuple[int, Formula | None], ...]


def _surfaces(case: Case, outline: Outline) -> Iterator[_Surface]:
    for b in case.boundaries:
        if b.emissivity is not None:
            yield _Surface(outline.patch(b.on, b.x, b.y), b.emissivity, ((0, b.ambient),))
    for driver, h in enumerate(case.inputs, start=1):
        if h.emissivity is not None:
            yield _Surface(outline.patch(h.on, h.x, h.y), h.emissivity, ((driver, None),))


def _disturbed(case: Case, outline: Outline, surfaces: list[_Surface]) -> list[_Surface]:
    """Cut the surfaces where disturbances begin and end, since fourth powers do not add."""
    for driver, pulse in enumerate(case.disturbances, start=1 + len(case.inputs)):
        if pulse.temperature is None:
            continue
        patch = outline.patch(pulse.on, pulse.x, pulse.y)
        term = driver, pulse.temperature if isinstance(pulse.temperature, Formula) else None
        covered = [_Surface(s.patch & patch, s.emissivity, (*s.ambient, term)) for s in surfaces]
        others = [_Surface(s.patch - patch, s.emissivity, s.ambient) for s in surfaces]
        surfaces = [surface for surface in covered + others if len(surface.patch.rows)]
    return surfaces


class RadiantLoads:
    """The radiating surfaces of a case, with the methods of `Loads`."""

    def __init__(self, case: Case, outline: Outline, elements: Elements) -> None:
        assert case.radiation is not None
        self._zero, self._constant = case.radiation.absolute_zero, case.radiation.stefan_boltzmann
        self._inputs = len(case.inputs)
        self._surfaces = _disturbed(case, outline, list(_surfaces(case, outline)))
        self.slides = any(surface.patch.slides for surface in self._surfaces)
        terms = [(s.patch, d, (s.emissivity, f)) for s in self._surfaces for d, f in s.ambient]
        pieces, self.unresolved = pieces_needed(case, outline.mesh.points, terms)
        self._rule = EdgeRule([surface.patch for surface in self._surfaces], elements, pieces)

    def subtract(self, out: Floats, points: Floats, theta: Floats, t: float, drive: Floats) -> None:
        places, shares, weights = self._rule.at(points)
        data = self._emission(places, t), self._ambient(places, t, drive)
        subtract_radiation(out, theta - self._zero, self._rule.edges, shares, weights, *data)

    def by_temperature(self, points: Floats, theta: Floats, t: float) -> Floats:
        places, shares, weights = self._rule.at(points)
        first, second = theta[self._rule.edges.T, None] - self._zero
        slope = 4 * np.abs(first + shares * (second - first)) ** 3
        return self._rule.matrix(shares, weights * self._emission(places, t) * slope)

    def add_by_input(self, B: Floats, points: Floats, t: float, drive: Floats) -> None:
        places, shares, weights = self._rule.at(points)
        slope = 4 * np.abs(self._ambient(places, t, drive)) ** 3
        parts = at_ends(shares, weights * self._emission(places, t) * slope)
        for surface, rows in zip(self._surfaces, self._rule.rows, strict=True):
            if driver := surface.ambient[0][0]:
                np.add.at(B[:, driver - 1], self._rule.edges[rows], parts[rows])

    def _emission(self, places: Floats, t: float) -> Floats:
        emission = np.empty(self._rule.shape)
        for surface, rows in zip(self._surfaces, self._rule.rows, strict=True):
            emission[rows] = self._constant * _values(surface.emissivity, places[rows], t)
        return emission

    def _ambient(self, places: Floats, t: float, drive: Floats) -> Floats:
        ambient = np.full(self._rule.shape, -self._zero)
        for surface, rows in zip(self._surfaces, self._rule.rows, strict=True):
            for driver, formula in surface.ambient:
                if drive[driver]:
                    ambient[rows] += drive[driver] * _values(formula, places[rows], t)
        return ambient


def _values(formula: Formula | None, places: Floats, t: float) -> Floats | float:
    if formula is None:
        return 1.0
    if formula.constant is not None:
        return formula.constant
    return formula(places[..., 0], places[..., 1], t)
