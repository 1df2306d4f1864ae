"""The melt on one mesh, as its flow sees it: its triangles, its walls and its islands."""

import math

import numpy as np
from scipy.sparse import coo_array

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Case, free_parts
from stefanfast._case.material import values_at
from stefanfast._kernels.curls import add_circulation, add_velocity
from stefanfast._mesh import Mesh, find_part
from stefanfast._mesh.plane import edge_lengths
from stefanfast._mesh.topology import edge_rows, sides, signed_areas
from stefanfast._plant.buoyancy import Buoyancy
from stefanfast._plant.elements import Elements
from stefanfast._plant.options import TOLERANCES
from stefanfast._plant.pattern import Pattern

STREAM = "stream"
"""The field A, whose curl is the melt's velocity. In rings it is the stream function over x."""


class Melt:
    """It may be in several pools, or have no triangles at all.

    Attributes
    ----------
    capacity, diffusivity
        At the melting point. The capacity is that of a volume.
    rows, triangles, nodes
        Its rows of the mesh's triangles, those triangles, and their nodes.
    pattern, slots
        The pairs of its nodes that share a triangle, and where each triangle's lie.
    walls
        The edges round it, with it on their left, but for those on the axis.
    held
        The nodes at which A is zero: outside it and on its walls, but for its islands.
    ties
        The edges in and round the islands, along which the stream function is constant.
    sheared
        1 at its nodes, but 0 on the axis and on free surfaces, where there is no vorticity.
    """

    def __init__(self, case: Case, mesh: Mesh, elements: Elements) -> None:
        assert case.flow is not None
        vertices = len(mesh.points)
        self.gravity = np.array(case.flow.gravity)
        self.viscosity = case.flow.kinematic_viscosity
        self.buoyancy = Buoyancy(case.flow, case.material)
        material = case.material
        melting = np.array(material.melting_temperature)
        self.capacity = material.density * float(values_at(material.liquid.heat_capacity, melting))
        self.diffusivity = float(values_at(material.liquid.conductivity, melting)) / self.capacity
        self.rings = elements.rings
        self.rows = np.flatnonzero(mesh.liquid)
        self.triangles = elements.triangles[self.rows]
        self.nodes = np.unique(self.triangles)
        self.pattern = Pattern(self.triangles[:, :, None], self.triangles[:, None, :], vertices)
        self.slots = self.pattern.cell_slots(self.triangles)

        edges = sides(mesh.triangles[self.rows])
        twins = self.slots[:, [1, 2, 0], [0, 1, 2]].ravel()
        outer = np.flatnonzero(~np.isin(twins, self.slots[:, [0, 1, 2], [1, 2, 0]]))
        touching = TOLERANCES.touching * np.ptp(mesh.points, axis=0).max()
        self._on_axis = (mesh.points[:, 0] < touching) & case.mesh.axisymmetric
        walls = outer[~self._on_axis[edges[outer]].all(axis=1)]
        self.walls = edges[walls]
        self._lining = self.triangles[walls // 3]

        sticks = np.ones(len(walls), bool)
        for name in free_parts(case.flow) if len(walls) else ():
            sticks &= edge_rows(self.walls, mesh.boundary[find_part(mesh, name)]) < 0
        self._stuck = np.unique(self.walls[sticks])
        self.sheared = np.zeros(vertices)
        self.sheared[self.nodes] = 1.0
        self.sheared[self.walls[~sticks]] = 0.0
        self.sheared[self._stuck] = 1.0
        self.sheared[self._on_axis] = 0.0
        self.held, self.ties = _held_and_tied(mesh, edges[outer])

    def vorticity(self, points: Floats, A: Floats, triangles: Indices) -> tuple[Floats, Floats]:
        """ω = K A / m at the nodes, and its derivative by K A, from some of its triangles."""
        circulation, volumes = np.zeros((2, len(A)))
        add_circulation(circulation, volumes, points, triangles, self.rings, A)
        shares = np.divide(self.sheared, volumes, out=volumes, where=volumes != 0)
        return shares * circulation, shares

    def velocity(self, points: Floats, A: Floats) -> Floats:
        """u at all nodes: the mean over the triangles around, and zero where the melt sticks."""
        u = np.zeros_like(points)
        areas = np.zeros(len(A))
        add_velocity(u, areas, points, self.triangles, self.rings, A)
        u[self.nodes] /= areas[self.nodes, None]
        u[self._stuck] = 0.0
        u[self._on_axis, 0] = 0.0
        return u

    def fastest(self, points: Floats, A: Floats) -> float:
        """The largest speed."""
        u = self.velocity(points, A)
        return math.sqrt(np.einsum("ij,ij->i", u, u).max())

    def height(self, points: Floats) -> float:
        """Its extent along gravity. Zero if there is no melt or no gravity."""
        if not (len(self.nodes) and self.gravity.any()):
            return 0.0
        return float(np.ptp(points[self.nodes] @ self.gravity) / np.hypot(*self.gravity))

    def acceleration(self, theta: Floats) -> float:
        """Gravity times the range of the buoyancy."""
        if not len(self.nodes):
            return 0.0
        return float(np.hypot(*self.gravity) * np.ptp(self.buoyancy(theta[self.nodes])))

    def lining_depth(self, points: Floats) -> float:
        """How deep the triangles along its walls are, but for the deepest tenth."""
        depths = 2 * signed_areas(points, self._lining) / edge_lengths(points[self.walls])
        return float(np.quantile(depths, 0.9)) if len(depths) else 0.0


def _held_and_tied(mesh: Mesh, shores: Indices) -> tuple[Indices, Indices]:
    """What is not melt is either joined to the outside of its body, or is an island."""
    vertices = len(mesh.points)
    dry = np.vstack([sides(mesh.triangles[~mesh.liquid]), shores])
    pieces = _components(dry, vertices)
    bodies = _components(sides(mesh.triangles), vertices)
    from_left = np.argsort(mesh.points[:, 0])
    outermost = from_left[np.unique(bodies[from_left], return_index=True)[1]]
    held = np.isin(pieces, pieces[outermost])
    return np.flatnonzero(held), np.unique(np.sort(dry[~held[dry[:, 0]]], axis=1), axis=0)


def _components(edges: Indices, vertices: int) -> Indices:
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), (vertices, vertices))
    return connected_components(graph, directed=False)[1]
