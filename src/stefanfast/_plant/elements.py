"""The triangles of a mesh with their material: what the assembly kernels need, bound once."""

import numpy as np

from stefanfast._arrays import Floats, Indices, Mask
from stefanfast._kernels import assembly
from stefanfast._kernels.jit import Flag
from stefanfast._mesh import Mesh
from stefanfast._plant.pattern import Pattern
from stefanfast._plant.per_mesh import per_mesh


@per_mesh
def _connections(mesh: Mesh) -> tuple[Indices, Pattern, Indices]:
    """The triangles as the kernels take them, the pattern of their matrices, and their slots."""
    triangles = mesh.triangles
    pattern = Pattern(triangles[:, :, None], triangles[:, None, :], triangles.max() + 1)
    return np.ascontiguousarray(triangles, dtype=np.uint32), pattern, pattern.cell_slots(triangles)


@per_mesh
def _owners(mesh: Mesh) -> Indices:
    """For each slot of the pattern, the triangle on the left of its edge."""
    triangles, pattern, slots = _connections(mesh)
    owners = np.empty(pattern.size, dtype=np.int64)
    for corner in range(3):
        owners[slots[:, corner, (corner + 1) % 3]] = np.arange(len(triangles))
    return owners


class Elements:
    """Assembles on any positions of the nodes. Matrices are returned as values on `pattern`."""

    def __init__(
        self, mesh: Mesh, capacity: Floats, conductivity: Floats, axisymmetric: bool
    ) -> None:
        self.triangles, self.pattern, self.slots = _connections(mesh)
        self._owners = _owners(mesh)
        self.capacity = capacity
        self.conductivity = conductivity
        self.axisymmetric = axisymmetric
        self.rings: Flag = True if axisymmetric else None  # as the kernels take it
        self._layout = self.rings, self.slots

    def mass_and_stiffness(self, points: Floats) -> tuple[Floats, Floats]:
        M, S = np.zeros((2, self.pattern.size))
        assembly.mass_and_stiffness(
            M, S, points, self.triangles, self.capacity, self.conductivity, *self._layout
        )
        return M, S

    def convection_by_velocity(self, points: Floats, theta: Floats) -> Floats:
        out = np.zeros((2, self.pattern.size))
        assembly.convection_by_velocity(
            out, points, theta, self.triangles, self.capacity, *self._layout
        )
        return out

    def gradient(self, points: Floats, theta: Floats) -> Floats:
        """∇θ at the nodes, for one field or for a stack of them."""
        out = np.zeros((*theta.shape, 2))
        points = np.broadcast_to(points, out.shape)
        for k in np.ndindex(theta.shape[:-1]):
            areas = np.zeros(theta.shape[-1])
            assembly.nodal_gradient(out[k], areas, points[k], theta[k], self.triangles)
        return out

    def owners(self, edges: Indices) -> Indices:
        """The triangle on the left of each edge."""
        return self._owners[self.pattern.slots(edges[:, 0], edges[:, 1])]

    def areas(self, points: Floats, triangles: Indices | None = None) -> Floats:
        """Of all triangles or of some. Signed: negative where one has turned over."""
        triangles = self.triangles if triangles is None else triangles
        out = np.zeros(len(triangles))
        assembly.areas(out, points, triangles)
        return out

    def corner_volumes(self, points: Floats, rows: Indices | Mask | slice = slice(None)) -> Floats:
        """∫ φ_i over each of these triangles, for its three corners. For one radian of a ring."""
        triangles = self.triangles[rows]
        radii = points[:, 0].take(triangles) if self.axisymmetric else np.ones(triangles.shape)
        moments = radii + radii @ np.ones((3, 1))
        return self.areas(points, triangles)[:, None] * moments / 12

    def slopes(self, points: Floats, theta: Floats, rows: Indices) -> Floats:
        """∇θ in each of these triangles."""
        triangles = self.triangles[rows]
        out = np.zeros((len(triangles), 2))
        assembly.slopes(out, points, theta, triangles)
        return out
