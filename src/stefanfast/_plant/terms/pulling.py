"""Material that is pulled through the drawing at the velocity w(t), and carries its heat along:

    G_i = ∫ (w·∇H) (φ_i + τ w·∇φ_i) + ℓ ∫_Γ (w·n) φ_i,

over the pulled regions. But for τ, that is `Heat` with V - w in place of the mesh's velocity V.

τ is zero in a triangle that resolves the transport: where its length h along w and its diffusivity
α have |w| h < 2α. In a longer one τ |w|² = |w| h / 2 - α, which is the least diffusion along w that
keeps the temperature from swinging from node to node.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import case_error
from stefanfast._case.body import pulled_regions
from stefanfast._kernels.edges import add_swept
from stefanfast._kernels.jit import Flag, inline, kernel
from stefanfast._kernels.triangles import (
    add_at,
    column_at,
    corners,
    derivative,
    moments,
    radius,
    shape,
    vectors_at,
)
from stefanfast._mesh.mesh import CHARGE, OUTSIDE
from stefanfast._plant.body import Body
from stefanfast._plant.in_volume import VolumeTerm
from stefanfast._plant.layout import TEMPERATURE
from stefanfast._plant.options import PULLING
from stefanfast._plant.term import ByField, Instant


class Pulling(VolumeTerm):
    """The table [pull]. An input of kind "speed" multiplies its velocity."""

    @staticmethod
    def applies(body: Body) -> bool:
        return body.case.pull is not None

    def __init__(self, body: Body) -> None:
        super().__init__(body)
        case = body.case
        assert case.pull is not None
        self._labels = pulled_regions(case)
        self.keep(np.flatnonzero(np.isin(body.mesh.labels, self._labels)))
        self.moves_charge = CHARGE in self._labels
        self._front_edges = body.front_edges if self.moves_charge else body.front_edges[:0]
        self._latent_heat = body.latent_heat
        self._velocity = case.pull.velocity
        self._typical_speed = body.typical_speed
        self.formulas = [(formula, np.zeros((1, 2))) for formula in self._velocity]
        speeds = [index for index, entry in enumerate(case.inputs) if entry.kind == "speed"]
        self.driven = dict.fromkeys(speeds, self.cells)

    def check(self, body: Body) -> Iterator[str]:
        """Material must stay in its own region, or leave the drawing."""
        case = body.case
        times = np.linspace(0, case.time.end, PULLING.probes)
        w = np.column_stack([formula(t=times) for formula in self._velocity])
        if case.mesh.axisymmetric and w[:, 0].any():
            cause = "its first component must be 0, since rings can be pulled only along their axis"
            raise case_error(case, "pull.velocity", cause)
        # A mesh that is cut round a front may bend the walls beside its ends.
        drawn = body.mesh.drawn or body.mesh
        edges, left, right = drawn.skeleton
        is_pulled = np.isin([left, right], self._labels)
        steps = np.diff(drawn.points[edges], axis=1)[:, 0]
        across = np.abs(steps[:, ::-1] * [-1, 1] @ w.T)
        allowed = PULLING.slant * np.outer(np.hypot(*steps.T), np.hypot(*w.T))
        crossed = (across > allowed) & (is_pulled.any(axis=0) & (right != OUTSIDE))[:, None]
        for edge, time in np.argwhere(crossed)[:1]:
            names = ["the charge", *(f"the region {name!r}" for name in drawn.regions)]
            sides = names[left[edge]], names[right[edge]]
            moving, other = sides if is_pulled[0, edge] else sides[::-1]
            state = "of another material" if is_pulled[:, edge].all() else "at rest"
            x, y = drawn.points[edges[edge]].mean(axis=0)
            cause = (
                f"at t = {times[time]:.4g} it would drive {moving} through {other}, which is "
                f"{state}, near ({x:.4g}, {y:.4g}). A pulled region may meet others only along "
                "the pull: let it reach the edge of the drawing there"
            )
            raise case_error(case, "pull.velocity", cause)
        yield from ()

    def add_residual(self, G: ByField, now: Instant) -> None:
        self._add(G[TEMPERATURE], now, self.velocity(now.t, now.inputs))

    def add_jacobian(self, blocks: Sequence[Floats], now: Instant) -> None:
        theta = now.values[TEMPERATURE]
        _, slopes = self.materials.heat(theta, theta)
        w = self.velocity(now.t, now.inputs)
        _add_transport_slopes(blocks[0][1], *self._for_kernels(now, w), slopes, self.slots)

    def add_inputs(self, B: ByField, now: Instant) -> None:
        """By a central difference, which is exact wherever τ is zero."""
        unit = self.velocity(now.t, np.ones_like(now.inputs))
        for index in self.driven if unit.any() else ():
            step = PULLING.speed_step * self._typical_speed / np.hypot(*unit)
            ahead, behind = np.zeros((2, len(now.points)))
            self._add(ahead, now, (now.inputs[index] + step) * unit)
            self._add(behind, now, (now.inputs[index] - step) * unit)
            B[TEMPERATURE][:, index] += (ahead - behind) / (2 * step)

    def powers(self, now: Instant) -> Iterator[tuple[str, float]]:
        G = np.zeros(len(now.points))
        self.add_residual({TEMPERATURE: G}, now)
        yield "pulling", -G.sum()

    def parameters(self, now: Instant) -> list[Floats]:
        return [
            np.append(self.velocity(now.t, now.inputs), self._typical_speed),
            *(self.velocity(now.t, np.ones_like(now.inputs)) for _ in self.driven),
        ]

    def velocity(self, t: float, inputs: Floats) -> Floats:
        """w."""
        return inputs[list(self.driven)].prod() * np.array([f(t=t) for f in self._velocity])

    def _add(self, out: Floats, now: Instant, w: Floats) -> None:
        theta = now.values[TEMPERATURE]
        heat, _ = self.materials.heat(theta, theta)
        _add_transport(out, *self._for_kernels(now, w), heat)
        everywhere = np.broadcast_to(w, now.points.shape)
        add_swept(out, now.points, everywhere, self._front_edges, self._latent_heat, self.rings)

    def _for_kernels(
        self, now: Instant, w: Floats
    ) -> tuple[Floats, Indices, Flag, Floats, Floats, Indices]:
        materials = self.materials
        diffusivity = materials.conductivity / materials.capacity
        return now.points, self.cells, self.rings, w, diffusivity, materials.sites


@inline
def _transport(points: Floats, nodes: Any, rings: Flag, w: Floats, diffusivity: float) -> Any:
    """For the three corners of a triangle: w·∇φ, and ∫ (φ + τ w·∇φ)."""
    x, y = vectors_at(points, nodes)
    dx, dy, det = shape(x, y)
    a1 = (w[0] * dx[1] + w[1] * dy[1]) / det
    a2 = (w[0] * dx[2] + w[1] * dy[2]) / det
    a0 = -a1 - a2
    crossing = abs(a0) + abs(a1) + abs(a2)  # 2 |w| / h
    speed_squared = w[0] ** 2 + w[1] ** 2
    tau = 0.0
    if speed_squared > diffusivity * crossing:
        tau = 1 / crossing - diffusivity / speed_squared
    upwind = tau * radius(x, rings) * det / 2
    m0, m1, m2 = moments(x, (det, det, det), rings)
    return (a0, a1, a2), (m0 + upwind * a0, m1 + upwind * a1, m2 + upwind * a2)


@kernel
def _add_transport(
    out: Floats,
    points: Floats,
    triangles: Indices,
    rings: Flag,
    w: Floats,
    diffusivity: Floats,
    sites: Indices,
    heat: Floats,
) -> None:
    """Add the integral over the triangles. `heat[sites[e, i], 0]` is H at corner i of one."""
    for e in range(len(triangles)):
        nodes = corners(triangles, e)
        along, tests = _transport(points, nodes, rings, w, diffusivity[e])
        carried = derivative(column_at(heat, 0, corners(sites, e)), along)
        add_at(out, nodes, (carried * tests[0], carried * tests[1], carried * tests[2]))


@kernel
def _add_transport_slopes(
    out: Floats,
    points: Floats,
    triangles: Indices,
    rings: Flag,
    w: Floats,
    diffusivity: Floats,
    sites: Indices,
    slopes: Floats,
    slots: Indices,
) -> None:
    """Add its derivative by θ. `slopes[sites[e, j], 0]` is that of H at corner j."""
    for e in range(len(triangles)):
        along, tests = _transport(points, corners(triangles, e), rings, w, diffusivity[e])
        for i in range(3):
            for j in range(3):
                out[slots[e, i, j]] += tests[i] * along[j] * slopes[sites[e, j], 0]
