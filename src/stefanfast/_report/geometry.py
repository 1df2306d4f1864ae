"""The geometry that the figures and the viewer share."""

import numpy as np

from stefanfast._arrays import Floats, Indices, summed
from stefanfast._case import Case
from stefanfast._mesh import Mesh
from stefanfast._mesh.plane import arc_length
from stefanfast._mesh.topology import signed_areas
from stefanfast._plant.front import Front
from stefanfast._records import Trajectory, mesh_at
from stefanfast._store.scales import scales_of

# A domain more slender than this is drawn stretched, or nothing could be seen in it.
_SLENDEREST = 5.0


def front_nodes(mesh: Mesh) -> Indices:
    """The vertices of the front, in the order of `Trajectory.front`."""
    return Front(mesh, axisymmetric=False).nodes


def front_paths(mesh: Mesh) -> list[Indices]:
    """Each piece as a path through the rows of `front_nodes`. A closed one returns to its start."""
    pieces = Front(mesh, axisymmetric=False).pieces
    return [np.append(rows, rows[0]) if closed else rows for rows, closed in pieces]


def front_edges(mesh: Mesh) -> Indices:
    """The edges of the front as pairs of rows of `front_nodes`."""
    return Front(mesh, axisymmetric=False).edges


def arc_lengths(mesh: Mesh, front: Floats) -> list[Floats]:
    """The length along each path of `front_paths`, counted on from piece to piece."""
    lengths = []
    start = 0.0
    for path in front_paths(mesh):
        lengths.append(start + arc_length(front[path]))
        start = lengths[-1][-1]
    return lengths


def front_at(run: Trajectory, t: float) -> Floats | None:
    """The front between two steps, or None if the run did not get that far."""
    if t > run.t[-1] * (1 + 1e-9):
        return None
    place = np.interp(t, run.t, np.arange(len(run.t)))
    before = int(place)
    share = place % 1
    return (1 - share) * run.front[before] + share * run.front[min(before + 1, len(run.t) - 1)]


def front_on_mesh(run: Trajectory, t: float, first: Mesh) -> tuple[Mesh, Floats] | None:
    """`front_at` with its mesh, or None if there is no front."""
    if (front := front_at(run, t)) is None:
        return None
    if run.link is None:
        return (first, front) if first.front else None
    row = row_at(run, t)
    mesh, before = (mesh_at(run, k, first) for k in (row, max(row - 1, 0)))
    if not mesh.front:
        return None
    if mesh is before:
        return mesh, front[: len(front_nodes(mesh))]
    front = run.front[row, : len(front_nodes(mesh))]
    if not before.front or mesh.layered or mesh.trimmed:
        return mesh, front
    import shapely

    # The step began on other nodes, so each is taken to come from the nearest point.
    earlier = shapely.multilinestrings(run.front[row - 1][front_edges(before)])
    feet = shapely.get_coordinates(shapely.shortest_line(earlier, shapely.points(front)))[::2]
    return mesh, front + (run.t[row] - t) / run.step[row] * (feet - front)


def row_at(run: Trajectory, t: float) -> int:
    """The row of the step that holds t."""
    return min(int(run.t.searchsorted(t * (1 - 1e-9))), len(run.t) - 1)


def middle_frame(run: Trajectory, first: Mesh) -> int:
    """The middle one of the frames that have a front, or of all if none has."""
    frames = range(len(run.frames.t))
    chosen = [frame for frame in frames if mesh_at(run, frame, first, frame=True).front] or frames
    return chosen[len(chosen) // 2]


def nodal_areas(mesh: Mesh) -> Floats:
    """A third of the area of the triangles around each vertex."""
    return summed(mesh.triangles, signed_areas(mesh.points, mesh.triangles).repeat(3)) / 3


def nodal_lengths(mesh: Mesh) -> Floats:
    """Half the length of the edges at each row of `front_nodes`."""
    return front_weights(mesh, mesh.points[front_nodes(mesh)], axisymmetric=False)


def front_weights(mesh: Mesh, front: Floats, axisymmetric: bool) -> Floats:
    """The weights of a mean along a front: by length, or by surface about an axis."""
    return Front(mesh, axisymmetric).weights(front)


def drawn_aspect(mesh: Mesh) -> float:
    """The height over the width at which the domain is drawn."""
    width, height = np.ptp(mesh.points, axis=0)
    return drawable(height / width)


def drawable(aspect: float) -> float:
    return float(np.clip(aspect, 1 / _SLENDEREST, _SLENDEREST))


def broken(pieces: list[Floats]) -> Floats:
    """Pieces of a curve as one array, with NaN where the pen lifts."""
    if not pieces:
        return np.empty(0)
    gap = np.full((1, *pieces[0].shape[1:]), np.nan)
    return np.concatenate([part for piece in pieces for part in (piece, gap)])


def axis_labels(case: Case) -> tuple[str, str]:
    length = scales_of(case).length
    x, y = axis_names(case.mesh.axisymmetric)
    return length.label(x), length.label(y)


def axis_names(axisymmetric: bool) -> tuple[str, str]:
    return ("radius x" if axisymmetric else "x", "y")
