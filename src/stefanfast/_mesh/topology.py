"""From triangles in two phases to their boundary and their front."""

from collections.abc import Container, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from stefanfast._arrays import Floats, Indices, Mask
from stefanfast._mesh.plane import edge_lengths

# Of the largest coordinate: a wall is still straight if it was saved with six digits.
STRAIGHT = 2e-5


class MeshError(ValueError):
    """The triangles cannot serve as a mesh. The message gives the cause and the place."""


class CrossingError(MeshError):
    """Edges of a front cross a wall or each other, which shorter ones may not."""


@dataclass(frozen=True, eq=False)
class FrontPiece:
    """A connected piece of the front.

    The nodes are in order, with the solid on the right and the liquid on the left: from left to
    right in the rectangle. A closed piece does not repeat its first node.
    """

    nodes: Indices
    closed: bool


def place(point: Floats) -> str:
    """Write a point for a message."""
    return f"({point[0] + 0.0:.6g}, {point[1] + 0.0:.6g})"


def cross(a: Floats, b: Floats) -> Floats:
    """Return the cross products of plane vectors."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def angles(a: Floats, b: Floats) -> Floats:
    """Return the sizes of the angles between plane vectors."""
    return np.abs(np.arctan2(cross(a, b), np.vecdot(a, b)))


def signed_areas(points: Floats, triangles: Indices) -> Floats:
    """Return the areas, negative for clockwise triangles."""
    a, b, c = points[triangles.T]
    return cross(b - a, c - a) / 2


def sides(triangles: Indices) -> Indices:
    """Return the directed edges, three for each triangle in turn."""
    return triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def side_lengths(points: Floats, triangles: Indices) -> Floats:
    """Return the three lengths of each triangle."""
    return edge_lengths(points[sides(triangles)]).reshape(-1, 3)


def edge_codes(edges: Indices) -> Indices:
    """Return one number for each directed edge, so that sets of edges are sets of numbers."""
    return (edges[:, 0].astype(np.int64) << 32) + edges[:, 1]


def edge_rows(edges: Indices, among: Indices) -> Indices:
    """Return the row of each directed edge among others, or -1 if it is not there."""
    codes = edge_codes(among)
    order = np.argsort(codes)
    rows = order[np.searchsorted(codes[order], edge_codes(edges)) % len(codes)]
    return np.where((among[rows] == edges).all(axis=1), rows, -1)


def renumbering(triangles: Indices) -> tuple[Indices, Indices]:
    """Return orders of the vertices and of the triangles that keep neighbours close in memory."""
    edges = sides(triangles)
    vertices = reverse_cuthill_mckee(coo_array((np.ones(len(edges)), edges.T)).tocsr())
    return vertices, np.argsort(np.argsort(vertices)[triangles].min(axis=1), kind="stable")


def counter_clockwise(points: Floats, triangles: Indices) -> Indices:
    """Return the triangles turned counter-clockwise, and refuse any that has no area."""
    areas = signed_areas(points, triangles)
    longest = side_lengths(points, triangles).max(axis=1)
    for flat in points[triangles[np.abs(areas) <= 1e-7 * longest**2]]:
        raise MeshError(
            f"a triangle is degenerate: its corners {', '.join(map(place, flat))} lie on one line"
        )
    return np.where((areas > 0)[:, None], triangles, triangles[:, [0, 2, 1]])


def chained(edges: Indices, breaks: Container[int] = ()) -> Iterator[list[int]]:
    """Join directed edges into runs of their indices, which end at `breaks` or where they close."""
    starts, stops = edges.T.tolist()
    leaving = {start: index for index, start in enumerate(starts)}
    reached = set(stops)
    first = [i for i, start in enumerate(starts) if start in breaks or start not in reached]
    left = set(range(len(edges)))
    for index in (*first, *range(len(edges))):
        run = []
        while index in left:
            left.remove(index)
            run.append(index)
            stop = stops[index]
            index = -1 if stop in breaks else leaving.get(stop, -1)
        if run:
            yield run


def path_of(edges: Indices) -> Indices:
    """Return the nodes along edges that follow each other."""
    return np.append(edges[:, 0], edges[-1, 1])


def outer_boundary(points: Floats, triangles: Indices) -> Indices:
    """Return the edges of counter-clockwise triangles that have no triangle on their right."""
    edges = sides(triangles)
    codes, counts = np.unique(edge_codes(edges), return_counts=True)
    for code in codes[counts > 1]:
        ends = points[list(divmod(code, 1 << 32))]
        raise MeshError(f"triangles overlap or are folded over near {place(ends.mean(axis=0))}")
    opposite = edge_codes(edges[:, ::-1])
    return edges[codes[codes.searchsorted(opposite) % len(codes)] != opposite]


def find_front(points: Floats, triangles: Indices, solid: Mask) -> tuple[FrontPiece, ...]:
    """Chain the edges between the phases into pieces, in an order that follows the geometry."""
    edges = sides(triangles[~solid])
    edges = edges[np.isin(edges, triangles[solid]).all(axis=1)]  # few, so the next search is quick
    edges = edges[np.isin(edge_codes(edges[:, ::-1]), edge_codes(sides(triangles[solid])))]
    for ends in edges.T:
        for node in np.flatnonzero(np.bincount(ends) > 1):
            raise MeshError(f"the front branches or touches itself at {place(points[node])}")
    edges = edges[np.lexsort(points[edges[:, 0]].T[::-1])]
    pieces = []
    for run in chained(edges):
        nodes = path_of(edges[run])
        closed = bool(nodes[0] == nodes[-1])
        pieces.append(FrontPiece(nodes[:-1] if closed else nodes, closed))
    return tuple(pieces)
