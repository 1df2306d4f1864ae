"""Checks of a user's mesh: that it is in one piece where it seems to be, and its front can move."""

import numpy as np
from scipy.spatial import KDTree

from stefanfast._arrays import Floats, Indices
from stefanfast._mesh.mesh import Mesh
from stefanfast._mesh.topology import MeshFault, cross, place

# Of the largest coordinate: a wall is still straight if it was saved with six digits.
STRAIGHT = 2e-5
# How many edges on each side of the front's end must show a gentle curve, if there is one.
_REACH = 10
_JOIN = (
    "in Gmsh, let both surfaces use the same curves, or join them with BooleanFragments; "
    "elsewhere, merge the parts before meshing"
)


def check_soundness(mesh: Mesh) -> None:
    """Raise a MeshFault, with the place, for a mesh on which the front cannot be followed."""
    _check_doubled_nodes(mesh)
    _check_contact(mesh)
    for node in np.flatnonzero(np.bincount(mesh.boundary[:, 0]) > 1):
        raise MeshFault(f"the boundary touches itself at {place(mesh.points[node])}")
    following, preceding = np.full((2, len(mesh.points)), -1)
    following[mesh.boundary[:, 0]], preceding[mesh.boundary[:, 1]] = mesh.boundary.T[::-1]
    _check_slits(mesh, following)
    for piece in mesh.front:
        inner = piece.nodes if piece.closed else piece.nodes[1:-1]
        for node in inner[following[inner] >= 0]:
            raise MeshFault(f"the front touches the boundary at {place(mesh.points[node])}")
        for end in () if piece.closed else piece.nodes[[0, -1]]:
            _check_wall(mesh.points, end, preceding, following)


def _check_doubled_nodes(mesh: Mesh) -> None:
    nodes = np.unique(mesh.boundary)
    shortest = np.linalg.norm(np.diff(mesh.points[mesh.boundary], axis=1), axis=2).min()
    pairs = nodes[KDTree(mesh.points[nodes]).query_pairs(1e-3 * shortest, output_type="ndarray")]
    if not len(pairs):
        return
    across = np.diff(np.isin(pairs, mesh.triangles[mesh.solid]), axis=1)[:, 0]
    first = mesh.points[pairs[across.argmax(), 0]]
    where = f"{len(pairs)} doubled node(s), the first at {place(first)}"
    if across.any():
        raise MeshFault(f"has {where}, so the regions share no edge along the front there: {_JOIN}")
    raise MeshFault(f"has {where}, which cut a slit that no heat would cross: {_JOIN}")


def _check_contact(mesh: Mesh) -> None:
    if mesh.front:
        return
    solid, liquid = (
        mesh.points[np.unique(mesh.triangles[own])] for own in (mesh.solid, ~mesh.solid)
    )
    distance, _ = KDTree(liquid).query(solid)
    raise MeshFault(
        "the solid and the liquid share no edge, so there is no front; they come closest at "
        f"{place(solid[distance.argmin()])}: {_JOIN}"
    )


def _check_slits(mesh: Mesh, following: Indices) -> None:
    """A node in the middle of a neighbour's edge leaves a slit, at whose tip the boundary turns."""
    before, tip = mesh.boundary.T
    back, on = mesh.points[np.array([before, following[tip]])] - mesh.points[tip]
    for node in tip[np.abs(cross(back, on)) < 1e-4 * (back * on).sum(axis=1)]:
        raise MeshFault(
            f"neighbouring triangles do not share their edge at {place(mesh.points[node])} "
            f"(a hanging node): {_JOIN}"
        )


def _check_wall(points: Floats, end: int, preceding: Indices, following: Indices) -> None:
    """Refuse an end of the front that cannot slide along a straight wall."""

    def bend(*nodes: int) -> float:
        """Return how far the nodes stray from their chord, in units of the rounding noise."""
        line = points[list(nodes)] - points[nodes[0]]
        chord = float(np.linalg.norm(line[-1]))
        # Far from the origin, noise as large as the edges would hide a corner.
        noise = min(STRAIGHT * extent, 0.01 * chord)
        return float(np.abs(cross(line, line[-1])).max() / (chord * noise))

    def kinked(node: int) -> bool:
        return bend(preceding[node], node, following[node]) > 1

    extent = float(np.abs(points).max())
    wall = [preceding[end], end, following[end]]
    for _ in range(_REACH):
        wall = wall if kinked(wall[0]) else [preceding[wall[0]], *wall]
        wall = wall if kinked(wall[-1]) else [*wall, following[wall[-1]]]
    where = place(points[end])
    needed = "its ends must lie on straight walls, along which they can slide"
    if kinked(end) and not (kinked(preceding[end]) and kinked(following[end])):
        raise MeshFault(f"the front reaches a corner of the boundary at {where}: {needed}")
    if bend(*wall) > 1:
        raise MeshFault(f"the front ends on a curved wall, or in a corner, at {where}: {needed}")
