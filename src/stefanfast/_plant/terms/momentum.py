"""Buoyant flow in the melt, in Boussinesq's approximation, on moving P1 triangles.

The velocity is u = curl(A e), with e normal to the plane, so there is no pressure and no
constraint. With K = ∫ curl φ_i · curl φ_j and the lumped mass m, the vorticity is ω = K A / m, and

    G_i = (K A)'_i + ∫ ω (V - w)·∇φ_i + ν (K ω)_i + ∫ (ω e × u - b g)·curl φ_i.

V is the nodes' velocity, and b the buoyancy. A pulled melt moves at w with its walls, and u comes
on top. A is held on the walls. That the melt sticks there follows from taking ω at their nodes
too; on the axis and on straight free surfaces ω is zero. The term with ω e × u does no work.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any, Self

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import case_error, free_parts
from stefanfast._kernels.curls import add_product, curls, dot, gradients, point, point_count
from stefanfast._kernels.jit import Flag, inline, kernel
from stefanfast._kernels.triangles import at, corners, vectors_at
from stefanfast._mesh import find_part
from stefanfast._mesh.topology import angles, place
from stefanfast._plant.body import Body
from stefanfast._plant.flow_limits import flow_objection
from stefanfast._plant.layout import TEMPERATURE, Field
from stefanfast._plant.melt import STREAM
from stefanfast._plant.options import FLOW
from stefanfast._plant.pattern import Pattern
from stefanfast._plant.term import ByField, Coupling, Instant, Term
from stefanfast._plant.terms.pulling import Pulling


class Momentum(Term):
    """The table [flow]. It brings the field A."""

    reach = 2

    @staticmethod
    def applies(body: Body) -> bool:
        return body.case.flow is not None

    def __init__(self, body: Body) -> None:
        self._melt = melt = body.melt
        self.fields = [_stream_field(body)]
        self.cells = melt.triangles
        self._nodes = melt.nodes.astype(np.intp)
        self.oscillates = bool(melt.gravity.any())
        near = melt.pattern
        ones = near.matrix(np.ones(near.size))
        pairs = (ones @ ones).tocoo()
        self._far = far = Pattern(pairs.row, pairs.col, near.order)
        self.couplings = [
            Coupling(STREAM, near.rows, STREAM, near.columns),
            Coupling(STREAM, far.rows, STREAM, far.columns),
            Coupling(STREAM, near.rows, TEMPERATURE, near.columns),
        ]
        pulling = Pulling(body) if Pulling.applies(body) else None
        self._pulling = pulling if pulling and pulling.moves_charge else None
        if self._pulling:
            self.driven = dict.fromkeys(self._pulling.driven, self.cells)

    def check(self, body: Body) -> Iterator[str]:
        case = body.case
        assert case.flow is not None
        if cause := self._melt.buoyancy.objection(body.initial_temperature[self._melt.nodes]):
            raise case_error(case, "flow.density", cause)
        drawn = body.mesh.drawn or body.mesh
        of_charge = np.unique(drawn.triangles[drawn.charge])
        for name in free_parts(case.flow):
            edges = drawn.boundary[find_part(drawn, name)]
            edges = edges[np.isin(edges, of_charge).all(axis=1)]
            if not len(edges):
                raise case_error(case, "flow.free", f"'{name}' is no surface of the charge")
            _, before, after = np.intersect1d(edges[:, 1], edges[:, 0], return_indices=True)
            steps = np.diff(drawn.points[edges], axis=1)[:, 0]
            turns = angles(steps[before], steps[after])
            for node in edges[before[(turns > FLOW.straight) & (turns < FLOW.corner)], 1]:
                cause = f"'{name}' is curved at {place(drawn.points[node])}, and must be straight"
                raise case_error(case, "flow.free", cause)
        yield from ()

    def objection(self, state: ByField, points: Floats) -> str | None:
        melt = self._melt
        if cause := melt.buoyancy.objection(state[TEMPERATURE][melt.nodes]):
            return f"flow.density {cause}"
        return flow_objection(melt, points, state[TEMPERATURE], state[STREAM])

    def add_residual(self, G: ByField, now: Instant) -> None:
        self._add(G[STREAM], now, self._pull(now.t, now.inputs))

    def add_jacobian(self, blocks: Sequence[Floats], now: Instant) -> None:
        melt = self._melt
        near = melt.pattern
        (K, by_stream), (_, through_vorticity), (_, by_temperature) = blocks
        omega, shares = melt.vorticity(now.points, now.values[STREAM], self.cells)
        stiffness, by_omega, by_buoyancy = parts = np.zeros((3, near.size))
        given = self._for_kernels(now, self._pull(now.t, now.inputs), omega)
        _add_momentum_slopes(parts, by_stream, *given, melt.slots)
        K += stiffness
        by_omega *= shares[near.columns]
        far = self._far.starts, self._far.columns
        work = np.zeros(near.order)
        add_product(through_vorticity, *far, by_omega, stiffness, near.starts, near.columns, work)
        by_temperature += by_buoyancy * melt.buoyancy.slope(now.values[TEMPERATURE])[near.columns]

    def add_inputs(self, B: ByField, now: Instant) -> None:
        """G is linear in the speed of the pull."""
        for index in self.driven:
            pulled, still = np.zeros((2, len(now.points)))
            self._add(pulled, now, self._pull(now.t, np.ones_like(now.inputs)))
            self._add(still, now, np.zeros(2))
            B[STREAM][:, index] += pulled - still

    def parameters(self, now: Instant) -> list[Floats]:
        """The front's columns hold A' too."""
        melt = self._melt
        size = melt.diffusivity
        turnover = melt.diffusivity / np.ptp(now.points) ** 2
        declared = [
            np.append(now.values[STREAM], size),
            np.append(now.rates[STREAM], FLOW.quick * size * turnover),
        ]
        return declared + (self._pulling.parameters(now) if self._pulling else [])

    def near(self, nodes: Indices) -> Self:
        """Moving a node changes ω at its neighbours too."""
        part = copy(self)
        neighbours = self.cells[np.isin(self.cells, nodes).any(axis=1)]
        part.cells = self.cells[np.isin(self.cells, neighbours).any(axis=1)]
        part._nodes = np.unique(part.cells).astype(np.intp)
        return part

    def _pull(self, t: float, inputs: Floats) -> Floats:
        return np.zeros(2) if self._pulling is None else self._pulling.velocity(t, inputs)

    def _add(self, out: Floats, now: Instant, w: Floats) -> None:
        melt = self._melt
        omega, _ = melt.vorticity(now.points, now.values[STREAM], self.cells)
        buoyancy = np.zeros(len(out))
        buoyancy[self._nodes] = melt.buoyancy(now.values[TEMPERATURE][self._nodes])
        _add_momentum(out, *self._for_kernels(now, w, omega), now.rates[STREAM], buoyancy)

    def _for_kernels(
        self, now: Instant, w: Floats, omega: Floats
    ) -> tuple[Floats, Floats, Indices, Flag, Floats, Floats, float, Floats, Floats]:
        melt = self._melt
        on_mesh = now.points, now.velocity, self.cells, melt.rings
        return *on_mesh, w, melt.gravity, melt.viscosity, now.values[STREAM], omega


def _stream_field(body: Body) -> Field:
    """A large A is that of a boundary layer across the whole range of temperatures.

    Its equations are weighted so that a melt in free fall has the energy of that range.
    """
    melt = body.melt
    melting = body.case.material.melting_temperature
    buoyancy = melt.buoyancy(melting + np.linspace(0, body.temperature_range))
    fall = np.hypot(*melt.gravity) * np.ptp(buoyancy) * body.diameter
    slow = (max(melt.viscosity, melt.diffusivity) / body.diameter) ** 2
    rayleigh = fall * body.diameter**2 / (melt.viscosity * melt.diffusivity)
    scale = melt.diffusivity * (1 + rayleigh) ** 0.25
    weight = melt.capacity * body.temperature_range * scale / (fall + slow)
    nodes = np.arange(body.vertices)
    # A melt has only a part of a furnace's size and range, and a layered one flows slower still.
    least = 10 * melt.diffusivity
    return Field(STREAM, nodes, scale, held=melt.held, rides=True, weight=weight, least_scale=least)


@inline
def _moving(gx: Any, gy: Any, vx: Any, vy: Any, phi: Any, bend: float) -> Any:
    """As the nodes move: the rates of both components of curl φ, and that of the weight's log."""
    xx = dot(vx, gx)
    xy = dot(vx, gy)
    yx = dot(vy, gx)
    yy = dot(vy, gy)
    widening = bend * dot(vx, phi)
    unbending = bend * widening
    rx = xy * gx[0] + yy * gy[0], xy * gx[1] + yy * gy[1], xy * gx[2] + yy * gy[2]
    ry = (
        -xx * gx[0] - yx * gy[0] - unbending * phi[0],
        -xx * gx[1] - yx * gy[1] - unbending * phi[1],
        -xx * gx[2] - yx * gy[2] - unbending * phi[2],
    )
    return rx, ry, xx + yy + widening


@kernel
def _add_momentum(
    out: Floats,
    points: Floats,
    velocity: Floats,
    triangles: Indices,
    rings: Flag,
    pull: Floats,
    gravity: Floats,
    viscosity: float,
    stream: Floats,
    omega: Floats,
    rate: Floats,
    buoyancy: Floats,
) -> None:
    for e in range(len(triangles)):
        nodes = corners(triangles, e)
        x, y = vectors_at(points, nodes)
        vx, vy = vectors_at(velocity, nodes)
        gx, gy, det = gradients(x, y)
        A = at(stream, nodes)
        W = at(omega, nodes)
        for q in range(point_count(rings)):
            phi, weight, bend = point(x, det, q, rings)
            cx, cy = curls(gx, gy, phi, bend)
            rx, ry, growth = _moving(gx, gy, vx, vy, phi, bend)
            ux = dot(cx, A)
            uy = dot(cy, A)
            spin = dot(phi, W)
            b = dot(phi, at(buoyancy, nodes))
            fx = dot(cx, at(rate, nodes)) + dot(rx, A) + growth * ux
            fy = dot(cy, at(rate, nodes)) + dot(ry, A) + growth * uy
            fx += viscosity * dot(cx, W) + spin * uy - b * gravity[0]
            fy += viscosity * dot(cy, W) - spin * ux - b * gravity[1]
            px = spin * (dot(phi, vx) - pull[0])
            py = spin * (dot(phi, vy) - pull[1])
            for i in range(3):
                moved = ux * rx[i] + uy * ry[i] + px * gx[i] + py * gy[i]
                out[nodes[i]] += weight * (fx * cx[i] + fy * cy[i] + moved)


@kernel
def _add_momentum_slopes(
    out: Floats,
    by_stream: Floats,
    points: Floats,
    velocity: Floats,
    triangles: Indices,
    rings: Flag,
    pull: Floats,
    gravity: Floats,
    viscosity: float,
    stream: Floats,
    omega: Floats,
    slots: Indices,
) -> None:
    """Add K and the derivatives by ω and b to the rows of `out`, and that by A at a fixed ω."""
    for e in range(len(triangles)):
        nodes = corners(triangles, e)
        x, y = vectors_at(points, nodes)
        vx, vy = vectors_at(velocity, nodes)
        gx, gy, det = gradients(x, y)
        for q in range(point_count(rings)):
            phi, weight, bend = point(x, det, q, rings)
            cx, cy = curls(gx, gy, phi, bend)
            rx, ry, growth = _moving(gx, gy, vx, vy, phi, bend)
            ux = dot(cx, at(stream, nodes))
            uy = dot(cy, at(stream, nodes))
            spin = dot(phi, at(omega, nodes))
            px = dot(phi, vx) - pull[0]
            py = dot(phi, vy) - pull[1]
            for i in range(3):
                carried = uy * cx[i] - ux * cy[i] + px * gx[i] + py * gy[i]
                lifted = gravity[0] * cx[i] + gravity[1] * cy[i]
                for j in range(3):
                    slot = slots[e, i, j]
                    K = cx[i] * cx[j] + cy[i] * cy[j]
                    moved = rx[i] * cx[j] + ry[i] * cy[j] + cx[i] * rx[j] + cy[i] * ry[j]
                    turned = spin * (cy[j] * cx[i] - cx[j] * cy[i])
                    out[0, slot] += weight * K
                    out[1, slot] += weight * (viscosity * K + carried * phi[j])
                    out[2, slot] -= weight * lifted * phi[j]
                    by_stream[slot] += weight * (moved + growth * K + turned)
