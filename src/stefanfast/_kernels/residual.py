"""The weak form of the Stefan problem on moving P1 triangles, and its derivatives.

At node i the residual is

    G_i = ∫ c (θ' - V·∇θ) φ_i + ∫ k ∇θ·∇φ_i - ℓ ∫_Γ (V·n) φ_i,

with θ' the rate at the moving nodes and V their velocity. Axisymmetric integrals carry the radius
x. `_triangle` and `_front_edge` are the only statement of this form: the derivatives by the
front's displacement come from the same two functions, by a complex step.
"""

from typing import Any

import numpy as np

from stefanfast._arrays import Floats, Indices, Mask
from stefanfast._kernels.jit import inline, kernel

_STEP = 1e-40  # nothing cancels in a complex step, so it can be far below any length


@inline
def _triangle(
    x: Any, y: Any, theta: Any, rate: Any, vx: Any, vy: Any, c: float, k: float, axisymmetric: bool
) -> Any:
    """The residual at the three corners, and twice the area. The first six are triples."""
    b0, b1, b2 = y[1] - y[2], y[2] - y[0], y[0] - y[1]
    a0, a1, a2 = x[2] - x[1], x[0] - x[2], x[1] - x[0]
    det = a2 * b1 - a1 * b2
    rise1, rise2, inverse = theta[1] - theta[0], theta[2] - theta[0], 1.0 / det
    gx, gy = (b1 * rise1 + b2 * rise2) * inverse, (a1 * rise1 + a2 * rise2) * inverse
    q0 = rate[0] - vx[0] * gx - vy[0] * gy
    q1 = rate[1] - vx[1] * gx - vy[1] * gy
    q2 = rate[2] - vx[2] * gx - vy[2] * gy
    q = q0 + q1 + q2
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
    """G at every node, without boundary loads, and whether all triangles are the right way up."""
    x, y, vx, vy = points[:, 0], points[:, 1], velocity[:, 0], velocity[:, 1]
    out = np.zeros(len(theta))
    upright = True
    for e in range(len(triangles)):
        i, j, m = triangles[e, 0], triangles[e, 1], triangles[e, 2]
        g0, g1, g2, det = _triangle(
            _three(x, i, j, m),
            _three(y, i, j, m),
            _three(theta, i, j, m),
            _three(rate, i, j, m),
            _three(vx, i, j, m),
            _three(vy, i, j, m),
            capacity[e],
            conductivity[e],
            axisymmetric,
        )
        out[i] += g0
        out[j] += g1
        out[m] += g2
        upright &= det > 0
    for e in range(len(front_edges)):
        i, j = front_edges[e, 0], front_edges[e, 1]
        g0, g1 = _front_edge(
            (x[i], x[j]), (y[i], y[j]), (vx[i], vx[j]), (vy[i], vy[j]), latent, axisymmetric
        )
        out[i] += g0
        out[j] += g1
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
    theta: Floats,
    rate: Floats,
    triangles: Indices,
    capacity: Floats,
    conductivity: Floats,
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
    the columns of the front nodes.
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
                g = _triangle(
                    _nudged(points, 0, nodes, corner, move * dx),
                    _nudged(points, 1, nodes, corner, move * dy),
                    _three(theta, nodes[0], nodes[1], nodes[2]),
                    _three(rate, nodes[0], nodes[1], nodes[2]),
                    _nudged(velocity, 0, nodes, corner, speed * dx),
                    _nudged(velocity, 1, nodes, corner, speed * dy),
                    capacity[e],
                    conductivity[e],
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
