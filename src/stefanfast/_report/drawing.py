"""The drawing of the set-up: mesh, boundaries, inputs, disturbances and sensors."""

from collections.abc import Iterable, Sequence
from itertools import chain, cycle
from math import ceil
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.tri import Triangulation

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Case
from stefanfast._case.body import pulled_regions
from stefanfast._case.regions import Pull
from stefanfast._mesh import Mesh
from stefanfast._mesh.plane import edge_lengths
from stefanfast._report import geometry
from stefanfast._report.style import (
    COLOURS,
    GREY,
    INK,
    WIDTH,
    add_legend,
    literal,
    new_figure,
    panels,
    shortened,
)
from stefanfast._report.ticks import tick_in
from stefanfast._setup import sketch
from stefanfast._store.scales import scales_of

_SOLID = "#d3e3f1"
_LIQUID = "#fcebd5"
_REGIONS = ("#d9d9d9", "#dcebd3", "#e6dcef", "#f3f0c8", "#c9bfb5", "#cfe9e6")
_INPUT = COLOURS[1]
_DISTURBANCE = COLOURS[3]
_SENSOR = "sensor"
# The boundaries, with which outputs share a legend, take up the whole palette.
_OUTPUT_STYLES = tuple(zip(("#7b3294", "#999933", "#882255", "#332288"), "osD^", strict=True))
# The room around the domain and the offset of disturbances from it, as shares of its drawn size.
_MARGIN = 0.07
_OFFSET = 0.022
_LONGEST_NAME = 20
_LABEL = {"facecolor": "white", "edgecolor": _INPUT, "linewidth": 0.6, "pad": 1.5}


def draw_setup(case: Case, mesh: Mesh, controllers: bool = True) -> Figure:
    """One panel for the plant, one for its sensors, and one for what each controller measures."""
    places = sketch(case, mesh)
    shown = case.controllers if controllers else ()
    figure, (first, *others) = _grid(mesh, 1 + bool(case.sensors) + len(shown))
    media: list[tuple[str, Any]] = [("solid", mesh.solid), ("liquid", mesh.liquid)]
    media += mesh.regions.items()
    handles: dict[str, Artist] = {}
    for (name, rows), colour in zip(media, chain([_SOLID, _LIQUID], cycle(_REGIONS)), strict=False):
        handles[name] = Patch(color=colour)
        for axes in (first, *others):
            _fill(axes, mesh.points, mesh.triangles[rows], colour)
    for axes in (first, *others):
        handles["front"] = draw_domain(axes, case, mesh)
    first.set_title(f"{len(mesh.points):,} vertices")
    first.triplot(*mesh.points.T, mesh.triangles, color=GREY, linewidth=_hairline(mesh), zorder=1)
    handles |= _draw_boundaries(first, case, places.boundaries)
    for heater, segments in zip(case.inputs, places.inputs, strict=True):
        if heater.kind == "speed":
            continue
        handles["input"] = _stroke(first, segments, color=_INPUT, linewidth=4)
        if heater.region is None:
            _mark_ends(first, segments)
        _name_input(first, heater.name, segments)
    if case.pull is not None:
        _draw_pull(first, case, case.pull, mesh)
    for segments in places.disturbances:
        outside = segments + _OFFSET * _drawn_size(mesh) * _outward(segments)[:, None]
        handles["disturbance"] = _stroke(first, outside, color=_DISTURBANCE, linewidth=3)
    kinds = dict.fromkeys(kind for sensors in places.sensors.values() for kind, _ in sensors)
    styles = dict(zip(kinds, cycle(_OUTPUT_STYLES)))
    styles[_SENSOR] = INK, "v"
    if case.sensors:
        axes = others.pop(0)
        axes.set_title("sensors")
        handles |= _draw_marks(axes, [(_SENSOR, at) for at in places.thermometers.values()], styles)
        for name, segments in places.thermometers.items():
            _name_sensor(axes, name, segments, mesh)
    for axes, controller in zip(others, shown, strict=True):
        marks = list(places.sensors[controller.name])
        title = "outputs"
        if controller.feedback == "sensors":
            used = controller.sensors or places.thermometers
            marks += [(_SENSOR, places.thermometers[name]) for name in used]
            title = "outputs and sensors"
        axes.set_title(f"{title} of {literal(controller.name)}")
        handles |= _draw_marks(axes, marks, styles)
    add_legend(figure, handles)
    return figure


def draw_domain(axes: Axes, case: Case, mesh: Mesh) -> Artist:
    """Frame the domain, draw its outline, and draw and return the front."""
    low = mesh.points.min(axis=0)
    high = mesh.points.max(axis=0)
    margin = _MARGIN * _drawn_size(mesh)
    left, bottom = low - margin
    right, top = high + margin
    x, y = geometry.axis_labels(case)
    axes.set(
        xlim=(left, right), ylim=(bottom, top), xlabel=x, ylabel=y, aspect=margin[0] / margin[1]
    )
    length = scales_of(case).length
    for axis in (axes.xaxis, axes.yaxis):
        tick_in(axis, length)
    axes.grid(False)
    _stroke(axes, mesh.points[mesh.skeleton[0]], color=GREY, linewidth=0.8)
    front = mesh.points[geometry.front_nodes(mesh)]
    return _stroke(axes, front[geometry.front_edges(mesh)], color=INK, linewidth=1.4)


def _grid(mesh: Mesh, count: int) -> tuple[Figure, list[Axes]]:
    aspect = geometry.drawn_aspect(mesh)
    rows = ceil(count / (4 if aspect > 1.2 else 3 if aspect > 0.7 else 2 if aspect > 0.3 else 1))
    columns = ceil(count / rows)
    height = min(4.6, (WIDTH / columns - 0.9) * aspect) + 0.9
    figure = new_figure(rows * height + 0.6)
    grid = [axes for row in panels(figure, rows, columns) for axes in row]
    for spare in grid[count:]:
        spare.remove()
    return figure, grid[:count]


def _drawn_size(mesh: Mesh) -> Floats:
    """The lengths in x and in y that are drawn as long as the domain's longer side."""
    aspect = geometry.drawn_aspect(mesh)
    return np.ptp(mesh.points, axis=0) * np.array([max(aspect, 1), max(1 / aspect, 1)])


def _hairline(mesh: Mesh) -> float:
    return min(0.5, 14 / len(mesh.points) ** 0.5)


def _fill(axes: Axes, points: Floats, triangles: Indices, colour: str) -> None:
    if len(triangles):  # The contour of a constant is the triangles' outline.
        grid = Triangulation(points[:, 0], points[:, 1], triangles)
        axes.tricontourf(grid, np.zeros(len(points)), [-1, 1], colors=colour, zorder=0)


def _write(axes: Axes, name: str, spot: Floats, offset: tuple[float, float], **style: Any) -> None:
    """Write a name at an offset, in points, from its spot."""
    text = literal(shortened(name, _LONGEST_NAME))
    style.setdefault("ha", "center")
    axes.annotate(
        text, tuple(spot), offset, textcoords="offset points", va="center", fontsize=8, **style
    )


def _stroke(axes: Axes, segments: Floats, **style: Any) -> Artist:
    return axes.add_collection(LineCollection(list(segments), **style), autolim=False)


def _outward(segments: Floats) -> Floats:
    """The outward unit normals of boundary segments, which have the domain on their left."""
    along = segments[:, 1] - segments[:, 0]
    length = np.linalg.norm(along, axis=1, keepdims=True)
    return along[:, ::-1] * [1, -1] / np.where(length > 0, length, 1)


def _draw_boundaries(axes: Axes, case: Case, places: Sequence[Floats]) -> dict[str, Artist]:
    handles = {}
    for boundary, segments in zip(case.boundaries, places, strict=True):
        if boundary.temperature is not None:
            label = "fixed temperature"
            colour = COLOURS[0]
        elif boundary.flux is not None:
            label = "heat flux"
            colour = COLOURS[4]
        else:
            label = "heat transfer"
            colour = COLOURS[2]
            if boundary.emissivity is not None:
                label = "radiation"
                colour = COLOURS[5]
        handles[label] = _stroke(axes, segments, color=colour, linewidth=3)
    return handles


def _draw_pull(axes: Axes, case: Case, pull: Pull, mesh: Mesh) -> None:
    """An arrow along the largest velocity, in the middle of what is pulled."""
    times = np.linspace(0, case.time.end)
    velocities = np.column_stack([formula(t=times) for formula in pull.velocity])
    x, y = max(velocities, key=np.linalg.norm)
    angle = np.arctan2(y, x)
    pulled = mesh.triangles[np.isin(mesh.labels, pulled_regions(case))]
    names = [entry.name for entry in case.inputs if entry.kind == "speed"]
    _write(
        axes,
        names[0] if names else "pull",
        mesh.points[np.unique(pulled)].mean(axis=0),
        (-40 * np.cos(angle), -40 * np.sin(angle)),
        bbox=_LABEL,
        arrowprops={"color": _INPUT, "width": 2, "headwidth": 8},
    )


def _mark_ends(axes: Axes, segments: Floats) -> None:
    """Dot the ends of a heater, so that neighbours can be told apart."""
    corners = segments.reshape(-1, 2)
    cells = np.round((corners - corners[0]) / (1e-6 * np.ptp(corners, axis=0).max()))
    _, first, counts = np.unique(cells, axis=0, return_index=True, return_counts=True)
    axes.plot(*corners[first[counts == 1]].T, "o", color="white", mec=_INPUT, ms=4.5)


def _name_input(axes: Axes, name: str, segments: Floats) -> None:
    """Write the name along the heater, just inside its middle."""
    centre = np.average(segments.mean(axis=1), axis=0, weights=edge_lengths(segments))
    spots = np.linspace(segments[:, 0], segments[:, 1], 5)
    distances = np.linalg.norm(spots - centre, axis=2)
    spot, segment = np.unravel_index(distances.argmin(), distances.shape)
    x, y = -_outward(segments)[segment]
    rotation = 90 if abs(x) > abs(y) else 0
    _write(axes, name, spots[spot, segment], (10 * x, 10 * y), rotation=rotation, bbox=_LABEL)


def _name_sensor(axes: Axes, name: str, segments: Floats, mesh: Mesh) -> None:
    """Write the name beside the sensor, on the side of the domain's middle."""
    spot = segments[len(segments) // 2].mean(axis=0)
    x, y = (spot - mesh.points.min(axis=0)) / np.ptp(mesh.points, axis=0) - 0.5
    across = 0 if abs(x) < 0.25 else -np.sign(x)
    up = 0 if abs(y) < 0.45 else -np.sign(y)
    # A name in the middle goes a line further in, to clear those in the corners beside it.
    rise = 8 * up if across else (19 * up or 10)
    alignment = ("right", "center", "left")[int(across) + 1]
    pointer = None if across else {"arrowstyle": "-", "color": GREY, "shrinkA": 0}
    _write(axes, name, spot, (7 * across, rise), ha=alignment, arrowprops=pointer)


def _draw_marks(
    axes: Axes, marks: Iterable[tuple[str, Floats]], styles: dict[str, tuple[str, str]]
) -> dict[str, Artist]:
    handles: dict[str, Artist] = {}
    for kind, segments in marks:
        colour, marker = styles[kind]
        if np.array_equal(segments[:, 0], segments[:, 1]):
            (handles[kind],) = axes.plot(*segments[:, 0].T, marker, color=colour, mec="white", ms=8)
        else:
            handles[kind] = _stroke(axes, segments, color=colour, linewidth=4, zorder=1.9)
    return handles
