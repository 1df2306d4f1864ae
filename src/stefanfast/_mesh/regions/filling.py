"""From nodes on walls and on the front to a mesh, whose inner nodes Gmsh places."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from stefanfast._arrays import Floats, Indices
from stefanfast._mesh.gmsh_session import in_gmsh
from stefanfast._mesh.mesh import CHARGE, OUTSIDE, Mesh
from stefanfast._mesh.topology import (
    CrossingError,
    MeshError,
    counter_clockwise,
    edge_codes,
    find_front,
    outer_boundary,
    place,
    sides,
)

_SOLID, _LIQUID = -2, -3  # beside the labels of regions
# Gmsh sees lengths in units of the domain, rounded so that any units give the same mesh.
_DIGITS = 10


@dataclass
class Graph:
    """Nodes, and the paths through them that must be edges.

    Attributes
    ----------
    walls
        For each: its nodes, the labels on its left and right, and the names of its parts.
    front
        The nodes of each piece, with the liquid on the left.
    """

    points: list[tuple[float, float]] = field(default_factory=list)
    walls: list[tuple[list[int], int, int, tuple[str, ...]]] = field(default_factory=list)
    front: list[list[int]] = field(default_factory=list)

    def add(self, points: Floats) -> list[int]:
        self.points += map(tuple, points.tolist())
        return list(range(len(self.points) - len(points), len(self.points)))


def fill(graph: Graph, regions: tuple[str, ...], parts: tuple[str, ...]) -> tuple[Mesh, Indices]:
    """The mesh, and the number in it of each of the graph's nodes. Without a front it is liquid."""
    given = np.array(graph.points)
    faces, labels = zip(*_faces(graph, given), strict=True)
    origin, unit = given.min(axis=0), np.ptp(given, axis=0).max()
    inner, blocks = in_gmsh(_triangulate, np.round((given - origin) / unit, _DIGITS), faces)
    points, triangles = np.vstack([given, origin + unit * inner]), np.vstack(blocks)
    label = np.repeat(labels, [len(block) for block in blocks])

    # Neighbours should lie close together in memory.
    edges = sides(triangles)
    graph_of_edges = coo_array((np.ones(len(edges)), edges.T), shape=(len(points),) * 2).tocsr()
    order = reverse_cuthill_mckee(graph_of_edges + graph_of_edges.T)
    numbers = np.argsort(order)
    by_vertex = np.argsort(numbers[triangles].min(axis=1), kind="stable")
    points, triangles, label = points[order], numbers[triangles][by_vertex], label[by_vertex]

    triangles = counter_clockwise(points, triangles)
    boundary, melts = outer_boundary(points, triangles), label <= CHARGE
    on_part: dict[str, list[tuple[int, int]]] = {name: [] for name in parts}
    for nodes, _, _, names in graph.walls:
        for name in names:
            on_part[name] += pairwise(numbers[nodes].tolist())
    codes = {
        name: edge_codes(np.reshape(own, (-1, 2)).astype(int)) for name, own in on_part.items()
    }
    mesh = Mesh(
        points,
        triangles,
        label == _SOLID,
        boundary,
        {name: np.flatnonzero(np.isin(edge_codes(boundary), own)) for name, own in codes.items()},
        find_front(points, triangles[melts], label[melts] == _SOLID),
        "gmsh",
        regions={name: np.flatnonzero(label == i) for i, name in enumerate(regions, start=1)},
    )
    return mesh, numbers


def _faces(graph: Graph, points: Floats) -> list[tuple[list[list[int]], int]]:
    """The rings of nodes round each face, the outer one first, and the face's label."""
    on_left: dict[tuple[int, int], int] = {}
    for nodes, left, right in [w[:3] for w in graph.walls] + [
        (piece, _LIQUID, _SOLID) for piece in graph.front
    ]:
        on_left |= dict.fromkeys(pairwise(nodes), left) | dict.fromkeys(
            pairwise(nodes[::-1]), right
        )
    segments = shapely.linestrings(points[[edge for edge in on_left if edge[0] < edge[1]]])
    first, second = shapely.STRtree(segments).query(segments, predicate="crosses")
    for crossing in shapely.intersection(segments[first[:1]], segments[second[:1]]):
        raise CrossingError(f"edges cross at {place(shapely.get_coordinates(crossing)[0])}")

    number = {point: node for node, point in enumerate(graph.points)}
    faces = []
    for polygon in shapely.orient_polygons(shapely.get_parts(shapely.polygonize(segments))):
        rings = [[number[point] for point in ring.coords] for ring in shapely.get_rings(polygon)]
        labels = {on_left[edge] for ring in rings for edge in pairwise(ring)}
        if len(labels - {CHARGE}) > 1 or (CHARGE in labels and labels - {CHARGE, _SOLID, _LIQUID}):
            where = place(shapely.get_coordinates(polygon.representative_point())[0])
            raise CrossingError(f"the front does not part the solid from the liquid near {where}")
        if labels != {OUTSIDE}:
            faces.append((rings, min(labels)))
    return faces


def _triangulate(
    gmsh: Any, points: Floats, faces: tuple[list[list[int]], ...]
) -> tuple[Floats, list[Indices]]:
    """The points that Gmsh adds, and each face's triangles. Sizes spread from the given edges."""
    geo, lines = gmsh.model.geo, {}
    for tag, (x, y) in enumerate(points.tolist(), start=1):
        geo.addPoint(x, y, 0, tag=tag)
    for start, stop in (edge for face in faces for ring in face for edge in pairwise(ring)):
        if (start, stop) not in lines:
            lines[start, stop] = line = geo.addLine(start + 1, stop + 1)
            lines[stop, start] = -line
            geo.mesh.setTransfiniteCurve(line, 2)
    surfaces = [
        geo.addPlaneSurface([geo.addCurveLoop([lines[e] for e in pairwise(ring)]) for ring in face])
        for face in faces
    ]
    geo.synchronize()
    try:
        gmsh.model.mesh.generate(2)
    except Exception as error:  # Gmsh raises nothing more specific.
        raise MeshError(f"Gmsh failed: {error}") from None
    # Nodes come in the order of their entities, so the given points are first.
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    numbers = np.zeros(int(tags.max()) + 1, dtype=np.int64)
    numbers[tags] = np.arange(len(tags))
    blocks = [numbers[gmsh.model.mesh.getElementsByType(2, tag)[1]] for tag in surfaces]
    return coordinates.reshape(-1, 3)[len(points) :, :2], [b.reshape(-1, 3) for b in blocks]
