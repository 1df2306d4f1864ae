"""From triangles in two phases to their boundary and their front."""

from collections.abc import Container, Iterator

import numpy as np

from stefanfast._arrays import Floats, Indices, Mask
from stefanfast._mesh.mesh import FrontPiece

# Of the largest coordinate: a wall is still straight if it was saved with six digits.
STRAIGHT = 2e-5


class MeshError(ValueError):
    """The triangles cannot serve as a mesh. The message gives the cause and the place."""


class CrossingError(MeshError):
    """Edges of a front cross a wall or each other, which shorter ones may not."""


def place(point: Floats) -> str:
    """Write a point for a message."""
    return f"({point[0] + 0.0:.6g}, {point[1] + 0.0:.6g})"


def cross(a: Floats, b: Floats) -> Floats:
    """Return the cross products of plane vectors."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def signed_areas(points: Floats, triangles: Indices) -> Floats:
    """Return the areas, negative for clockwise triangles."""
    a, b, c = points[triangles.T]
    return cross(b - a, c - a) / 2


def sides(triangles: Indices) -> Indices:
    """Return the directed edges, three for each triangle in turn."""
    return triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def edge_codes(edges: Indices) -> Indices:
    """Return one number for each directed edge, so that sets of edges are sets of numbers."""
    return (edges[:, 0].astype(np.int64) << 32) + edges[:, 1]


def counter_clockwise(points: Floats, triangles: Indices) -> Indices:
    """Return the triangles turned counter-clockwise, and refuse any that has no area."""
    areas = signed_areas(points, triangles)
    corners = points[triangles]
    longest_squared = ((corners - np.roll(corners, 1, axis=1)) ** 2).sum(axis=2).max(axis=1)
    for flat in corners[np.abs(areas) <= 1e-7 * longest_squared]:
        raise MeshError(
            f"a triangle is degenerate: its corners {', '.join(map(place, flat))} lie on one line"
        )
    return np.where((areas > 0)[:, None], triangles, triangles[:, [0, 2, 1]])


def chained(edges: list[list[int]], breaks: Container[int] = ()) -> Iterator[list[int]]:
    """Join directed edges into runs of their indices, which end at `breaks` or where they close."""
    leaving = {start: index for index, (start, _) in enumerate(edges)}
    reached = {stop for _, stop in edges}
    first = [i for i, (start, _) in enumerate(edges) if start in breaks or start not in reached]
    left = set(range(len(edges)))
    for index in (*first, *range(len(edges))):
        run = []
        while index in left:
            left.remove(index)
            run.append(index)
            stop = edges[index][1]
            index = -1 if stop in breaks else leaving.get(stop, -1)
        if run:
            yield run


def outer_boundary(points: Floats, triangles: Indices) -> Indices:
    """Return the edges of counter-clockwise triangles that have no triangle on their right."""
    edges = sides(triangles)
    codes, counts = np.unique(edge_codes(edges), return_counts=True)
    for code in codes[counts > 1]:
        ends = points[list(divmod(code, 1 << 32))]
        raise MeshError(f"triangles overlap or are folded over near {place(ends.mean(axis=0))}")
    return edges[~np.isin(edge_codes(edges[:, ::-1]), codes)]


def find_front(points: Floats, triangles: Indices, solid: Mask) -> tuple[FrontPiece, ...]:
    """Chain the edges between the phases into pieces, in an order that follows the geometry."""
    edges = sides(triangles[~solid])
    edges = edges[np.isin(edge_codes(edges[:, ::-1]), edge_codes(sides(triangles[solid])))]
    for ends in edges.T:
        for node in np.flatnonzero(np.bincount(ends) > 1):
            raise MeshError(f"the front branches or touches itself at {place(points[node])}")
    edges = edges[np.lexsort(points[edges[:, 0]].T[::-1])]
    following = dict(edges.tolist())
    open_starts = edges[~np.isin(edges[:, 0], edges[:, 1]), 0].tolist()
    pieces = []
    for start in (*open_starts, *following):
        if start in following:
            nodes = [start]
            while nodes[-1] in following:
                nodes.append(following.pop(nodes[-1]))
            closed = nodes[-1] == start
            pieces.append(FrontPiece(np.array(nodes[:-1] if closed else nodes), closed))
    return tuple(pieces)
