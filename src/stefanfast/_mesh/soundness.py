"""Checks of a user's mesh: that it is in one piece where it seems to be, and its front can move."""

import numpy as np
import scipy

from stefanfast._mesh.mesh import Mesh
from stefanfast._mesh.plane import edge_lengths
from stefanfast._mesh.topology import MeshError, angles, place

_JOIN = (
    "in Gmsh, let both surfaces use the same curves, or join them with BooleanFragments; "
    "elsewhere, merge the parts before meshing"
)


def check_soundness(mesh: Mesh) -> None:
    """Raise a MeshError, with the place, for a mesh on which the front cannot be followed."""
    _check_doubled_nodes(mesh)
    _check_contact(mesh)
    for node in np.flatnonzero(np.bincount(mesh.boundary[:, 0]) > 1):
        raise MeshError(f"the boundary touches itself at {place(mesh.points[node])}")
    _check_slits(mesh)
    for piece in mesh.front:
        inner = piece.nodes if piece.closed else piece.nodes[1:-1]
        for node in inner[np.isin(inner, mesh.skeleton[0])]:
            raise MeshError(f"the front touches the boundary at {place(mesh.points[node])}")


def _check_doubled_nodes(mesh: Mesh) -> None:
    nodes = np.unique(mesh.boundary)
    shortest = edge_lengths(mesh.points[mesh.boundary]).min()
    tree = scipy.spatial.KDTree(mesh.points[nodes])
    pairs = nodes[tree.query_pairs(1e-3 * shortest, output_type="ndarray")]
    if not len(pairs):
        return
    across = np.diff(np.isin(pairs, mesh.triangles[mesh.solid]), axis=1)[:, 0]
    first = mesh.points[pairs[across.argmax(), 0]]
    where = f"{len(pairs)} doubled node(s), the first at {place(first)}"
    if across.any():
        raise MeshError(f"has {where}, so the regions share no edge along the front there: {_JOIN}")
    raise MeshError(f"has {where}, which cut a slit that no heat would cross: {_JOIN}")


def _check_contact(mesh: Mesh) -> None:
    if mesh.front or not mesh.solid.any():
        return
    solid = mesh.points[np.unique(mesh.triangles[mesh.solid])]
    liquid = mesh.points[np.unique(mesh.triangles[mesh.liquid])]
    distance, _ = scipy.spatial.KDTree(liquid).query(solid)
    raise MeshError(
        "the solid and the liquid share no edge, so there is no front; they come closest at "
        f"{place(solid[distance.argmin()])}: {_JOIN}"
    )


def _check_slits(mesh: Mesh) -> None:
    """A node in the middle of a neighbour's edge leaves a slit, at whose tip the boundary turns."""
    before, tip = mesh.boundary.T
    following = np.full(len(mesh.points), -1)
    following[before] = tip
    back, on = mesh.points[[before, following[tip]]] - mesh.points[tip]
    for node in tip[angles(back, on) < 1e-4]:
        raise MeshError(
            f"neighbouring triangles do not share their edge at {place(mesh.points[node])} "
            f"(a hanging node): {_JOIN}"
        )
