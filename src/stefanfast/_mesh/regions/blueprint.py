"""The outlines of a mesh's regions, which every later mesh of a run must keep."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Case
from stefanfast._case.body import contact_labels
from stefanfast._case.names import find
from stefanfast._mesh.contacts import Pair
from stefanfast._mesh.mesh import CHARGE, Mesh
from stefanfast._mesh.plane import along, normalised
from stefanfast._mesh.regions.options import CUTTING
from stefanfast._mesh.topology import (
    STRAIGHT,
    angles,
    chained,
    edge_rows,
    path_of,
    side_lengths,
)


@dataclass(frozen=True, eq=False)
class Curve:
    """A stretch of wall without a corner, along which the regions and parts stay the same.

    Attributes
    ----------
    ends
        The rows of the blueprint's `corners` at which it starts and stops.
    left, right
        The labels of the regions, as in `Mesh.labels`. The charge is never on the right.
    """

    points: Floats
    ends: tuple[int, int]
    left: int
    right: int
    parts: tuple[str, ...]

    @cached_property
    def line(self) -> shapely.LineString:
        return shapely.LineString(self.points)


@dataclass(frozen=True, eq=False)
class Blueprint:
    """The curves of the mesh `drawn`, and the element sizes with which to fill them.

    `contacts` are the pairs of labels between which a mesh is parted.
    """

    drawn: Mesh
    corners: Floats
    curves: tuple[Curve, ...]
    size: float
    interface_size: float
    contacts: tuple[Pair, ...] = ()

    @cached_property
    def charge(self) -> shapely.Geometry:
        walls = [curve.points for curve in self.curves if curve.left == CHARGE]
        return shapely.build_area(shapely.MultiLineString(walls))

    @cached_property
    def rings(self) -> list[shapely.LinearRing]:
        """The charge's walls, each all the way round, with the charge on the left."""
        return list(shapely.get_rings(shapely.orient_polygons(shapely.get_parts(self.charge))))

    def chords(self, place: Floats, reach: float) -> Floats:
        """The steps along the charge's wall that lead up to a place, and on from it."""
        ring = min(self.rings, key=shapely.Point(place).distance)
        stations = ring.project(shapely.Point(place)) + reach * np.array([-1, 0, 1])
        return np.diff(along(shapely.get_coordinates(ring), stations % ring.length), axis=0)

    def heading(self, place: Floats, reach: float) -> Floats:
        """The unit vector along the charge's wall at a place, which may be a corner."""
        return normalised(self.chords(place, reach).sum(axis=0))

    @cached_property
    def walls(self) -> shapely.MultiLineString:
        return shapely.MultiLineString([curve.points for curve in self.curves])


def blueprint_of(case: Case, mesh: Mesh) -> Blueprint:
    """The blueprint of the mesh that this one was cut from, or else its own."""
    drawn = mesh.drawn or mesh
    edges, left, right = drawn.skeleton
    # The rows of the outer boundary are in the parts; other edges get a row that is in none.
    rows = edge_rows(edges, drawn.boundary)
    edges = drawn.welded[edges]
    members = [np.isin(rows, part) for part in (*drawn.parts.values(), *_fixed_ranges(case, drawn))]
    kinds = np.unique(np.column_stack([left, right, *members]), axis=0, return_inverse=True)[1]

    breaks = _corner_nodes(drawn.points, edges, kinds.ravel())
    rounding = STRAIGHT * np.ptp(drawn.points, axis=0).max()
    numbers: dict[int, int] = {}
    curves = []
    for run in chained(edges, breaks):
        nodes = path_of(edges[run])
        first = run[0]
        line = shapely.simplify(shapely.LineString(drawn.points[nodes]), rounding)
        start, stop = (numbers.setdefault(int(node), len(numbers)) for node in nodes[[0, -1]])
        parts = tuple(name for name, on in zip(drawn.parts, members, strict=False) if on[first])
        sides = int(left[first]), int(right[first])
        curves.append(Curve(shapely.get_coordinates(line), (start, stop), *sides, parts))
    corners = drawn.points[list(numbers)]
    contacts = tuple(contact_labels(case))
    return Blueprint(drawn, corners, tuple(curves), *element_sizes(case, drawn), contacts)


def element_sizes(case: Case, mesh: Mesh) -> tuple[float, float]:
    """The sizes far from the front and on it: the case's, or else those of its mesh file."""
    drawn = mesh.drawn or mesh
    size = case.mesh.size
    if size is not None:
        return size, case.mesh.interface_size or size
    lengths = side_lengths(drawn.points, drawn.triangles).mean(axis=1)
    on_front = [np.diff(drawn.points[piece.nodes], axis=0) for piece in drawn.front]
    near = np.linalg.norm(np.vstack(on_front), axis=1) if on_front else lengths[drawn.charge]
    finest = case.mesh.interface_size or float(np.median(near))
    return max(float(np.quantile(lengths, 0.9)), finest), finest


def _fixed_ranges(case: Case, mesh: Mesh) -> list[Indices]:
    """The rows of the boundary under each fixed temperature, whose ends must stay vertices."""
    middles = mesh.points[mesh.boundary].mean(axis=1)
    ranges = []
    for boundary in case.boundaries:
        if boundary.temperature is not None and (name := find(boundary.on, mesh.parts)):
            rows = mesh.parts[name]
            for values, bounds in zip(middles.T, (boundary.x, boundary.y), strict=True):
                rows = rows if bounds is None else rows[values[rows] == values[rows].clip(*bounds)]
            ranges.append(rows)
    return ranges


def _corner_nodes(points: Floats, edges: Indices, kinds: Indices) -> set[int]:
    """The nodes at which walls meet, turn sharply, or change their kind."""
    arriving, leaving = np.full((2, len(points)), -1)
    arriving[edges[:, 1]] = leaving[edges[:, 0]] = np.arange(len(edges))
    nodes, counts = np.unique(edges, return_counts=True)
    before = arriving[nodes]
    after = leaving[nodes]
    steps = points[edges[:, 1]] - points[edges[:, 0]]
    turn = angles(steps[before], steps[after])
    smooth = (counts == 2) & (np.minimum(before, after) >= 0) & (kinds[before] == kinds[after])
    return set(nodes[~smooth | (turn > CUTTING.corner)].tolist())
