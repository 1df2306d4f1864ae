"""Heat that is stored, conducted and set free at the front, on moving P1 triangles:

    G_i = ∫ (H' - V·∇H) φ_i + ∫ ∇Φ·∇φ_i + ∫ (a·∇Ψ)(a·∇φ_i) - ℓ ∫_Γ (V·n) φ_i.

H' is the rate at the moving nodes, and V their velocity. The enthalpy H = ∫ c dθ and Kirchhoff's
potential Φ = ∫ k dθ are linear on each triangle, so the sum of the rows is the rate of ∫ H. Ψ is
the potential of the conductivity's excess along the unit vector a. With constant properties H = cθ
and Φ = kθ. Axisymmetric integrals carry the radius x.

The mass is lumped: ∫ H' φ_i is taken as H'_i ∫ φ_i, which has the same sum. Otherwise a node that
is heated quickly would draw heat from its neighbours.

On the front θ is known, and the same equation gives the displacement.
"""

from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.assembly import areas
from stefanfast._kernels.edges import add_swept
from stefanfast._kernels.jit import Flag, inline, kernel
from stefanfast._kernels.triangles import (
    add_at,
    at,
    column_at,
    corner_volumes,
    corners,
    derivative,
    moments,
    radius,
    shape,
    vectors_at,
)
from stefanfast._plant.body import Body
from stefanfast._plant.in_volume import VolumeTerm
from stefanfast._plant.layout import DISPLACEMENT, TEMPERATURE, Field
from stefanfast._plant.term import ByField, FoldedError, Instant


class Heat(VolumeTerm):
    """It brings the temperature and the front's displacement."""

    stores = True

    def __init__(self, body: Body) -> None:
        super().__init__(body)
        temperature = Field(
            TEMPERATURE,
            np.arange(body.vertices),
            body.temperature_range,
            start=body.initial_temperature,
            held=body.fixed.nodes,
            rides=True,
        )
        displacement = Field(
            DISPLACEMENT,
            body.front.nodes,
            body.diameter,
            start=body.initial_displacement,
            replaces=TEMPERATURE,
        )
        self.fields = temperature, displacement
        self._front_edges = body.front_edges
        self._latent_heat = body.latent_heat
        self._melting = body.case.material.melting_temperature
        self._typical_speed = body.typical_speed
        self._first_areas = body.elements.areas(body.mesh.points)

    def add_residual(self, G: ByField, now: Instant) -> None:
        materials = self.materials
        theta = now.values[TEMPERATURE]
        rate = now.rates[TEMPERATURE]
        on_mesh = G[TEMPERATURE], now.points, now.velocity, self.cells, self.rings
        if materials.plain:
            upright = _add_plain(*on_mesh, theta, rate, materials.capacity, materials.conductivity)
        else:
            heat, _ = materials.heat(theta, rate)
            upright = _add_general(*on_mesh, heat, materials.sites, materials.along)
        if not upright:
            raise FoldedError(f"at t = {now.t:.6g} the mesh folds")
        if len(self._front_edges):
            front = self._front_edges, -self._latent_heat, self.rings
            add_swept(G[TEMPERATURE], now.points, now.velocity, *front)

    def add_jacobian(self, blocks: Sequence[Floats], now: Instant) -> None:
        materials = self.materials
        _, slopes = materials.heat(now.values[TEMPERATURE], now.rates[TEMPERATURE])
        on_mesh = blocks[0], now.points, now.velocity, self.cells, self.rings
        _add_jacobian(*on_mesh, slopes, materials.sites, materials.along, self.slots)

    def without_front(self, rows: Indices) -> "Heat":
        """The part of it on some triangles, which leaves out the latent heat."""
        part = copy(self)
        part.keep(rows)
        part._front_edges = self._front_edges[:0]
        return part

    def parameters(self, now: Instant) -> list[Floats]:
        present = np.zeros(len(self.cells))
        areas(present, now.points, self.cells)
        return [
            now.values[TEMPERATURE] - self._melting,
            self._first_areas / present,
            np.append(now.rates[DISPLACEMENT], self._typical_speed),
        ]


@inline
def _triangle(
    x: Any, y: Any, velocity: Any, stored: Any, rate: Any, potential: Any, scales: Any, rings: Flag
) -> Any:
    """The residual at the three corners, and twice the area.

    With the `scales` c and k, H is c times `stored`, H' is c times `rate`, and Φ is k times
    `potential`. The gradients are times det, so that only the last products wait for a division.
    """
    c, k = scales
    vx, vy = velocity
    dx, dy, det = shape(x, y)
    gx = derivative(stored, dx)
    gy = derivative(stored, dy)
    passed = (vx[0] * gx + vy[0] * gy, vx[1] * gx + vy[1] * gy, vx[2] * gx + vy[2] * gy)
    carried = moments(x, passed, rings)
    volumes = corner_volumes(x, det, rings)
    m0 = volumes[0] * rate[0] - carried[0]
    m1 = volumes[1] * rate[1] - carried[1]
    m2 = volumes[2] * rate[2] - carried[2]
    gx = derivative(potential, dx)
    gy = derivative(potential, dy)
    conduct = k * radius(x, rings) / (2 * det)
    f1 = conduct * (gx * dx[1] + gy * dy[1])
    f2 = conduct * (gx * dx[2] + gy * dy[2])
    return (c * m0 - f1 - f2, c * m1 + f1, c * m2 + f2), det


@inline
def _along(dx: Any, dy: Any, along: Floats, e: int) -> Any:
    """a·∇φ for the three basis functions, times det."""
    ax = along[e, 0]
    ay = along[e, 1]
    return ax * dx[0] + ay * dy[0], ax * dx[1] + ay * dy[1], ax * dx[2] + ay * dy[2]


@kernel
def _add_plain(
    out: Floats,
    points: Floats,
    velocity: Floats,
    triangles: Indices,
    rings: Flag,
    theta: Floats,
    rate: Floats,
    capacity: Floats,
    conductivity: Floats,
) -> bool:
    """Add the integrals over triangles whose c and k are numbers. Return whether none is folded."""
    upright = True
    for e in range(len(triangles)):
        nodes = corners(triangles, e)
        x, y = vectors_at(points, nodes)
        V = vectors_at(velocity, nodes)
        T = at(theta, nodes)
        scales = capacity[e], conductivity[e]
        parts, det = _triangle(x, y, V, T, at(rate, nodes), T, scales, rings)
        add_at(out, nodes, parts)
        upright &= det > 0
    return upright


@kernel
def _add_general(
    out: Floats,
    points: Floats,
    velocity: Floats,
    triangles: Indices,
    rings: Flag,
    heat: Floats,
    sites: Indices,
    along: Floats,
) -> bool:
    """`_add_plain` for any properties.

    `heat[sites[e, i]]` holds H, H', Φ and Ψ at corner i of triangle e, and `along[e]` is its a.
    """
    upright = True
    for e in range(len(triangles)):
        nodes = corners(triangles, e)
        rows = corners(sites, e)
        x, y = vectors_at(points, nodes)
        V = vectors_at(velocity, nodes)
        H = column_at(heat, 0, rows)
        rate = column_at(heat, 1, rows)
        parts, det = _triangle(x, y, V, H, rate, column_at(heat, 2, rows), (1.0, 1.0), rings)
        add_at(out, nodes, parts)
        upright &= det > 0
        if along[e, 0] != 0 or along[e, 1] != 0:
            dx, dy, _ = shape(x, y)
            slopes = _along(dx, dy, along, e)
            flux = derivative(column_at(heat, 3, rows), slopes) * radius(x, rings) / (2 * det)
            add_at(out, nodes, (flux * slopes[0], flux * slopes[1], flux * slopes[2]))
    return upright


@kernel
def _add_jacobian(
    out: Floats,
    points: Floats,
    velocity: Floats,
    triangles: Indices,
    rings: Flag,
    slopes: Floats,
    sites: Indices,
    along: Floats,
    slots: Indices,
) -> None:
    """Add ∂G/∂θ' to `out[0]` and ∂G/∂θ to `out[1]`.

    `slopes[sites[e, j]]` holds the derivatives of H, H', Φ and Ψ by the temperature of corner j of
    triangle e. The first is also that of H' by θ'.
    """
    for e in range(len(triangles)):
        nodes = corners(triangles, e)
        x, y = vectors_at(points, nodes)
        dx, dy, det = shape(x, y)
        vx, vy = vectors_at(velocity, nodes)
        mean_vx = moments(x, vx, rings)
        mean_vy = moments(x, vy, rings)
        volumes = corner_volumes(x, det, rings)
        da = _along(dx, dy, along, e)
        conduct = radius(x, rings) / (2 * det)
        for j in range(3):
            site = sites[e, j]
            out[0, slots[e, j, j]] += slopes[site, 0] * volumes[j]
            out[1, slots[e, j, j]] += slopes[site, 1] * volumes[j]
            for i in range(3):
                any_way = slopes[site, 2] * (dx[i] * dx[j] + dy[i] * dy[j])
                one_way = slopes[site, 3] * da[i] * da[j]
                carried = slopes[site, 0] * (mean_vx[i] * dx[j] + mean_vy[i] * dy[j])
                out[1, slots[e, i, j]] += conduct * (any_way + one_way) - carried
