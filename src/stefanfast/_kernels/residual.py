"""The weak form of the Stefan problem on moving P1 triangles, and its derivatives.

At node i the residual is

    G_i = ∫ (H' - V·∇H) φ_i + ∫ ∇Φ·∇φ_i + ∫ (a·∇Ψ)(a·∇φ_i) - ℓ ∫_Γ (V·n) φ_i,

with H' the rate at the moving nodes and V their velocity. The enthalpy H = ∫ c dθ and Kirchhoff's
potential Φ = ∫ k dθ are linear on each triangle, so the sum of the rows is the rate of ∫ H. Ψ is
the potential of the conductivity's excess along the unit vector a. With constant properties H = cθ
and Φ = kθ. Axisymmetric integrals carry the radius x.

`_triangle`, `_along` and `_front_edge` are the only statement of this form: the derivatives by the
front's displacement come from the same functions, by a complex step.
"""

from typing import Any

import numpy as np

from stefanfast._arrays import Floats, Indices, Mask
from stefanfast._kernels.jit import inline, kernel

_STEP = 1e-40  # nothing cancels in a complex step, so it can be far below any length


@inline
def _triangle(
    x: Any,
    y: Any,
    vx: Any,
    vy: Any,
    stored: Any,
    rate: Any,
    potential: Any,
    c: float,
    k: float,
    axisymmetric: bool,
) -> Any:
    """The residual at the three corners, and twice the area. The first seven are triples.

    H is c times `stored`, H' is c times `rate`, and Φ is k times `potential`.
    """
    b0, b1, b2 = y[1] - y[2], y[2] - y[0], y[0] - y[1]
    a0, a1, a2 = x[2] - x[1], x[0] - x[2], x[1] - x[0]
    det = a2 * b1 - a1 * b2
    rise1, rise2, inverse = stored[1] - stored[0], stored[2] - stored[0], 1.0 / det
    gx, gy = (b1 * rise1 + b2 * rise2) * inverse, (a1 * rise1 + a2 * rise2) * inverse
    q0 = rate[0] - vx[0] * gx - vy[0] * gy
    q1 = rate[1] - vx[1] * gx - vy[1] * gy
    q2 = rate[2] - vx[2] * gx - vy[2] * gy
    q = q0 + q1 + q2
    rise1, rise2 = potential[1] - potential[0], potential[2] - potential[0]
    gx, gy = (b1 * rise1 + b2 * rise2) * inverse, (a1 * rise1 + a2 * rise2) * inverse
    if axisymmetric:
        r = x[0] + x[1] + x[2]
        moment = x[0] * q0 + x[1] * q1 + x[2] * q2
        m0 = (r + x[0]) * (q + q0) + moment + x[0] * q0
        m1 = (r + x[1]) * (q + q1) + moment + x[1] * q1
        m2 = (r + x[2]) * (q + q2) + moment + x[2] * q2
        store, fx, fy = c * det / 120, k * r / 6 * gx, k * r / 6 * gy
    else:
        m0, m1, m2 = q + q0, q + q1, q + q2
        store, fx, fy = c * det / 24, k / 2 * gx, k / 2 * gy
    return (
        store * m0 + fx * b0 + fy * a0,
        store * m1 + fx * b1 + fy * a1,
        store * m2 + fx * b2 + fy * a2,
        det,
    )


@inline
def _along(x: Any, y: Any, potential: Any, ax: float, ay: float, axisymmetric: bool) -> Any:
    """∫ (a·∇Ψ)(a·∇φ) at the three corners."""
    d0 = ax * (y[1] - y[2]) + ay * (x[2] - x[1])
    d1 = ax * (y[2] - y[0]) + ay * (x[0] - x[2])
    d2 = ax * (y[0] - y[1]) + ay * (x[1] - x[0])
    det = (x[1] - x[0]) * (y[2] - y[0]) - (x[0] - x[2]) * (y[0] - y[1])
    flux = (d1 * (potential[1] - potential[0]) + d2 * (potential[2] - potential[0])) / (2 * det)
    if axisymmetric:
        flux = flux * (x[0] + x[1] + x[2]) / 3
    return flux * d0, flux * d1, flux * d2


@inline
def _front_edge(x: Any, y: Any, vx: Any, vy: Any, latent: float, axisymmetric: bool) -> Any:
    """-ℓ ∫ (V·n) φ at both ends of an edge with the liquid on its left. It takes pairs."""
    nx, ny = y[0] - y[1], x[1] - x[0]
    v0, v1 = vx[0] * nx + vy[0] * ny, vx[1] * nx + vy[1] * ny
    if axisymmetric:
        shared = (x[0] + x[1]) * (v0 + v1)
        return -latent / 12 * (shared + 2 * x[0] * v0), -latent / 12 * (shared + 2 * x[1] * v1)
    return -latent / 6 * (2 * v0 + v1), -latent / 6 * (v0 + 2 * v1)


@inline
def _three(values: Any, i: int, j: int, m: int) -> Any:
    return values[i], values[j], values[m]


@inline
def _any_triangle(
    x: Any, y: Any, vx: Any, vy: Any, heat: Floats, sites: Any, a: Any, axisymmetric: bool
) -> Any:
    """`_triangle` and `_along`, for the rows `sites` of `heat`."""
    i, j, m = sites[0], sites[1], sites[2]
    g0, g1, g2, det = _triangle(
        x,
        y,
        vx,
        vy,
        (heat[i, 0], heat[j, 0], heat[m, 0]),
        (heat[i, 1], heat[j, 1], heat[m, 1]),
        (heat[i, 2], heat[j, 2], heat[m, 2]),
        1.0,
        1.0,
        axisymmetric,
    )
    if a[0] != 0 or a[1] != 0:
        h0, h1, h2 = _along(x, y, (heat[i, 3], heat[j, 3], heat[m, 3]), a[0], a[1], axisymmetric)
        g0, g1, g2 = g0 + h0, g1 + h1, g2 + h2
    return g0, g1, g2, det


@inline
def _add_front(
    out: Floats, points: Floats, velocity: Floats, edges: Indices, latent: float, axisymmetric: bool
) -> None:
    x, y, vx, vy = points[:, 0], points[:, 1], velocity[:, 0], velocity[:, 1]
    for e in range(len(edges)):
        i, j = edges[e, 0], edges[e, 1]
        g0, g1 = _front_edge(
            (x[i], x[j]), (y[i], y[j]), (vx[i], vx[j]), (vy[i], vy[j]), latent, axisymmetric
        )
        out[i] += g0
        out[j] += g1


@kernel
def residual(
    points: Floats,
    velocity: Floats,
    theta: Floats,
    rate: Floats,
    triangles: Indices,
    capacity: Floats,
    conductivity: Floats,
    front_edges: Indices,
    latent: float,
    axisymmetric: bool,
) -> tuple[Floats, bool]:
    """G at every node, without boundary loads, and whether all triangles are the right way up.

    Each triangle has a constant capacity and a constant, isotropic conductivity.
    """
    x, y, vx, vy = points[:, 0], points[:, 1], velocity[:, 0], velocity[:, 1]
    out = np.zeros(len(theta))
    upright = True
    for e in range(len(triangles)):
        i, j, m = triangles[e, 0], triangles[e, 1], triangles[e, 2]
        own = _three(theta, i, j, m)
        g0, g1, g2, det = _triangle(
            _three(x, i, j, m),
            _three(y, i, j, m),
            _three(vx, i, j, m),
            _three(vy, i, j, m),
            own,
            _three(rate, i, j, m),
            own,
            capacity[e],
            conductivity[e],
            axisymmetric,
        )
        out[i] += g0
        out[j] += g1
        out[m] += g2
        upright &= det > 0
    _add_front(out, points, velocity, front_edges, latent, axisymmetric)
    return out, upright


@kernel
def general_residual(
    points: Floats,
    velocity: Floats,
    heat: Floats,
    triangles: Indices,
    sites: Indices,
    along: Floats,
    front_edges: Indices,
    latent: float,
    axisymmetric: bool,
) -> tuple[Floats, bool]:
    """`residual` for any properties.

    `heat[sites[e, i]]` holds H, H', Φ and Ψ at corner i of triangle e, and `along[e]` is its a.
    """
    x, y, vx, vy = points[:, 0], points[:, 1], velocity[:, 0], velocity[:, 1]
    out = np.zeros(len(points))
    upright = True
    for e in range(len(triangles)):
        i, j, m = triangles[e, 0], triangles[e, 1], triangles[e, 2]
        g0, g1, g2, det = _any_triangle(
            _three(x, i, j, m),
            _three(y, i, j, m),
            _three(vx, i, j, m),
            _three(vy, i, j, m),
            heat,
            (sites[e, 0], sites[e, 1], sites[e, 2]),
            (along[e, 0], along[e, 1]),
            axisymmetric,
        )
        out[i] += g0
        out[j] += g1
        out[m] += g2
        upright &= det > 0
    _add_front(out, points, velocity, front_edges, latent, axisymmetric)
    return out, upright


@kernel
def _nudged(values: Floats, axis: int, nodes: Indices, corner: int, push: float) -> Any:
    """A coordinate at up to three nodes, with an imaginary step at one of them."""
    return (
        complex(values[nodes[0], axis], push * (corner == 0)),
        complex(values[nodes[1], axis], push * (corner == 1)),
        complex(values[nodes[-1], axis], push * (corner == 2)),
    )


@kernel
def front_columns(
    points: Floats,
    velocity: Floats,
    heat: Floats,
    triangles: Indices,
    sites: Indices,
    along: Floats,
    front_edges: Indices,
    latent: float,
    axisymmetric: bool,
    on_front: Mask,
    directions: Floats,
    triangle_slots: Indices,
    edge_slots: Indices,
    size: int,
) -> Floats:
    """The derivatives of G by each front node's displacement (row 0) and by its speed (row 1).

    A node moves along its row of `directions`. The results are values on the mesh's pattern, in
    the columns of the front nodes. The material is given as to `general_residual`.
    """
    out = np.zeros((2, size))
    for by_speed in range(2):
        move, speed = _STEP * (1 - by_speed), _STEP * by_speed
        for e in range(len(triangles)):
            nodes = triangles[e]
            for corner in range(3):
                if not on_front[nodes[corner]]:
                    continue
                dx, dy = directions[nodes[corner], 0], directions[nodes[corner], 1]
                g = _any_triangle(
                    _nudged(points, 0, nodes, corner, move * dx),
                    _nudged(points, 1, nodes, corner, move * dy),
                    _nudged(velocity, 0, nodes, corner, speed * dx),
                    _nudged(velocity, 1, nodes, corner, speed * dy),
                    heat,
                    (sites[e, 0], sites[e, 1], sites[e, 2]),
                    (along[e, 0], along[e, 1]),
                    axisymmetric,
                )
                for row in range(3):
                    out[by_speed, triangle_slots[e, row, corner]] += g[row].imag / _STEP
        for e in range(len(front_edges)):
            nodes = front_edges[e]
            for end in range(2):
                dx, dy = directions[nodes[end], 0], directions[nodes[end], 1]
                h = _front_edge(
                    _nudged(points, 0, nodes, end, move * dx),
                    _nudged(points, 1, nodes, end, move * dy),
                    _nudged(velocity, 0, nodes, end, speed * dx),
                    _nudged(velocity, 1, nodes, end, speed * dy),
                    latent,
                    axisymmetric,
                )
                for row in range(2):
                    out[by_speed, edge_slots[e, row, end]] += h[row].imag / _STEP
    return out
