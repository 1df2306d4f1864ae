"""The mesh of regions that the case draws as polygons. It has no front yet."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import shapely

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Case, limits, source_of
from stefanfast._case.body import inert_regions, melts, radiates
from stefanfast._case.geometry import RECTANGLE_PARTS
from stefanfast._case.names import shown
from stefanfast._case.table import CaseError
from stefanfast._mesh.mesh import CHARGE, OUTSIDE, Mesh
from stefanfast._mesh.plane import divisions
from stefanfast._mesh.regions.filling import Graph, fill
from stefanfast._mesh.regions.joining import Gap, Joiner, slivers
from stefanfast._mesh.topology import place

_TOUCHING = 1e-7  # of the drawing's size: closer than this, two points are the same


def mesh_polygons(case: Case) -> Mesh:
    """Mesh the outlines of the regions, or the rectangle as one charge."""
    size = case.mesh.size
    names = tuple(region.name for region in inert_regions(case))
    assert size is not None
    if case.mesh.width is None:
        outlines = [np.array(region.outline) for region in case.regions]
        labels = [CHARGE if melts(case, r) else 1 + names.index(r.name) for r in case.regions]
    else:
        box = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * [case.mesh.width, case.mesh.height]
        outlines = [box]
        labels = [CHARGE]
    tolerance = _TOUCHING * np.ptp(np.vstack(outlines), axis=0).max()
    polygons = [_polygon(case, index, outline) for index, outline in enumerate(outlines)]
    joiner = Joiner(polygons)
    polygons = joiner.polygons()
    paths = [joiner.placed(np.array(part.path, dtype=float)) for part in case.parts]
    polygons = _noded(polygons, _stops(case, polygons, paths), tolerance)
    _check_overlaps(case, polygons, tolerance)
    _check_bodies(case, polygons, paths, tolerance)

    on_left: dict[tuple[tuple[float, float], ...], int] = {}
    for polygon, label in zip(polygons, labels, strict=True):
        for ring in shapely.get_rings(polygon):
            on_left |= dict.fromkeys(pairwise(ring.coords), label)
    graph = Graph()
    corners = list(dict.fromkeys(start for start, _ in on_left))
    number = dict(zip(corners, graph.add(np.array(corners)), strict=True))
    for (start, stop), left in on_left.items():
        right = on_left.get((stop, start), OUTSIDE)
        if right == OUTSIDE or (left, start) < (right, stop):
            edges = divisions(float(np.linalg.norm(np.subtract(stop, start))), size)
            inner = graph.add(np.linspace(start, stop, edges + 1)[1:-1])
            parts = () if case.mesh.width is None else (_side(start, stop),)
            graph.walls.append(([number[start], *inner, number[stop]], left, right, parts))
    mesh, _ = fill(graph, names, () if case.mesh.width is None else RECTANGLE_PARTS)
    centres = mesh.points[mesh.triangles].mean(axis=1)
    portions: dict[str, Indices] = {
        region.name: np.flatnonzero(shapely.contains_xy(polygon, centres))
        for region, polygon in zip(case.regions, polygons, strict=False)
        if melts(case, region)
    }
    origin = tuple(_joined(case, joiner.closed))
    warnings = mesh.warnings + tuple(_slivers(case, polygons))
    if radiates(case):
        advice = "If radiation is to cross a gap there, widen it beyond the last digit"
        warnings += tuple(f"{source_of(case)}: {line}. {advice}" for line in origin)
    return replace(mesh, portions=portions, origin=origin, warnings=warnings)


def _both(case: Case, gap: Gap) -> str:
    first = shown(case.regions[gap.first].name)
    second = shown(case.regions[gap.second].name)
    return f"the regions {first} and {second}"


def _joined(case: Case, gaps: list[Gap]) -> Iterator[str]:
    """A line for each pair of regions, with its widest gap."""
    widest = {(gap.first, gap.second): gap for gap in sorted(gaps, key=lambda gap: gap.width)}
    for gap in widest.values():
        where = place(np.array(gap.place))
        yield f"joined {_both(case, gap)}, which differ by {gap.width:.2g} at {where}"


def _slivers(case: Case, polygons: list[shapely.Polygon]) -> Iterator[str]:
    for gap in slivers(polygons) if len(polygons) > 1 and not radiates(case) else ():
        yield (
            f"{source_of(case)}: {_both(case, gap)} leave a sliver, about {gap.width:.2g} wide, at "
            f"{place(np.array(gap.place))}, and no heat crosses it. If they touch there, give them "
            "the same coordinates. If there is a gap, draw it as a region with its conductivity"
        )


def _side(start: tuple[float, float], stop: tuple[float, float]) -> str:
    """The part of the rectangle that a counter-clockwise edge lies on."""
    dx, dy = np.subtract(stop, start)
    if abs(dx) > abs(dy):
        return "bottom" if dx > 0 else "top"
    return "right" if dy > 0 else "left"


def _polygon(case: Case, index: int, outline: Floats) -> shapely.Polygon:
    polygon = shapely.Polygon(outline)
    if not polygon.is_valid or not polygon.area > 0:
        found = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
        where = place(np.array(found.groups(), dtype=float) if found else outline[0])
        raise CaseError(f"crosses or touches itself at {where}", "region", index, "outline")
    if case.mesh.axisymmetric and outline[:, 0].min() < 0:
        cause = (
            f"reaches x < 0 at {place(outline[outline[:, 0].argmin()])}, but with "
            "mesh.axisymmetric x is the radius: draw only the half with x >= 0"
        )
        raise CaseError(cause, "region", index, "outline")
    return shapely.remove_repeated_points(polygon)


def _stops(case: Case, polygons: list[shapely.Polygon], paths: list[Floats]) -> Floats:
    """The points that must be vertices where they lie on an outline: ends of paths and ranges."""
    stops = [np.empty((0, 2)), *paths]
    edges = np.vstack([list(pairwise(polygon.exterior.coords)) for polygon in polygons])
    fixed = [boundary for boundary in case.boundaries if boundary.temperature is not None]
    for boundary in fixed:
        for axis, levels in enumerate([boundary.x, boundary.y]):
            for level in levels or ():
                low, high = (edges[..., axis] - level).T
                crossed = low * high < 0
                share = (low[crossed] / (low - high)[crossed])[:, None]
                stops.append(edges[crossed, 0] + share * (edges[crossed, 1] - edges[crossed, 0]))
    return np.vstack(stops)


def _noded(polygons: list[shapely.Polygon], stops: Floats, gap: float) -> list[shapely.Polygon]:
    """Give polygons that touch the same vertices there, and turn them counter-clockwise."""
    points = np.vstack([shapely.get_coordinates(polygons), stops])
    tree = shapely.STRtree(shapely.points(points))
    later, earlier = tree.query(tree.geometries, predicate="dwithin", distance=gap)
    distinct = shapely.multipoints(np.delete(points, later[later > earlier], axis=0))
    return list(shapely.orient_polygons(shapely.snap(polygons, distinct, gap)))


def _check_overlaps(case: Case, polygons: list[shapely.Polygon], tolerance: float) -> None:
    for (first, one), (second, other) in combinations(enumerate(polygons), 2):
        common = one.intersection(other)
        # The sides along which they only touch must not count as the overlap's length.
        common = shapely.union_all([p for p in shapely.get_parts(common) if p.area > 0])
        if common.area > tolerance * common.length:
            where = place(shapely.get_coordinates(common.representative_point())[0])
            cause = (
                f"overlaps the region {shown(case.regions[first].name)} at {where}, by about "
                f"{2 * common.area / common.length:.2g}: where they touch, give them the same "
                "coordinates"
            )
            raise CaseError(cause, "region", second, "outline")


def _check_bodies(
    case: Case, polygons: list[shapely.Polygon], paths: list[Floats], tolerance: float
) -> None:
    """A body that stands apart needs radiation or a part, or nothing could act on it."""
    whole = shapely.union_all(polygons)
    bodies = sorted(shapely.get_parts(whole), key=lambda body: -body.area)
    parts = shapely.MultiLineString(paths)
    for number, piece in enumerate(bodies[1:], start=1):
        body = min(bodies[:number], key=piece.distance)
        has_part = parts.intersection(piece.buffer(tolerance)).length > 4 * tolerance
        if piece.distance(body) > tolerance and (radiates(case) or has_part):
            continue
        index = next(
            i for i, polygon in enumerate(polygons) if polygon.intersection(piece).area > 0
        )
        where = place(shapely.get_coordinates(shapely.shortest_line(piece, body))[0])
        cause = (
            f"shares no edge with the other regions, and comes closest at {where}, within "
            f"{piece.distance(body):.2g}"
        )
        if piece.distance(body) > tolerance:
            cause += ". If it stands apart, give the regions an emissivity, or it a [[part]]"
        raise CaseError(cause, "region", index, "outline")
    assert case.mesh.size is not None and case.mesh.interface_size is not None
    vertices = 1.2 * whole.area / (case.mesh.size * min(case.mesh.size, case.mesh.interface_size))
    if vertices + whole.length / case.mesh.size > limits.VERTICES:
        cause = f"gives about {vertices:.2g} vertices, and the limit is {limits.VERTICES:,}"
        raise CaseError(cause, "mesh", "size")
    _, low, _, high = whole.bounds
    axis = shapely.LineString([(0, low), (0, high)] if case.mesh.axisymmetric else [])
    facets = whole.boundary.difference(axis).length / case.mesh.size
    if radiates(case) and facets > limits.FACETS:
        raise CaseError(limits.too_many_facets(facets), "mesh", "size")
