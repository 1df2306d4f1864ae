"""Heat that crosses the boundary: fluxes, heat transfer, inputs and disturbances.

Each is a term ``drive[driver] * source - transfer * θ`` on a patch. The vector `drive` holds a 1
for the boundary's own data, then the inputs, then the disturbances' amplitudes. Radiation
is not linear in either, and is added from `RadiantLoads`, as heated regions are from `PowerLoads`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case, Formula
from stefanfast._kernels.edges import subtract_loads
from stefanfast._plant.edge_rule import EdgeRule, pieces_needed
from stefanfast._plant.elements import Elements
from stefanfast._plant.patches import Outline, Patch, at_ends
from stefanfast._plant.power import PowerLoads
from stefanfast._plant.radiation import RadiantLoads


@dataclass(frozen=True, eq=False)
class _Term:
    patch: Patch
    driver: int
    factors: tuple[Formula | None, ...] = ()  # the source is their product; None counts as 1
    transfer: Formula | None = None
    times_conductivity: bool = False

    @property
    def varies(self) -> bool:
        moving = {"t", "x", "y"} if self.patch.slides else {"t"}
        return any(f is not None and f.variables & moving for f in (*self.factors, self.transfer))


def _terms(case: Case, outline: Outline) -> Iterator[_Term]:
    exchanges = []
    for boundary in case.boundaries:
        patch = outline.patch(boundary.on, boundary.x, boundary.y)
        if boundary.flux is not None:
            yield _Term(patch, 0, (boundary.flux,))
        if (transfer := boundary.heat_transfer) is not None:
            exchanges.append((patch, transfer))
            yield _Term(patch, 0, (transfer, boundary.ambient), transfer)
    for driver, heater in enumerate(case.inputs, start=1):
        patch, transfer = outline.patch(heater.on, heater.x, heater.y), heater.heat_transfer
        if transfer is not None:
            exchanges.append((patch, transfer))
        if transfer is not None or heater.emissivity is None:
            yield _Term(patch, driver, (transfer,), transfer, heater.kind == "gradient")
    for driver, pulse in enumerate(case.disturbances, start=1 + len(case.inputs)):
        patch = outline.patch(pulse.on, pulse.x, pulse.y)
        value = pulse.temperature if pulse.flux is None else pulse.flux
        formula = value if isinstance(value, Formula) else None
        if pulse.flux is not None:
            yield _Term(patch, driver, (formula,))
        else:  # where heat is exchanged, the boundary's own temperature is the ambient one
            for other, transfer in exchanges:
                yield _Term(patch & other, driver, (transfer, formula))


class Loads:
    """All the heat that enters.

    Attributes
    ----------
    slides
        Whether any of it enters through nodes that move.
    unresolved
        The formulas that vary too finely within an edge to be integrated well.
    """

    def __init__(self, case: Case, outline: Outline, elements: Elements) -> None:
        self._inputs = len(case.inputs)
        self._typical = np.zeros(1 + len(case.inputs) + len(case.disturbances))
        self._typical[: 1 + self._inputs] = 1.0, *[case.material.melting_temperature] * self._inputs
        terms = [term for term in _terms(case, outline) if len(term.patch.rows)]
        integrands = [(term.patch, term.driver, term.factors) for term in terms]
        pieces, self.unresolved = pieces_needed(case, outline.mesh.points, integrands)
        self._rule = rule = EdgeRule([term.patch for term in terms], elements, pieces)
        self.slides = any(term.patch.slides for term in terms)
        self._drivers = np.repeat([term.driver for term in terms], rule.counts).astype(np.int64)
        self._conductivity = elements.conductivity[elements.owners(rule.edges), None]
        self._source, self._transfer = np.zeros((2, *rule.shape))
        # The terms that must be evaluated before the next use, with their rows of the table.
        self._due = [(term, rows, term.varies) for term, rows in zip(terms, rule.rows, strict=True)]

        self._power = PowerLoads(case, outline.mesh, elements)
        self.slides |= bool(self._power.regions)
        self._radiant = None if case.radiation is None else RadiantLoads(case, outline, elements)
        if self._radiant is not None:
            self.slides |= self._radiant.slides
            self.unresolved += self._radiant.unresolved

    def subtract(self, out: Floats, points: Floats, theta: Floats, t: float, drive: Floats) -> None:
        """Take the loads from the residual `out`."""
        shares, weights = self._update(points, t, drive)
        coefficients = self._source, self._transfer, self._drivers, drive
        subtract_loads(out, theta, self._rule.edges, shares, weights, *coefficients)
        for index in self._power.regions:
            out -= drive[1 + index] * self._power.of_input(index, points)
        if self._radiant is not None:
            self._radiant.subtract(out, points, theta, t, drive)

    def by_temperature(self, points: Floats, theta: Floats, t: float) -> Floats:
        """The derivative of the heat that leaves, as values on the mesh's pattern."""
        shares, weights = self._update(points, t)
        values = self._rule.matrix(shares, weights * self._transfer)
        if self._radiant is not None:
            values += self._radiant.by_temperature(points, theta, t)
        return values

    def by_input(self, points: Floats, t: float, drive: Floats | None = None) -> Floats:
        """The derivative of the loads by each input, shaped (nodes, inputs).

        Without `drive` it is only a scale: radiating heaters are taken at the melting point.
        """
        shares, weights = self._update(points, t)
        own = (self._drivers > 0) & (self._drivers <= self._inputs)
        parts = at_ends(shares[own], (weights * self._source)[own])
        B = np.zeros((len(points), self._inputs))
        np.add.at(B, (self._rule.edges[own], self._drivers[own, None] - 1), parts)
        for index in self._power.regions:
            B[:, index] = self._power.of_input(index, points)
        if self._radiant is not None:
            self._radiant.add_by_input(B, points, t, self._typical if drive is None else drive)
        return B

    def _update(self, points: Floats, t: float, drive: Floats | None = None) -> tuple[Floats, ...]:
        """Evaluate the formulas that are due, and return the quadrature's shares and weights."""
        places, shares, weights = self._rule.at(points)
        due = []
        for term, rows, varies in self._due:
            # A disturbance's formula need not make sense while the disturbance is off.
            off = term.driver > self._inputs and (drive is None or not drive[term.driver])
            if varies or off:
                due.append((term, rows, varies))
            if not off:
                self._evaluate(term, rows, places[rows, :, 0], places[rows, :, 1], t)
        self._due = due
        return shares, weights

    def _evaluate(self, term: _Term, rows: slice, x: Floats, y: Floats, t: float) -> None:
        self._source[rows] = self._conductivity[rows] if term.times_conductivity else 1.0
        for factor in term.factors:
            if factor is not None:
                self._source[rows] *= factor(x, y, t)
        if term.transfer is not None:
            self._transfer[rows] = term.transfer(x, y, t)
