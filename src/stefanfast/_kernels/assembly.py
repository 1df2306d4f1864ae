"""P1 matrices on a moved mesh, as values on a fixed sparsity pattern.

`slots[e, i, j]` is where the entry for corners i and j of triangle e lies among the values of the
pattern. Each kernel adds to its first arguments. Axisymmetric integrals carry the radius x.
"""

from typing import Any

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.jit import Flag, inline, kernel


@inline
def _shape(points: Floats, triangles: Indices, e: int) -> Any:
    """The corners' x, the basis functions' gradients times det, and det: twice the area."""
    i, j, m = triangles[e, 0], triangles[e, 1], triangles[e, 2]
    flat = points.flat  # the compiler does better when it knows that there are two columns
    x = flat[2 * i], flat[2 * j], flat[2 * m]
    y = flat[2 * i + 1], flat[2 * j + 1], flat[2 * m + 1]
    dx = y[1] - y[2], y[2] - y[0], y[0] - y[1]
    dy = x[2] - x[1], x[0] - x[2], x[1] - x[0]
    return x, dx, dy, dy[2] * dx[1] - dy[1] * dx[2]


@inline
def _gradient(theta: Floats, triangles: Indices, e: int, dx: Any, dy: Any) -> Any:
    """The temperature's gradient in a triangle, times det."""
    rise1 = theta[triangles[e, 1]] - theta[triangles[e, 0]]
    rise2 = theta[triangles[e, 2]] - theta[triangles[e, 0]]
    return dx[1] * rise1 + dx[2] * rise2, dy[1] * rise1 + dy[2] * rise2


@inline
def _radius(x: Any, axisymmetric: Flag) -> float:
    """The mean weight of an integral over a triangle."""
    return 1.0 if axisymmetric is None else (x[0] + x[1] + x[2]) / 3


@inline
def _product(x: Any, i: int, j: int, axisymmetric: Flag) -> float:
    """∫ φ_i φ_j over a triangle, divided by det."""
    weight = 1 / 24 if axisymmetric is None else (x[0] + x[1] + x[2] + x[i] + x[j]) / 120
    return 2 * weight if i == j else weight


@kernel
def mass_and_stiffness(
    mass: Floats,
    stiffness: Floats,
    points: Floats,
    triangles: Indices,
    capacity: Floats,
    conductivity: Floats,
    axisymmetric: Flag,
    slots: Indices,
) -> None:
    """M_ij = ∫ c φ_j φ_i and S_ij = ∫ k ∇φ_j·∇φ_i."""
    for e in range(len(triangles)):
        x, dx, dy, det = _shape(points, triangles, e)
        store, conduct = capacity[e] * det, conductivity[e] * _radius(x, axisymmetric) / (2 * det)
        for i in range(3):
            for j in range(3):
                slot = slots[e, i, j]
                mass[slot] += store * _product(x, i, j, axisymmetric)
                stiffness[slot] += conduct * (dx[i] * dx[j] + dy[i] * dy[j])


@kernel
def convection(
    out: Floats,
    points: Floats,
    velocity: Floats,
    triangles: Indices,
    capacity: Floats,
    axisymmetric: Flag,
    slots: Indices,
) -> None:
    """N(V)_ij = ∫ c (V·∇φ_j) φ_i."""
    for e in range(len(triangles)):
        x, dx, dy, _ = _shape(points, triangles, e)
        for i in range(3):
            vx = vy = 0.0
            for j in range(3):
                weight = capacity[e] * _product(x, i, j, axisymmetric)
                vx += weight * velocity[triangles[e, j], 0]
                vy += weight * velocity[triangles[e, j], 1]
            for j in range(3):
                out[slots[e, i, j]] += vx * dx[j] + vy * dy[j]


@kernel
def general_jacobians(
    by_rate: Floats,
    by_temperature: Floats,
    points: Floats,
    velocity: Floats,
    slopes: Floats,
    triangles: Indices,
    sites: Indices,
    along: Floats,
    axisymmetric: Flag,
    slots: Indices,
) -> None:
    """∂G/∂θ' and ∂G/∂θ for any properties, without loads.

    `slopes[sites[e, j]]` holds the derivatives of H, H', Φ and Ψ by the temperature of corner j of
    triangle e. The first is also that of H' by θ'.
    """
    for e in range(len(triangles)):
        x, dx, dy, det = _shape(points, triangles, e)
        conduct = _radius(x, axisymmetric) / (2 * det)
        ax, ay = along[e, 0], along[e, 1]
        for i in range(3):
            vx = vy = 0.0
            for j in range(3):
                weight = _product(x, i, j, axisymmetric)
                vx += weight * velocity[triangles[e, j], 0]
                vy += weight * velocity[triangles[e, j], 1]
            for j in range(3):
                site, slot = sites[e, j], slots[e, i, j]
                mass = det * _product(x, i, j, axisymmetric)
                any_way = dx[i] * dx[j] + dy[i] * dy[j]
                one_way = (ax * dx[i] + ay * dy[i]) * (ax * dx[j] + ay * dy[j])
                by_rate[slot] += slopes[site, 0] * mass
                by_temperature[slot] += (
                    slopes[site, 1] * mass
                    - slopes[site, 0] * (vx * dx[j] + vy * dy[j])
                    + conduct * (slopes[site, 2] * any_way + slopes[site, 3] * one_way)
                )


@kernel
def convection_by_velocity(
    out: Floats,
    points: Floats,
    theta: Floats,
    triangles: Indices,
    capacity: Floats,
    axisymmetric: Flag,
    slots: Indices,
) -> None:
    """The derivatives of N(V) θ by the two components of V: ∫ c ∇θ φ_j φ_i, in two rows."""
    for e in range(len(triangles)):
        x, dx, dy, _ = _shape(points, triangles, e)
        gx, gy = _gradient(theta, triangles, e, dx, dy)
        for i in range(3):
            for j in range(3):
                weight = capacity[e] * _product(x, i, j, axisymmetric)
                out[0, slots[e, i, j]] += weight * gx
                out[1, slots[e, i, j]] += weight * gy


@kernel
def nodal_gradient(
    out: Floats, area: Floats, points: Floats, theta: Floats, triangles: Indices
) -> None:
    """∇θ at the nodes by lumped projection: the mean over the triangles around, by area."""
    flat = out.flat
    for e in range(len(triangles)):
        _, dx, dy, det = _shape(points, triangles, e)
        gx, gy = _gradient(theta, triangles, e, dx, dy)
        for corner in range(3):
            node = triangles[e, corner]
            flat[2 * node] += gx
            flat[2 * node + 1] += gy
            area[node] += det
    for i in range(len(theta)):
        share = 1 / area[i]
        flat[2 * i] *= share
        flat[2 * i + 1] *= share


@kernel
def areas(out: Floats, points: Floats, triangles: Indices) -> None:
    """The signed area of each triangle."""
    for e in range(len(triangles)):
        out[e] += _shape(points, triangles, e)[3] / 2
