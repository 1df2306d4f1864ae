"""Heat that crosses the boundary: fluxes, heat transfer, inputs and disturbances.

Each is a term ``drive[driver] * source - transfer * θ`` on a patch. The vector `drive` holds a 1
for the boundary's own data, then the inputs, then the disturbances' amplitudes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats, summed
from stefanfast._case import Case, Formula
from stefanfast._kernels.edges import quadrature, subtract_loads
from stefanfast._plant.elements import Elements
from stefanfast._plant.patches import Outline, Patch, at_ends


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
    """All terms in one table of edges, so that one kernel integrates them."""

    def __init__(self, case: Case, outline: Outline, elements: Elements) -> None:
        self._elements, self._inputs = elements, len(case.inputs)
        self._terms = [term for term in _terms(case, outline) if len(term.patch.rows)]
        patches = [term.patch for term in self._terms]
        counts = [len(patch.rows) for patch in patches]
        self.slides = any(patch.slides for patch in patches)
        self._edges = np.vstack([np.empty((0, 2), np.uint32), *(p.edges for p in patches)])
        self._tangents = np.vstack([np.empty((0, 2)), *(p.tangents for p in patches)])
        self._limits = np.vstack([np.empty((0, 2)), *(p.limits for p in patches)])
        self._drivers = np.repeat([term.driver for term in self._terms], counts).astype(np.int64)
        self._slots = elements.pattern.cell_slots(self._edges)
        self._conductivity = elements.conductivity[elements.owners(self._edges), None]
        self._source, self._transfer = np.zeros((2, len(self._edges), 2))
        stops = np.cumsum(counts, dtype=int)
        # The terms that must be evaluated before the next use, with their rows of the table.
        self._due = [
            (term, slice(stop - count, stop), term.varies)
            for term, count, stop in zip(self._terms, counts, stops, strict=True)
        ]

    def subtract(self, out: Floats, points: Floats, theta: Floats, t: float, drive: Floats) -> None:
        """Take the loads from the residual `out`."""
        shares, weights = self._update(points, t, drive)
        coefficients = self._source, self._transfer, self._drivers, drive
        subtract_loads(out, theta, self._edges, shares, weights, *coefficients)

    def by_temperature(self, points: Floats, t: float) -> Floats:
        """∫ transfer φ_j φ_i, as values on the mesh's pattern."""
        shares, weights = self._update(points, t)
        basis = np.stack([1 - shares, shares], axis=1)
        local = (basis * (weights * self._transfer)[:, None]) @ basis.transpose(0, 2, 1)
        return summed(self._slots, local, self._elements.pattern.size)

    def by_input(self, points: Floats, t: float) -> Floats:
        """The load of a unit of each input, shaped (nodes, inputs)."""
        shares, weights = self._update(points, t)
        own = (self._drivers > 0) & (self._drivers <= self._inputs)
        parts = at_ends(shares[own], (weights * self._source)[own])
        B = np.zeros((len(points), self._inputs))
        np.add.at(B, (self._edges[own], self._drivers[own, None] - 1), parts)
        return B

    def _update(self, points: Floats, t: float, drive: Floats | None = None) -> tuple[Floats, ...]:
        """Evaluate the formulas that are due, and return the quadrature's shares and weights."""
        places, shares, weights = quadrature(
            points, self._edges, self._tangents, self._limits, self._elements.axisymmetric
        )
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
