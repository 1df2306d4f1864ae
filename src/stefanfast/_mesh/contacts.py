"""Gives each side of a contact its own vertices, so that the temperature can jump there."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from stefanfast._arrays import Floats, Indices, Mask
from stefanfast._kernels.remeshing import locate
from stefanfast._mesh.mesh import CHARGE, Mesh
from stefanfast._mesh.topology import edge_rows, sides

Pair = tuple[int, int]
"""The labels of two regions, the lower one first."""


def on_contact(mesh: Mesh, pair: Pair) -> Mask:
    """Which edges of the skeleton lie between these regions."""
    _, left, right = mesh.skeleton
    return (left == pair[0]) & (right == pair[1])


def parted(mesh: Mesh, pairs: Sequence[Pair]) -> Mesh:
    """The mesh with twins along these contacts. They are numbered after all other vertices.

    Triangles keep sharing a vertex if a way round it leads from one to the other across no
    contact. So the jump closes at a third region that touches both sides perfectly.
    """
    if not pairs:
        return mesh
    nodes = mesh.triangles.ravel()
    labels = np.repeat(mesh.labels, 3)
    groups = _joined_corners(mesh, pairs)
    # Each vertex stays with the group that has the lowest label, and so with the charge.
    order = np.lexsort((labels, nodes))
    keepers = groups[order[np.unique(nodes[order], return_index=True)[1]]]
    moved = groups != keepers[nodes]
    _, first, twin = np.unique(groups[moved], return_index=True, return_inverse=True)
    originals = np.append(np.arange(len(mesh.points)), nodes[moved][first])
    corners = nodes.copy()
    corners[moved] = len(mesh.points) + twin
    triangles = corners.reshape(-1, 3)
    return replace(
        mesh,
        points=mesh.points[originals],
        triangles=triangles,
        boundary=sides(triangles)[edge_rows(mesh.boundary, sides(mesh.triangles))],
        tangents=None if mesh.tangents is None else mesh.tangents[originals],
        originals=originals,
    )


def located(
    mesh: Mesh, points: Floats, places: Floats, other: Mesh | None
) -> tuple[Indices, Floats]:
    """`locate` in a mesh at these points. The nodes of an `other` one keep to their own regions.

    Those are the first of the places. Any after them are in the charge.
    """
    triangles = mesh.triangles.astype(np.uint32)
    if other is None or mesh.originals is None:
        return locate(points, triangles, places)
    labels = np.full(len(places), len(other.regions))
    labels[len(other.points) :] = CHARGE
    np.minimum.at(labels, other.triangles, other.labels[:, None])
    found = np.empty(len(places), np.int64)
    shares = np.empty((len(places), 3))
    for label in np.unique(labels):
        rows = np.flatnonzero(mesh.labels == label)
        nodes = labels == label
        among, shares[nodes] = locate(points, triangles[rows], places[nodes])
        found[nodes] = rows[among]
    return found, shares


def _joined_corners(mesh: Mesh, pairs: Sequence[Pair]) -> Indices:
    """For each corner of each triangle, a number that it shares with those that it is joined to."""
    edges = sides(mesh.triangles)
    opposite = edge_rows(edges[:, ::-1], edges)
    labels = np.repeat(mesh.labels, 3)
    between = np.sort(np.column_stack([labels, labels[opposite]]))
    is_contact = (between[:, None] == np.array(pairs)).all(axis=2).any(axis=1)
    # Edge k starts at corner k. The opposite edge ends there, at the next corner of its triangle.
    starts = np.flatnonzero((opposite >= 0) & ~is_contact)
    across = opposite[starts]
    stops = across - across % 3 + (across + 1) % 3
    links = coo_array((np.ones(len(starts)), (starts, stops)), shape=(len(edges), len(edges)))
    groups: Indices = connected_components(links, directed=False)[1]
    # Regions that only meet at a point keep that point, unless a contact ends there.
    plain = ~np.isin(edges[:, 0], edges[(opposite >= 0) & is_contact])
    return np.where(plain, len(edges) + edges[:, 0], groups)
