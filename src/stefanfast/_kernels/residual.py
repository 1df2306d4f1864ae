"""The weak form of the Stefan problem on moving P1 triangles, and its derivatives.

At node i the residual is

    G_i = ∫ (H' - V·∇H) φ_i + ∫ ∇Φ·∇φ_i + ∫ (a·∇Ψ)(a·∇φ_i) - ℓ ∫_Γ (V·n) φ_i,

with H' the rate at the moving nodes and V their velocity. The enthalpy H = ∫ c dθ and Kirchhoff's
potential Φ = ∫ k dθ are linear on each triangle, so the sum of the rows is the rate of ∫ H. Ψ is
the potential of the conductivity's excess along the unit vector a. With constant properties H = cθ
and Φ = kθ. Axisymmetric integrals carry the radius x.

`_triangle`, `_along` and `_front_edge` are the only statement of this form: the derivatives by the
front's displacement are differences of the same kernels.
"""

from typing import Any

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.jit import Flag, inline, kernel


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
    axisymmetric: Flag,
) -> Any:
    """The residual at the three corners, and twice the area. The first seven are triples.

    H is c times `stored`, H' is c times `rate`, and Φ is k times `potential`.
    """
    b1, b2, a1, a2 = y[2] - y[0], y[0] - y[1], x[0] - x[2], x[1] - x[0]
    det = a2 * b1 - a1 * b2
    # The gradients are times det, so that only the last products wait for a division.
    rise1, rise2 = stored[1] - stored[0], stored[2] - stored[0]
    gx, gy = b1 * rise1 + b2 * rise2, a1 * rise1 + a2 * rise2
    q0 = det * rate[0] - vx[0] * gx - vy[0] * gy
    q1 = det * rate[1] - vx[1] * gx - vy[1] * gy
    q2 = det * rate[2] - vx[2] * gx - vy[2] * gy
    q = q0 + q1 + q2
    rise1, rise2 = potential[1] - potential[0], potential[2] - potential[0]
    gx, gy = b1 * rise1 + b2 * rise2, a1 * rise1 + a2 * rise2
    f1, f2 = gx * b1 + gy * a1, gx * b2 + gy * a2
    if axisymmetric is not None:
        r = x[0] + x[1] + x[2]
        moment = x[0] * q0 + x[1] * q1 + x[2] * q2
        m0 = (r + x[0]) * (q + q0) + moment + x[0] * q0
        m1 = (r + x[1]) * (q + q1) + moment + x[1] * q1
        m2 = (r + x[2]) * (q + q2) + moment + x[2] * q2
        store, conduct = c / 120, k * r / (6 * det)
    else:
        m0, m1, m2 = q + q0, q + q1, q + q2
        store, conduct = c / 24, k / (2 * det)
    return (
        store * m0 - conduct * (f1 + f2),
        store * m1 + conduct * f1,
        store * m2 + conduct * f2,
        det,
    )


@inline
def _along(x: Any, y: Any, potential: Any, ax: float, ay: float, axisymmetric: Flag) -> Any:
    """∫ (a·∇Ψ)(a·∇φ) at the three corners."""
    d0 = ax * (y[1] - y[2]) + ay * (x[2] - x[1])
    d1 = ax * (y[2] - y[0]) + ay * (x[0] - x[2])
    d2 = ax * (y[0] - y[1]) + ay * (x[1] - x[0])
    det = (x[1] - x[0]) * (y[2] - y[0]) - (x[0] - x[2]) * (y[0] - y[1])
    flux = (d1 * (potential[1] - potential[0]) + d2 * (potential[2] - potential[0])) / (2 * det)
    if axisymmetric is not None:
        flux = flux * (x[0] + x[1] + x[2]) / 3
    return flux * d0, flux * d1, flux * d2


@inline
def _front_edge(x: Any, y: Any, vx: Any, vy: Any, latent: float, axisymmetric: Flag) -> Any:
    """-ℓ ∫ (V·n) φ at both ends of an edge with the liquid on its left."""
    nx, ny = y[0] - y[1], x[1] - x[0]
    v0, v1 = vx[0] * nx + vy[0] * ny, vx[1] * nx + vy[1] * ny
    if axisymmetric is not None:
        shared = (x[0] + x[1]) * (v0 + v1)
        return -latent / 12 * (shared + 2 * x[0] * v0), -latent / 12 * (shared + 2 * x[1] * v1)
    return -latent / 6 * (2 * v0 + v1), -latent / 6 * (v0 + 2 * v1)


@inline
def _three(values: Any, i: int, j: int, m: int) -> Any:
    return values[i], values[j], values[m]


@inline
def _column(table: Floats, column: int, i: int, j: int, m: int) -> Any:
    return table[i, column], table[j, column], table[m, column]


@inline
def _axes(vectors: Floats, i: int, j: int, m: int) -> Any:
    """Both columns of a table at three rows. The compiler does better when it knows the width."""
    flat, i, j, m = vectors.flat, 2 * i, 2 * j, 2 * m
    return (flat[i], flat[j], flat[m]), (flat[i + 1], flat[j + 1], flat[m + 1])


@inline
def _add_front(
    out: Floats, points: Floats, velocity: Floats, edges: Indices, latent: float, axisymmetric: Flag
) -> None:
    for e in range(len(edges)):
        i, j = edges[e, 0], edges[e, 1]
        (x, y), (vx, vy) = _axes(points, i, j, j), _axes(velocity, i, j, j)
        g0, g1 = _front_edge(x, y, vx, vy, latent, axisymmetric)
        out[i] += g0
        out[j] += g1


@kernel
def residual(
    out: Floats,
    points: Floats,
    velocity: Floats,
    theta: Floats,
    rate: Floats,
    triangles: Indices,
    capacity: Floats,
    conductivity: Floats,
    front_edges: Indices,
    latent: float,
    axisymmetric: Flag,
) -> bool:
    """Add G without boundary loads to `out`. Return whether all triangles are the right way up.

    Each triangle has a constant capacity and a constant, isotropic conductivity.
    """
    upright = True
    for e in range(len(triangles)):
        i, j, m = triangles[e, 0], triangles[e, 1], triangles[e, 2]
        (x, y), (vx, vy) = _axes(points, i, j, m), _axes(velocity, i, j, m)
        own, change = _three(theta, i, j, m), _three(rate, i, j, m)
        c, k = capacity[e], conductivity[e]
        g0, g1, g2, det = _triangle(x, y, vx, vy, own, change, own, c, k, axisymmetric)
        out[i] += g0
        out[j] += g1
        out[m] += g2
        upright &= det > 0
    _add_front(out, points, velocity, front_edges, latent, axisymmetric)
    return upright


@kernel
def general_residual(
    out: Floats,
    points: Floats,
    velocity: Floats,
    heat: Floats,
    triangles: Indices,
    sites: Indices,
    along: Floats,
    front_edges: Indices,
    latent: float,
    axisymmetric: Flag,
) -> bool:
    """`residual` for any properties.

    `heat[sites[e, i]]` holds H, H', Φ and Ψ at corner i of triangle e, and `along[e]` is its a.
    """
    upright = True
    for e in range(len(triangles)):
        i, j, m = triangles[e, 0], triangles[e, 1], triangles[e, 2]
        p, q, r = sites[e, 0], sites[e, 1], sites[e, 2]
        (x, y), (vx, vy) = _axes(points, i, j, m), _axes(velocity, i, j, m)
        g0, g1, g2, det = _triangle(
            x,
            y,
            vx,
            vy,
            _column(heat, 0, p, q, r),
            _column(heat, 1, p, q, r),
            _column(heat, 2, p, q, r),
            1.0,
            1.0,
            axisymmetric,
        )
        if along[e, 0] != 0 or along[e, 1] != 0:
            excess = _column(heat, 3, p, q, r)
            h0, h1, h2 = _along(x, y, excess, along[e, 0], along[e, 1], axisymmetric)
            g0, g1, g2 = g0 + h0, g1 + h1, g2 + h2
        out[i] += g0
        out[j] += g1
        out[m] += g2
        upright &= det > 0
    _add_front(out, points, velocity, front_edges, latent, axisymmetric)
    return upright
