"""From nodes on walls and on the front to a mesh, whose inner nodes Gmsh places."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from stefanfast._arrays import Floats, Indices
from stefanfast._mesh.gmsh_session import generated, in_gmsh
from stefanfast._mesh.mesh import CHARGE, OUTSIDE, Mesh
from stefanfast._mesh.regions.options import CUTTING
from stefanfast._mesh.topology import (
    CrossingError,
    counter_clockwise,
    find_front,
    outer_boundary,
    place,
    renumbering,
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


class Grading(NamedTuple):
    """Sizes that grow from those of some groups of nodes, up to the largest."""

    sources: list[tuple[list[int], float]]
    largest: float


def fill(
    graph: Graph, regions: tuple[str, ...], parts: tuple[str, ...], grading: Grading | None = None
) -> tuple[Mesh, Indices]:
    """The mesh, and the number in it of each of the graph's nodes. Without a front it is liquid."""
    given = np.array(graph.points)
    faces, labels = zip(*_faces(graph, given), strict=True)
    origin = given.min(axis=0)
    unit = np.ptp(given, axis=0).max()
    graded = [index for index, label in enumerate(labels) if label <= CHARGE]
    if grading is not None:
        sources = [(nodes, round(size / unit, _DIGITS)) for nodes, size in grading.sources]
        grading = Grading(sources, round(grading.largest / unit, _DIGITS))
    scaled = np.round((given - origin) / unit, _DIGITS)
    points, blocks = in_gmsh(_triangulate, scaled, faces, grading, graded)
    points = np.vstack([given, origin + unit * points[len(given) :]])
    triangles = np.vstack(blocks)
    for node in np.setdiff1d(np.arange(len(given)), triangles):
        raise CrossingError(f"there is no room for triangles at {place(given[node])}")

    vertices, rows = renumbering(triangles)
    numbers = np.argsort(vertices)
    points = points[vertices]
    triangles = counter_clockwise(points, numbers[triangles[rows]])
    label = np.repeat(labels, [len(block) for block in blocks])[rows]
    melts = label <= CHARGE

    boundary = outer_boundary(points, triangles)
    names_at = {edge: names for nodes, *_, names in graph.walls for edge in pairwise(nodes)}
    outline = [(start, stop) for start, stop in vertices[boundary].tolist()]
    for start, _ in set(outline) - set(names_at):
        raise CrossingError(f"the triangles leave a hole at {place(points[numbers[start]])}")
    names_by_row = [names_at[edge] for edge in outline]
    mesh = Mesh(
        points,
        triangles,
        label == _SOLID,
        boundary,
        {name: np.flatnonzero([name in names for names in names_by_row]) for name in parts},
        find_front(points, triangles[melts], label[melts] == _SOLID),
        "gmsh",
        regions={name: np.flatnonzero(label == i) for i, name in enumerate(regions, start=1)},
    )
    return mesh, numbers


def _faces(graph: Graph, points: Floats) -> list[tuple[list[list[int]], int]]:
    """The rings of nodes round each face, the outer one first, and the face's label."""
    on_left: dict[tuple[int, int], int] = {}
    fronts = [(piece, _LIQUID, _SOLID, ()) for piece in graph.front]
    for nodes, left, right, _ in [*graph.walls, *fronts]:
        on_left |= dict.fromkeys(pairwise(nodes), left)
        on_left |= dict.fromkeys(pairwise(nodes[::-1]), right)
    segments = shapely.linestrings(points[[edge for edge in on_left if edge[0] < edge[1]]])
    if not shapely.multilinestrings(segments).is_simple:  # which is quicker than finding the pair
        first, second = shapely.STRtree(segments).query(segments, predicate="crosses")
        for crossing in shapely.intersection(segments[first[:1]], segments[second[:1]]):
            raise CrossingError(f"edges cross at {place(shapely.get_coordinates(crossing)[0])}")

    number = {point: node for node, point in enumerate(graph.points)}
    for node, point in enumerate(graph.points):
        if number[point] != node:
            raise CrossingError(f"two nodes coincide at {place(points[node])}")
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
    gmsh: Any,
    points: Floats,
    faces: tuple[list[list[int]], ...],
    grading: Grading | None,
    graded: list[int],
) -> tuple[Floats, list[Indices]]:
    """All points, and each face's triangles.

    Sizes spread from the given edges, but in the `graded` faces they follow any grading.
    """
    geo = gmsh.model.geo
    lines = {}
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
    if grading is not None:
        _grade(gmsh, grading)
        for index in graded:
            geo.mesh.setSizeFromBoundary(2, surfaces[index], 0)
    return generated(gmsh, surfaces)


def _grade(gmsh: Any, grading: Grading) -> None:
    gmsh.model.geo.synchronize()
    fields = gmsh.model.mesh.field
    ramps = []
    for nodes, size in grading.sources:
        distance = fields.add("Distance")
        fields.setNumbers(distance, "PointsList", [node + 1 for node in nodes])
        ramps.append(fields.add("Threshold"))
        largest = max(grading.largest, size)
        # Between two nodes the wall is nearer than either.
        settings = {"InField": distance, "SizeMin": size, "SizeMax": largest, "DistMin": size}
        settings["DistMax"] = 2 * size + (largest - size) / CUTTING.growth
        for name, value in settings.items():
            fields.setNumber(ramps[-1], name, value)
    least = fields.add("Min")
    fields.setNumbers(least, "FieldsList", ramps)
    fields.setAsBackgroundMesh(least)
