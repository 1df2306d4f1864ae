"""The deviation along a front, by the rule that a run's own history follows."""

from functools import lru_cache

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._integrate.deviation import Border, gaps
from stefanfast._mesh import Mesh
from stefanfast._mesh.mesh import CHARGE
from stefanfast._mesh.topology import edge_rows, sides
from stefanfast._records import Trajectory, mesh_at
from stefanfast._report import geometry

Placed = tuple[Mesh, Floats]
"""A mesh, and where its vertices are."""


class _StoredBorder(Border):
    """A border that reads its nodes from all the vertices, since a stored run has no plant."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        front = geometry.front_nodes(mesh)
        self.count = len(front)
        edges, left, _ = mesh.skeleton
        walls = edges[left == CHARGE]
        self._nodes = np.append(front, np.setdiff1d(walls, front))
        numbers = np.zeros(len(mesh.points), np.int64)
        numbers[self._nodes] = np.arange(len(self._nodes))
        owners = edge_rows(walls, sides(mesh.triangles)) // 3
        phases = np.where(mesh.solid[owners], 1.0, -1.0)
        self.edges = geometry.front_edges(mesh), numbers[walls], phases
        self._start = mesh.points[self._nodes]

    def points(self, fronts: Floats) -> Floats:
        return fronts.take(self._nodes, axis=1)


_border_of = lru_cache(maxsize=8)(_StoredBorder)


def deviation_along(run: Placed, reference: Placed) -> tuple[Placed, Floats]:
    """The run, and d at each node of its front. If it has none, the same for the reference's."""
    found = gaps(_border_of(run[0]), run[1][None], _border_of(reference[0]), reference[1][None])
    carrier = run if run[0].front else reference
    return carrier, found[0, : _border_of(carrier[0]).count]


def placed_at(run: Trajectory, t: float, first: Mesh) -> Placed | None:
    """The mesh with its front at t and its walls as in the nearest frame, or None past the end."""
    if t > run.t[-1] * (1 + 1e-9):
        return None
    mesh = mesh_at(run, geometry.row_at(run, t), first)
    points = mesh.points.copy()
    for frame in np.argsort(np.abs(run.frames.t - t))[:2]:
        if mesh_at(run, frame, first, frame=True) is mesh:
            points = run.frames.points[frame, : len(points)].copy()
            break
    found = geometry.front_on_mesh(run, t, first)
    if found is not None:
        points[geometry.front_nodes(mesh)] = found[1]
    return mesh, points


def placed_in_frame(run: Trajectory, frame: int, first: Mesh) -> Placed:
    mesh = mesh_at(run, frame, first, frame=True)
    return mesh, run.frames.points[frame, : len(mesh.points)]
