"""Runs that change their mesh, brought on to one mesh at rest for the report's time slider.

The front is not on that mesh's edges. Its points follow the mesh's own, in no triangle.
"""

from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._mesh import FrontPiece, Mesh
from stefanfast._mesh.contacts import located
from stefanfast._mesh.plane import arc_length, divided
from stefanfast._records import Frames, Trajectory, mesh_at, meshes_of
from stefanfast._report import geometry
from stefanfast._report.gaps import Placed
from stefanfast._store.study import Study

_FRONT_POINTS = 120  # for each piece


def on_common_mesh(study: Study) -> tuple[Mesh, dict[str, Frames]]:
    """The mesh, and each run's frames on it."""
    backdrop = study.mesh.drawn or study.mesh
    meshes = [study.mesh, *(mesh for run in study.runs.values() for mesh in meshes_of(run))]
    pieces = max(1, *(len(mesh.front) for mesh in meshes))
    frames = {
        name: _resampled(run, study.mesh, backdrop, pieces) for name, run in study.runs.items()
    }
    nodes = len(backdrop.points) + np.arange(pieces * _FRONT_POINTS).reshape(pieces, -1)
    mesh = replace(
        backdrop,
        points=np.vstack([backdrop.points, np.tile(backdrop.points[0], (nodes.size, 1))]),
        front=tuple(FrontPiece(piece, False) for piece in nodes),
    )
    return mesh, frames


def along_common_front(placed: Placed, values: Floats) -> Floats:
    """Values at the nodes of a front, at the points that stand for it on the common mesh."""
    mesh, points = placed
    front = points[geometry.front_nodes(mesh)]
    pieces = [np.empty(0)]
    for path in geometry.front_paths(mesh):
        along = arc_length(front[path])
        pieces.append(np.interp(np.linspace(0, along[-1], _FRONT_POINTS), along, values[path]))
    return np.concatenate(pieces)


def _resampled(run: Trajectory, first: Mesh, backdrop: Mesh, pieces: int) -> Frames:
    frames = run.frames
    count = len(backdrop.points)
    points = np.empty((len(frames.t), count + pieces * _FRONT_POINTS, 2))
    theta = np.empty(points.shape[:2])
    for index in range(len(frames.t)):
        mesh = mesh_at(run, index, first, frame=True)
        moved = frames.points[index]
        front = moved[geometry.front_nodes(mesh)]
        lines = [divided(front[path], _FRONT_POINTS - 1) for path in geometry.front_paths(mesh)]
        # A piece that does not exist is drawn as a point.
        spot = lines[-1][-1] if lines else backdrop.points[0]
        lines += [np.tile(spot, (_FRONT_POINTS, 1))] * (pieces - len(lines))
        points[index] = np.vstack([backdrop.points, *lines])
        found, shares = located(mesh, moved, points[index], backdrop)
        theta[index] = (frames.temperature[index][mesh.triangles[found]] * shares).sum(axis=1)
    return Frames(frames.t, points, theta)
