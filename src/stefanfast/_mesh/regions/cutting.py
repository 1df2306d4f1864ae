"""A mesh of a domain that has a given front on its edges.

An end of the front that is close to a corner takes the corner's place. It can then slide past
without flattening a triangle, at the price of a sliver of the domain until the next mesh.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import scipy
import shapely

from stefanfast._arrays import Floats
from stefanfast._mesh.contacts import parted
from stefanfast._mesh.mesh import CHARGE, Mesh
from stefanfast._mesh.plane import (
    along,
    arc_length,
    divided,
    divisions,
    left_normals,
    normalised,
    spaced,
)
from stefanfast._mesh.regions.blueprint import Blueprint, Curve
from stefanfast._mesh.regions.filling import Grading, Graph, fill
from stefanfast._mesh.regions.lines import FrontLine, stations_by_size, turns
from stefanfast._mesh.regions.options import CUTTING
from stefanfast._mesh.regions.refinement import Refinement
from stefanfast._mesh.topology import CrossingError, cross


def cut(
    blueprint: Blueprint, lines: Sequence[FrontLine], refinement: Refinement | None = None
) -> Mesh:
    """Mesh the domain round the pieces of a front, whose ends must lie on the charge's walls.

    A refinement holds for the front too. With one there need be no front, and then all is liquid.
    """
    spacing = min(blueprint.interface_size, refinement.size if refinement else np.inf)
    for halvings in range(CUTTING.refinements):
        try:
            return _Layout(blueprint, lines, spacing / 2**halvings, refinement).mesh()
        except CrossingError:
            continue
    return _Layout(blueprint, lines, spacing / 2**CUTTING.refinements, refinement).mesh()


class _Layout:
    """Places the nodes of the front and of the walls."""

    def __init__(
        self,
        blueprint: Blueprint,
        lines: Sequence[FrontLine],
        spacing: float,
        refinement: Refinement | None,
    ) -> None:
        self._blueprint = blueprint
        self._refinement = refinement
        self._graph = Graph()
        self._tangents: dict[int, Floats] = {}
        fronts = [_resampled(line, spacing, blueprint.corners) for line in lines]
        self._tree = scipy.spatial.KDTree(np.vstack([np.empty((0, 2)), *(p for p, _ in fronts)]))
        self._spacings = np.concatenate(
            [[], *(np.full(len(p), arc_length(p)[-1] / (len(p) - 1)) for p, _ in fronts)]
        )
        self._corners: dict[int, int] = {}
        self._stops: list[dict[float, int]] = [{} for _ in blueprint.curves]
        self._ends: list[Floats] = []
        for points, closed in fronts:
            nodes = self._graph.add(points[: len(points) - closed])
            self._graph.front.append([*nodes, nodes[0]] if closed else nodes)
            if not closed:
                self._attach(nodes[0], points[0], points[1])
                self._attach(nodes[-1], points[-1], points[-2])
        for index, corner in enumerate(blueprint.corners):
            if index not in self._corners:
                self._corners[index] = self._graph.add(corner[None])[0]
        for curve, stops in zip(blueprint.curves, self._stops, strict=True):
            self._divide(curve, stops)

    def mesh(self) -> Mesh:
        drawn = self._blueprint.drawn
        mesh, numbers = fill(self._graph, tuple(drawn.regions), tuple(drawn.parts), self._grading())
        tangents = np.zeros_like(mesh.points)
        for node, tangent in self._tangents.items():
            tangents[numbers[node]] = tangent
        if not mesh.front:
            tangents[:] = 0.0
        mesher = "file" if drawn.mesher == "file" else mesh.mesher
        mesh = replace(mesh, tangents=tangents, drawn=drawn, mesher=mesher, warnings=drawn.warnings)
        return parted(mesh, self._blueprint.contacts)

    def _grading(self) -> Grading | None:
        refinement = self._refinement
        if refinement is None:
            return None
        gaps = refinement.distances(np.array(self._graph.points))
        sources = [(np.flatnonzero(gaps < refinement.size / 2).tolist(), refinement.size)]
        for piece in self._graph.front:
            line = np.array([self._graph.points[node] for node in piece])
            sources.append((piece, arc_length(line)[-1] / (len(piece) - 1)))
        return Grading(sources, self._blueprint.size)

    def _size(self, points: Floats) -> Floats:
        sizes = np.full(len(points), self._blueprint.size)
        if len(self._spacings):
            distance, nearest = self._tree.query(points)
            finest = self._spacings[nearest]
            change = CUTTING.growth * distance
            sizes = np.clip(sizes, finest - change, finest + change)
        return np.minimum(sizes, self._refinement.sizes(points)) if self._refinement else sizes

    def _attach(self, node: int, end: Floats, inner: Floats) -> None:
        """Make an end of the front a node of its wall."""
        curves = self._blueprint.curves
        place = shapely.Point(end)
        spacing = float(np.linalg.norm(inner - end))
        walls = [index for index, curve in enumerate(curves) if curve.left == CHARGE]
        wall = min(walls, key=lambda index: curves[index].line.distance(place))
        station = curves[wall].line.project(place)
        length = curves[wall].line.length
        side = int(station > length / 2)
        gap = abs(station - side * length)
        corner = curves[wall].ends[side]
        beyond = next(curves[i] for i in walls if curves[i].ends[1 - side] == corner)
        # A front that runs close along the next wall would be cut off with the corner.
        clear = beyond.line.distance(shapely.Point(inner)) > 2 * gap
        if gap < CUTTING.absorbing * spacing and clear and corner not in self._corners:
            self._corners[corner] = node
        self._stops[wall][station] = node
        self._ends.append(end)

        heading = self._blueprint.heading(end, CUTTING.heading * spacing)
        outward = (end - inner) / spacing
        if gap < CUTTING.heading * spacing and cross(outward, heading) < CUTTING.swinging:
            # The wall runs along the front here, so the end leaves it for a moment.
            cosine = np.copysign(np.sqrt(1 - CUTTING.swinging**2), outward @ heading)
            heading = cosine * outward + CUTTING.swinging * left_normals(outward)
        self._tangents[node] = heading

    def _divide(self, curve: Curve, inner: dict[float, int]) -> None:
        length = curve.line.length
        first, last = (self._corners[end] for end in curve.ends)
        stops = sorted(inner.items())
        # An end that has taken a corner's place is already the curve's first or last stop.
        if not (stops and stops[0][1] == first and stops[0][0] <= length / 2):
            stops.insert(0, (0.0, first))
        if not (stops[-1][1] == last and stops[-1][0] > length / 2):
            stops.append((length, last))
        nodes = [first]
        finest = self._spacings.min(initial=self._blueprint.size)
        finest = min(finest, self._refinement.size) if self._refinement else finest
        for (start, _), (stop, node) in pairwise(stops):
            span = np.array([start, stop])
            stations = stations_by_size(curve.points, span, self._size, finest, CUTTING.turn)
            added = self._graph.add(along(curve.points, stations[1:-1]))
            self._tangents |= zip(added, self._sliding(curve, stations), strict=True)
            nodes += [*added, node]
        self._graph.walls.append((nodes, curve.left, curve.right, curve.parts))

    def _sliding(self, curve: Curve, stations: Floats) -> Floats:
        """The tangents of the nodes between two stops, and zero for those that must rest."""
        points = along(curve.points, stations)
        tangents = normalised(points[2:] - points[:-2])
        bent = turns(points) > 1e-7
        reach = CUTTING.sliding * self._blueprint.interface_size
        for end in self._ends:
            bent &= np.linalg.norm(points[1:-1] - end, axis=1) > reach
        tangents[bent] = 0.0
        return tangents


def _resampled(line: FrontLine, spacing: float, corners: Floats) -> FrontLine:
    """Even edges, but with a node over each corner that a chord would come too close to."""
    length = arc_length(line.points)[-1]
    edges = max(divisions(length, spacing), CUTTING.fewest_edges * (1 + line.closed))
    spacing = length / edges
    even = divided(line.points, edges)
    places = shapely.points(corners)
    over = shapely.LineString(line.points).project(places)
    to_line = along(line.points, over) - corners
    to_chords = along(even, shapely.LineString(even).project(places)) - corners
    cut_off = np.vecdot(to_line, to_chords) < CUTTING.clearance * np.vecdot(to_line, to_line)
    stations = [
        np.linspace(start, stop, max(round((stop - start) / spacing), 1), endpoint=False)
        for start, stop in pairwise(spaced(over[cut_off], length, gap=spacing / 4))
    ]
    return FrontLine(along(line.points, np.concatenate([*stations, [length]])), line.closed)
