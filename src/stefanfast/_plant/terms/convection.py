"""The heat that the melt's flow u = curl(A e) carries:

    G_i = -∫ H u·∇φ_i + ∫ τ (u·∇H) (u·∇φ_i).

The rows sum to zero, so it moves heat and makes none. u has no divergence, so it leaves a uniform
temperature as it is. τ is that of `Pulling`, for the velocity at the centre of each triangle: zero
where that resolves the transport, and else the least diffusion along u that stops wiggles.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.curls import CENTRE, curls, dot, gradients, point, point_count
from stefanfast._kernels.jit import Flag, inline, kernel
from stefanfast._kernels.triangles import at, column_at, corners, vectors_at
from stefanfast._plant.body import Body
from stefanfast._plant.in_volume import VolumeTerm
from stefanfast._plant.layout import TEMPERATURE
from stefanfast._plant.melt import STREAM
from stefanfast._plant.term import ByField, Coupling, Instant


class Convection(VolumeTerm):
    """The other half of the table [flow], beside `Momentum`."""

    @staticmethod
    def applies(body: Body) -> bool:
        return body.case.flow is not None

    def __init__(self, body: Body) -> None:
        super().__init__(body)
        melt = body.melt
        self.keep(melt.rows)
        self.slots = melt.slots
        self.couplings = [
            Coupling(TEMPERATURE, melt.pattern.rows, variable, melt.pattern.columns)
            for variable in (TEMPERATURE, STREAM)
        ]
        self._diffusivity = melt.diffusivity

    def add_residual(self, G: ByField, now: Instant) -> None:
        theta = now.values[TEMPERATURE]
        heat, _ = self.materials.heat(theta, theta)
        _add_convection(G[TEMPERATURE], *self._for_kernels(now), heat)

    def add_jacobian(self, blocks: Sequence[Floats], now: Instant) -> None:
        theta = now.values[TEMPERATURE]
        heat, slopes = self.materials.heat(theta, theta)
        given = self._for_kernels(now)
        _add_convection_slopes(blocks[0][1], blocks[1][1], *given, heat, slopes, self.slots)

    def parameters(self, now: Instant) -> list[Floats]:
        return [np.append(now.values[STREAM], self._diffusivity)]

    def _for_kernels(self, now: Instant) -> tuple[Floats, Indices, Flag, Floats, float, Indices]:
        A = now.values[STREAM]
        return now.points, self.cells, self.rings, A, self._diffusivity, self.materials.sites


@inline
def _along(ux: float, uy: float, gx: Any, gy: Any) -> Any:
    """u·∇φ for the three basis functions."""
    return ux * gx[0] + uy * gy[0], ux * gx[1] + uy * gy[1], ux * gx[2] + uy * gy[2]


@inline
def _upwinding(along: Any, speed_squared: float, diffusivity: float) -> Any:
    """τ, and 2 |u| / h for the triangle's length h along u."""
    crossing = math.sqrt(2 * dot(along, along))
    if speed_squared > diffusivity * crossing:
        return 1 / crossing - diffusivity / speed_squared, crossing
    return 0.0, crossing


@kernel
def _add_convection(
    out: Floats,
    points: Floats,
    triangles: Indices,
    rings: Flag,
    stream: Floats,
    diffusivity: float,
    sites: Indices,
    heat: Floats,
) -> None:
    """`heat[sites[e, i], 0]` is H at corner i of triangle e."""
    for e in range(len(triangles)):
        nodes = corners(triangles, e)
        x, y = vectors_at(points, nodes)
        gx, gy, det = gradients(x, y)
        A = at(stream, nodes)
        H = column_at(heat, 0, corners(sites, e))
        phi, volume, bend = point(x, det, CENTRE, rings)
        cx, cy = curls(gx, gy, phi, bend)
        ux = dot(cx, A)
        uy = dot(cy, A)
        along = _along(ux, uy, gx, gy)
        tau, _ = _upwinding(along, ux * ux + uy * uy, diffusivity)
        diffused = volume * tau * dot(along, H)
        fx = diffused * ux
        fy = diffused * uy
        for q in range(point_count(rings)):
            phi, weight, bend = point(x, det, q, rings)
            cx, cy = curls(gx, gy, phi, bend)
            fx -= weight * dot(phi, H) * dot(cx, A)
            fy -= weight * dot(phi, H) * dot(cy, A)
        for i in range(3):
            out[nodes[i]] += fx * gx[i] + fy * gy[i]


@kernel
def _add_convection_slopes(
    by_temperature: Floats,
    by_stream: Floats,
    points: Floats,
    triangles: Indices,
    rings: Flag,
    stream: Floats,
    diffusivity: float,
    sites: Indices,
    heat: Floats,
    slopes: Floats,
    slots: Indices,
) -> None:
    """`slopes[sites[e, j], 0]` is the derivative of H at corner j."""
    for e in range(len(triangles)):
        nodes = corners(triangles, e)
        x, y = vectors_at(points, nodes)
        gx, gy, det = gradients(x, y)
        A = at(stream, nodes)
        H = column_at(heat, 0, corners(sites, e))
        capacity = column_at(slopes, 0, corners(sites, e))
        for q in range(point_count(rings)):
            phi, weight, bend = point(x, det, q, rings)
            cx, cy = curls(gx, gy, phi, bend)
            along = _along(dot(cx, A), dot(cy, A), gx, gy)
            for j in range(3):
                by_corner = _along(cx[j], cy[j], gx, gy)
                for i in range(3):
                    by_temperature[slots[e, i, j]] -= weight * phi[j] * capacity[j] * along[i]
                    by_stream[slots[e, i, j]] -= weight * dot(phi, H) * by_corner[i]

        phi, volume, bend = point(x, det, CENTRE, rings)
        cx, cy = curls(gx, gy, phi, bend)
        ux = dot(cx, A)
        uy = dot(cy, A)
        along = _along(ux, uy, gx, gy)
        speed_squared = ux * ux + uy * uy
        tau, crossing = _upwinding(along, speed_squared, diffusivity)
        if not tau > 0:
            continue
        carried = dot(along, H)
        for j in range(3):
            by_corner = _along(cx[j], cy[j], gx, gy)
            tau_slope = 2 * diffusivity * (ux * cx[j] + uy * cy[j]) / speed_squared**2
            tau_slope -= 2 * dot(along, by_corner) / crossing**3
            flux_slope = tau_slope * carried + tau * dot(by_corner, H)
            for i in range(3):
                slot = slots[e, i, j]
                by_temperature[slot] += volume * tau * along[i] * along[j] * capacity[j]
                by_stream[slot] += volume * (flux_slope * along[i] + tau * carried * by_corner[i])
