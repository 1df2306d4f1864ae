"""The facets: a grid of its own on the bodies' outlines, which outlasts every change of mesh.

Radiosity and irradiation are linear on each facet. They are continuous along a smooth wall, and may
jump at a corner and where the region or the boundary condition changes.
"""

import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
import shapely

from stefanfast._arrays import Floats, Indices, Mask
from stefanfast._case import Case, case_error, limits
from stefanfast._mesh import Mesh
from stefanfast._mesh.mesh import OUTSIDE
from stefanfast._mesh.plane import along, arc_length, edge_lengths
from stefanfast._mesh.regions.blueprint import element_sizes
from stefanfast._mesh.regions.options import CUTTING
from stefanfast._mesh.topology import angles
from stefanfast._plant.gaps.options import FACETS
from stefanfast._plant.gaps.outlines import Rings
from stefanfast._plant.patches import Outline
from stefanfast._recent import Recent

# A surface has no boundary condition, a fixed temperature, or a condition that gives its heat.
BARE = 0
HELD = 1
COVERED = 2


@dataclass(frozen=True, eq=False)
class Facets:
    """The pieces of all outlines off the axis, in order, and the lid that surrounds them.

    Attributes
    ----------
    ends
        Shaped (facets, 2, 2), with the body on the left.
    ring, stations
        The outline of each, and how far along it both ends lie.
    labels, conditions
        The region behind each, as in `Mesh.labels`, and BARE, HELD or COVERED.
    knots
        The number of the value at each end.
    walls, wall
        The straight stretches that they were cut from, and that of each.
    void, outer
        The number of the connected space that each faces, and that of the space round the bodies.
    lid
        Facets that look inwards. What reaches them has left through an opening.
    """

    axisymmetric: bool
    rings: Rings
    ends: Floats
    ring: Indices
    stations: Floats
    labels: Indices
    conditions: Indices
    knots: Indices
    walls: Floats
    wall: Indices
    void: Indices
    outer: int
    lid: Floats


class _Walls(NamedTuple):
    """Straight stretches of one region and one condition. One that is `smooth` has no corner
    at its start."""

    ends: Floats
    stations: Floats
    ring: Indices
    labels: Indices
    conditions: Indices
    smooth: Mask


_known = Recent[Facets](FACETS.kept)
_looking = threading.Lock()


def facets_of(case: Case, mesh: Mesh) -> Facets:
    """Those of the mesh that this one was cut from. Equal geometries get the same object."""
    drawn = mesh.drawn or mesh
    edges, left, right = drawn.skeleton
    outer = right == OUTSIDE
    ends = drawn.points[edges[outer]]
    if case.mesh.axisymmetric:
        check_count(case, int(np.count_nonzero(ends[..., 0].max(axis=1) > 0)))
    else:
        check_count(case, len(ends))
    held, covered = _conditions(case, drawn)
    extent = float(np.ptp(drawn.points, axis=0).max())
    size = min(element_sizes(case, drawn)[0], FACETS.coarsest_mesh * extent)
    data = ends, left[outer], held, covered
    key = case.mesh.axisymmetric, size, *(array.tobytes() for array in data)
    with _looking:
        facets = _known.get(key, lambda: _cut(case.mesh.axisymmetric, size, *data))
    check_count(case, len(facets.ends))
    return facets


def check_count(case: Case, count: int) -> None:
    if count > limits.FACETS:
        key = "mesh.size" if case.mesh.file is None else "mesh.file"
        raise case_error(case, key, limits.too_many_facets(count))


def _conditions(case: Case, drawn: Mesh) -> list[Floats]:
    """The segments under a fixed temperature, and those under any other condition."""
    outline = Outline(drawn, [])
    held = [place for place in case.boundaries if place.temperature is not None]
    others = [place for place in case.boundaries if place.temperature is None]
    found = []
    for places in (held, [*others, *case.inputs]):
        patches = [outline.patch(place.on, place.x, place.y) for place in places if place.on]
        segments = [patch.segments(drawn.points) for patch in patches]
        found.append(np.concatenate([np.empty((0, 2, 2)), *segments]))
    return found


def _cut(
    axisymmetric: bool, size: float, edges: Floats, labels: Indices, held: Floats, covered: Floats
) -> Facets:
    rings = Rings(edges, axisymmetric)
    walls = _walls(rings, edges, labels, held, covered)
    if axisymmetric:
        off_axis = walls.ends[..., 0].max(axis=1) > 0
        walls = _Walls(*(column[off_axis] for column in walls))
    grading = _Grading(walls, size, axisymmetric)
    wall, shares = grading.divide(walls.ends)
    ends = _between(walls.ends[wall], shares)
    starts_anew = (shares[:, 0] == 0) & ~walls.smooth[wall]
    first_knots = np.arange(len(wall)) + np.cumsum(starts_anew) - 1

    cover = _cover(rings, FACETS.clearance * size, axisymmetric)
    around = shapely.get_coordinates(shapely.orient_polygons(cover, exterior_cw=True))
    sides = np.stack([around[:-1], around[1:]], axis=1)
    if axisymmetric:
        sides = sides[sides[..., 0].max(axis=1) > 0]
    side, lid_shares = grading.divide(sides)
    voids = shapely.STRtree(shapely.get_parts(cover.difference(rings.bodies)))
    return Facets(
        axisymmetric=axisymmetric,
        rings=rings,
        ends=ends,
        ring=walls.ring[wall],
        stations=_between(walls.stations[wall, :, None], shares)[..., 0],
        labels=walls.labels[wall],
        conditions=walls.conditions[wall],
        knots=first_knots[:, None] + np.arange(2),
        walls=walls.ends,
        wall=wall,
        void=voids.nearest(shapely.points(walls.ends.mean(axis=1)))[wall],
        outer=int(voids.nearest(shapely.Point(sides[0].mean(axis=0)))),
        lid=_between(sides[side], lid_shares),
    )


def _cover(rings: Rings, clearance: float, axisymmetric: bool) -> shapely.Polygon:
    """A convex body round all others, which every ray that escapes leaves exactly once."""
    points = shapely.get_coordinates(rings.bodies)
    square = clearance * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    points = np.reshape(points[:, None] + square, (-1, 2))
    if axisymmetric:
        points = np.vstack([points[points[:, 0] > 0], points * [0, 1]])
    return shapely.simplify(shapely.multipoints(points).convex_hull, clearance / 100)


def _between(ends: Floats, shares: Floats) -> Floats:
    """The places at these shares of the way. Those at 0 and 1 are the ends, to the last digit."""
    return (1 - shares[..., None]) * ends[:, :1] + shares[..., None] * ends[:, 1:]


def _walls(rings: Rings, edges: Floats, labels: Indices, held: Floats, covered: Floats) -> _Walls:
    ring_of, stations_of = rings.stations(np.concatenate([edges, held, covered]))
    nearest_edge = shapely.STRtree(shapely.linestrings(edges)).nearest
    parts = []
    for ring, line in enumerate(rings.lines):
        vertices = shapely.get_coordinates(line)
        bends = arc_length(vertices)
        cuts = np.sort(stations_of[ring_of == ring] % bends[-1], axis=None)
        cuts = cuts[np.diff(cuts, prepend=0) > rings.rounding]
        clear = bends.searchsorted(cuts - rings.rounding) == bends.searchsorted(
            cuts + rings.rounding
        )
        cuts = np.union1d(bends, cuts[clear])
        middles = shapely.points(along(vertices, (cuts[1:] + cuts[:-1]) / 2))
        conditions = np.full(len(middles), BARE)
        for condition, segments in ((COVERED, covered), (HELD, held)):
            under = shapely.dwithin(shapely.multilinestrings(segments), middles, 2 * rings.rounding)
            conditions[under] = condition
        behind = labels[nearest_edge(middles)]
        changes = (np.diff(behind, prepend=OUTSIDE) != 0) | (np.diff(conditions, prepend=BARE) != 0)
        first = np.flatnonzero(changes | np.isin(cuts[:-1], bends))
        stops = np.append(cuts[first], bends[-1])
        stations = np.column_stack([stops[:-1], stops[1:]])
        places = along(vertices, stops)
        steps = np.diff(places, axis=0)
        smooth = ~changes[first] & (angles(np.roll(steps, 1, axis=0), steps) < CUTTING.corner)
        ends = np.stack([places[:-1], places[1:]], axis=1)
        kinds = np.full(len(first), ring), behind[first], conditions[first]
        parts.append((ends, stations, *kinds, smooth))
    return _Walls(*map(np.concatenate, zip(*parts, strict=True)))


class _Grading:
    """Facets are short near corners, where shadows begin, and more so at narrow slits."""

    def __init__(self, walls: _Walls, size: float, axisymmetric: bool) -> None:
        corners = walls.ends[~walls.smooth, 0]
        self._longest = FACETS.longest * size
        # A far corner stands in where there is none.
        far = walls.ends.max(axis=(0, 1)) + self._longest / FACETS.growth
        corners = np.vstack([corners[corners[:, 0] > 0] if axisymmetric else corners, far])
        self._tree = scipy.spatial.KDTree(corners)
        room = self._tree.query(corners, k=[2])[0][:, 0]
        if axisymmetric:
            room = np.minimum(room, corners[:, 0])
        self._at_corners = np.clip(room, FACETS.shortest * size, FACETS.at_corners * size)
        self._shortest = self._at_corners.min()

    def divide(self, segments: Floats) -> tuple[Indices, Floats]:
        """For each facet its segment, and the shares of that at which it starts and stops."""
        pieces = []
        for segment, length in zip(segments, edge_lengths(segments), strict=True):
            samples = np.linspace(0, 1, 2 + int(2 * length / self._shortest))
            middles = (samples[1:, None] + samples[:-1, None]) / 2
            distance, nearest = self._tree.query(segment[0] + middles * (segment[1] - segment[0]))
            sizes = np.minimum(self._at_corners[nearest] + FACETS.growth * distance, self._longest)
            counted = np.append(0, np.cumsum(length * samples[1] / sizes))
            even = np.linspace(0, counted[-1], 1 + int(np.ceil(counted[-1] - 1e-6)))
            shares = np.interp(even, counted, samples)
            pieces.append(np.column_stack([shares[:-1], shares[1:]]))
        return np.repeat(np.arange(len(pieces)), list(map(len, pieces))), np.vstack(pieces)
