"""The velocity u = curl(A e) on P1 triangles, where e is normal to the plane.

curl(φ e) = (-∂φ/∂y, ∂φ/∂x + φ/x), without the last term in the plane. There the centre of a
triangle serves for its integrals. Rings take three inner points, which are exact for quadratics
and never lie on the axis.
"""

from typing import Any

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.jit import Flag, inline, kernel
from stefanfast._kernels.triangles import (
    add_at,
    at,
    corner_volumes,
    corners,
    shape,
    vectors_at,
)

CENTRE = 3  # in place of the number of an inner point


@inline
def dot(a: Any, b: Any) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def gradients(x: Any, y: Any) -> Any:
    """Those of the basis functions, and twice the area."""
    dx, dy, det = shape(x, y)
    share = 1 / det
    gx = share * dx[0], share * dx[1], share * dx[2]
    gy = share * dy[0], share * dy[1], share * dy[2]
    return gx, gy, det


@inline
def point_count(rings: Flag) -> int:
    return 1 if rings is None else 3


@inline
def point(x: Any, det: float, q: int, rings: Flag) -> Any:
    """At the point q: the basis functions, the weight, and 1/x. The centre has all the weight."""
    third = 1 / 3
    if rings is None:
        return (third, third, third), det / 2, 0.0
    if q == CENTRE:
        r = third * (x[0] + x[1] + x[2])
        return (third, third, third), r * det / 2, 1 / r
    phi = 1 / 6 + 0.5 * (q == 0), 1 / 6 + 0.5 * (q == 1), 1 / 6 + 0.5 * (q == 2)
    r = dot(phi, x)
    return phi, r * det / 6, 1 / r


@inline
def curls(gx: Any, gy: Any, phi: Any, bend: float) -> Any:
    """Both components of curl(φ e) for the basis functions. `bend` is 1/x, or zero."""
    cx = -gy[0], -gy[1], -gy[2]
    cy = gx[0] + bend * phi[0], gx[1] + bend * phi[1], gx[2] + bend * phi[2]
    return cx, cy


@kernel
def add_circulation(
    out: Floats, volumes: Floats, points: Floats, triangles: Indices, rings: Flag, A: Floats
) -> None:
    """Add K A = ∫ u·curl φ to `out`, and ∫ φ to `volumes`."""
    for e in range(len(triangles)):
        nodes = corners(triangles, e)
        x, y = vectors_at(points, nodes)
        gx, gy, det = gradients(x, y)
        add_at(volumes, nodes, corner_volumes(x, det, rings))
        for q in range(point_count(rings)):
            phi, weight, bend = point(x, det, q, rings)
            cx, cy = curls(gx, gy, phi, bend)
            ux = weight * dot(cx, at(A, nodes))
            uy = weight * dot(cy, at(A, nodes))
            for i in range(3):
                out[nodes[i]] += ux * cx[i] + uy * cy[i]


@kernel
def add_velocity(
    out: Floats, areas: Floats, points: Floats, triangles: Indices, rings: Flag, A: Floats
) -> None:
    """Add each triangle's velocity times its area to its corners, and that area to `areas`."""
    for e in range(len(triangles)):
        nodes = corners(triangles, e)
        x, y = vectors_at(points, nodes)
        gx, gy, det = gradients(x, y)
        phi, _, bend = point(x, det, CENTRE, rings)
        cx, cy = curls(gx, gy, phi, bend)
        ux = det * dot(cx, at(A, nodes))
        uy = det * dot(cy, at(A, nodes))
        for i in range(3):
            out[nodes[i], 0] += ux
            out[nodes[i], 1] += uy
            areas[nodes[i]] += det


@kernel
def add_product(
    out: Floats,
    starts: Indices,
    columns: Indices,
    left: Floats,
    right: Floats,
    inner_starts: Indices,
    inner_columns: Indices,
    work: Floats,
) -> None:
    """Add the product of two CSR matrices on the inner pattern to the values of one that holds it.

    `work` has a zero for each column, and is left so.
    """
    for i in range(len(starts) - 1):
        for p in range(inner_starts[i], inner_starts[i + 1]):
            k = inner_columns[p]
            for q in range(inner_starts[k], inner_starts[k + 1]):
                work[inner_columns[q]] += left[p] * right[q]
        for p in range(starts[i], starts[i + 1]):
            out[p] += work[columns[p]]
            work[columns[p]] = 0.0
