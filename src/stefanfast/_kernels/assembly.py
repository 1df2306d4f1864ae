"""P1 matrices on a moved mesh, as values on a fixed sparsity pattern.

`slots[e, i, j]` is where the entry for corners i and j of triangle e lies among the values of the
pattern. Each kernel adds to its first arguments.
"""

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.jit import Flag, kernel
from stefanfast._kernels.triangles import (
    at,
    corners,
    derivative,
    product,
    radius,
    shape,
    vectors_at,
)


@kernel
def mass_and_stiffness(
    mass: Floats,
    stiffness: Floats,
    points: Floats,
    triangles: Indices,
    capacity: Floats,
    conductivity: Floats,
    rings: Flag,
    slots: Indices,
) -> None:
    """M_ij = ∫ c φ_j φ_i and S_ij = ∫ k ∇φ_j·∇φ_i."""
    for e in range(len(triangles)):
        x, y = vectors_at(points, corners(triangles, e))
        dx, dy, det = shape(x, y)
        store = capacity[e] * det
        conduct = conductivity[e] * radius(x, rings) / (2 * det)
        for i in range(3):
            for j in range(3):
                slot = slots[e, i, j]
                mass[slot] += store * product(x, i, j, rings)
                stiffness[slot] += conduct * (dx[i] * dx[j] + dy[i] * dy[j])


@kernel
def convection_by_velocity(
    out: Floats,
    points: Floats,
    theta: Floats,
    triangles: Indices,
    capacity: Floats,
    rings: Flag,
    slots: Indices,
) -> None:
    """∫ c ∇θ φ_j φ_i in two rows: the derivatives of ∫ c (V·∇θ) φ_i by V's components."""
    for e in range(len(triangles)):
        nodes = corners(triangles, e)
        x, y = vectors_at(points, nodes)
        dx, dy, _ = shape(x, y)
        gx = derivative(at(theta, nodes), dx)
        gy = derivative(at(theta, nodes), dy)
        for i in range(3):
            for j in range(3):
                weight = capacity[e] * product(x, i, j, rings)
                out[0, slots[e, i, j]] += weight * gx
                out[1, slots[e, i, j]] += weight * gy


@kernel
def nodal_gradient(
    out: Floats, area: Floats, points: Floats, theta: Floats, triangles: Indices
) -> None:
    """∇θ at the nodes by lumped projection: the mean over the triangles around, by area."""
    flat = out.flat
    for e in range(len(triangles)):
        nodes = corners(triangles, e)
        x, y = vectors_at(points, nodes)
        dx, dy, det = shape(x, y)
        gx = derivative(at(theta, nodes), dx)
        gy = derivative(at(theta, nodes), dy)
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
def slopes(out: Floats, points: Floats, theta: Floats, triangles: Indices) -> None:
    """∇θ in each triangle."""
    for e in range(len(triangles)):
        nodes = corners(triangles, e)
        dx, dy, det = shape(*vectors_at(points, nodes))
        out[e, 0] += derivative(at(theta, nodes), dx) / det
        out[e, 1] += derivative(at(theta, nodes), dy) / det


@kernel
def areas(out: Floats, points: Floats, triangles: Indices) -> None:
    """The signed area of each triangle."""
    for e in range(len(triangles)):
        x, y = vectors_at(points, corners(triangles, e))
        out[e] += shape(x, y)[2] / 2
