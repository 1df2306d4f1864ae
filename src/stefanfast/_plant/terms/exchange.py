"""Heat that crosses the boundary in proportion to its causes:

    G_i = -∫_∂Ω (d f - h θ) φ_i.

Each load has a source f and a heat transfer h on its patch. Its driver d is 1 for the boundary's
own data, or an input, or the amplitude of a disturbance.

An edge whose ∫ h φ_i φ_j exceeds its conductance C also carries (∫ h φ_i φ_j - C)(θ_i - θ_j) from
one node to the other: see `wall_edges`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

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
class _Load:
    way_in: str
    patch: Patch
    driver: int
    factors: tuple[Formula | None, ...] = ()  # the source is their product; None counts as 1
    transfer: Formula | None = None
    times_conductivity: bool = False

    @property
    def varies(self) -> bool:
        moving = {"t", "x", "y"} if self.patch.slides else {"t"}
        return any(f is not None and f.variables & moving for f in (*self.factors, self.transfer))


def _loads(case: Case, outline: Outline) -> Iterator[_Load]:
    exchanges = []
    for boundary in case.boundaries:
        patch = outline.patch(boundary.on, boundary.x, boundary.y)
        transfer = boundary.heat_transfer
        if boundary.flux is not None:
            yield _Load(boundary_way(outline, boundary), patch, 0, (boundary.flux,))
        if transfer is not None:
            exchanges.append((patch, transfer))
            yield _Load(
                boundary_way(outline, boundary), patch, 0, (transfer, boundary.ambient), transfer
            )
    for driver, heater in enumerate(case.inputs, start=1):
        patch = outline.patch(heater.on, heater.x, heater.y)
        transfer = heater.heat_transfer
        if transfer is not None:
            exchanges.append((patch, transfer))
        if transfer is not None or heater.emissivity is None:
            is_gradient = heater.kind == "gradient"
            yield _Load(f"input.{heater.name}", patch, driver, (transfer,), transfer, is_gradient)
    for driver, pulse in enumerate(case.disturbances, start=1 + len(case.inputs)):
        patch = outline.patch(pulse.on, pulse.x, pulse.y)
        value = pulse.temperature if pulse.flux is None else pulse.flux
        formula = value if isinstance(value, Formula) else None
        if pulse.flux is not None:
            yield _Load("disturbances", patch, driver, (formula,))
        else:  # where heat is exchanged, the boundary's own temperature is the ambient one
            for other, transfer in exchanges:
                both, _ = outline.split(patch, other)
                yield _Load("disturbances", both, driver, (transfer, formula))


class Exchange(SurfaceTerm):
    """Fluxes and heat transfer, from the boundary's data, the inputs and the disturbances."""

    def __init__(self, body: Body) -> None:
        loads = [load for load in _loads(body.case, body.outline) if len(load.patch.rows)]
        patches = [(load.patch, load.driver) for load in loads]
        integrands = [(number, load.driver, load.factors) for number, load in enumerate(loads)]
        super().__init__(body, patches, integrands)
        self.ways_in = [load.way_in for load in loads]
        elements = body.elements
        self._conductivity = elements.conductivity[elements.owners(self.cells), None]
        self._source, self._transfer = np.zeros((2, *self.rule.shape))
        loses = any(load.transfer is not None for load in loads)
        self._wall = WallEdges(body, self.cells) if loses else None
        # The loads that must be evaluated before the next use, with their rows of the table.
        self._due = [
            (load, rows, load.varies) for load, rows in zip(loads, self.rule.rows, strict=True)
        ]

    def add_residual(self, G: ByField, now: Instant) -> None:
        places, shares, weights = self.rule.at(now.points, now.t)
        transfer, source = self.slopes(now, places, shares)
        on_edges = G[TEMPERATURE], now.values[TEMPERATURE], self.cells, shares, weights
        _subtract_loads(*on_edges, source, transfer, self.drivers, drive(now))
        if self._wall is not None:
            coupling = self._wall.coupling(shares, weights, transfer)
            along = self._wall.edges, coupling, self._wall.conductance
            _add_diffusion(G[TEMPERATURE], now.values[TEMPERATURE], *along)

    def add_jacobian(self, blocks: Sequence[Floats], now: Instant) -> None:
        super().add_jacobian(blocks, now)
        if self._wall is not None:
            _, shares, weights = self.rule.at(now.points, now.t)
            excess = self._wall.coupling(shares, weights, self._transfer) - self._wall.conductance
            self._wall.add_slopes(blocks[0][1], np.maximum(excess, 0.0)[:, None])

    def slopes(self, now: Instant, places: Floats, shares: Floats) -> tuple[Floats, Floats]:
        due = []
        for load, rows, varies in self._due:
            # A disturbance's formula need not make sense while the disturbance is off.
            pulse = load.driver - 1 - len(now.inputs)
            is_off = pulse >= 0 and not now.amplitudes[pulse]
            if varies or is_off:
                due.append((load, rows, varies))
            if not is_off:
                self._evaluate(load, rows, places[rows, :, 0], places[rows, :, 1], now.t)
        self._due = due
        return self._transfer, self._source

    def fluxes(self, now: Instant, places: Floats, shares: Floats) -> Floats:
        transfer, source = self.slopes(now, places, shares)
        return drive(now)[self.drivers, None] * source - transfer * self.temperatures(now, shares)

    def _evaluate(self, load: _Load, rows: slice, x: Floats, y: Floats, t: float) -> None:
        self._source[rows] = self._conductivity[rows] if load.times_conductivity else 1.0
        for factor in load.factors:
            if factor is not None:
                self._source[rows] *= factor(x, y, t)
        if load.transfer is not None:
            self._transfer[rows] = load.transfer(x, y, t)


@kernel
def _subtract_loads(
    out: Floats,
    theta: Floats,
    edges: Indices,
    shares: Floats,
    weights: Floats,
    source: Floats,
    transfer: Floats,
    drivers: Indices,
    factors: Floats,
) -> None:
    for e in range(len(edges)):
        i = edges[e, 0]
        j = edges[e, 1]
        for q in range(shares.shape[1]):
            share = shares[e, q]
            wall = theta[i] + share * (theta[j] - theta[i])
            heat = weights[e, q] * (factors[drivers[e]] * source[e, q] - transfer[e, q] * wall)
            out[i] -= (1 - share) * heat
            out[j] -= share * heat


@kernel
def _add_diffusion(
    out: Floats, theta: Floats, edges: Indices, coupling: Floats, conductance: Floats
) -> None:
    for e in range(len(edges)):
        i = edges[e, 0]
        j = edges[e, 1]
        flow = max(coupling[e] - conductance[e], 0.0) * (theta[i] - theta[j])
        out[i] += flow
        out[j] -= flow
