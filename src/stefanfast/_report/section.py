"""A section of the crucible: all fronts in one picture, the isotherms, and the charge close up."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from stefanfast._arrays import Floats
from stefanfast._mesh.mesh import CHARGE
from stefanfast._records import Trajectory
from stefanfast._report import geometry
from stefanfast._report.gaps import Placed, placed_at, placed_in_frame
from stefanfast._report.style import GREY, INK, WIDTH, add_legend, new_figure, panels
from stefanfast._store.fingerprints import REFERENCE
from stefanfast._store.outcome import main_run
from stefanfast._store.scales import readable, scales_of
from stefanfast._store.study import Study

_FRONTS = 10
_ISOTHERMS = 12
_WALL = "#e4e4e4"
_MARGIN = 0.03
_LABEL: dict[str, Any] = {
    "ha": "center",
    "va": "center",
    "fontsize": 7.5,
    "bbox": {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.8},
}


class SectionView:
    """Draws in the report's unit of length, and mirrors a body that reaches its axis."""

    def __init__(self, study: Study) -> None:
        self.case = study.case
        self.scales = scales_of(study.case)
        self.outline = study.mesh.drawn or study.mesh
        x = self.outline.points[:, 0]
        self.is_mirrored = study.case.mesh.axisymmetric and x.min() <= 1e-9 * x.max()
        self._sides = [np.array([side, 1]) for side in ((1, -1) if self.is_mirrored else (1,))]

    def halves(self, points: Floats) -> list[Floats]:
        return [self.scales.length(points) * side for side in self._sides]

    def box(self, charge_only: bool = False) -> tuple[Floats, Floats]:
        """The lowest and the highest corner."""
        mesh = self.outline
        vertices = np.unique(mesh.triangles[mesh.charge | (not charge_only)])
        points = np.vstack(self.halves(mesh.points[vertices]))
        return points.min(axis=0), points.max(axis=0)

    def frame(self, axes: Axes, title: str, charge_only: bool = False) -> None:
        """Set the view, and draw the outlines of the body and its regions."""
        low, high = self.box(charge_only)
        width, height = high - low
        stretch = geometry.drawable(height / width) / (height / width)
        margin = _MARGIN * (high - low)
        xlim, ylim = np.transpose([low - margin, high + margin])
        x, y = geometry.axis_labels(self.case)
        axes.set(xlim=xlim, ylim=ylim, xlabel=x, ylabel=y, aspect=stretch, title=title)
        axes.locator_params(nbins=5)
        axes.grid(False)
        pairs, left, _ = self.outline.skeleton
        edges = self.outline.points[pairs[(left == CHARGE) | (not charge_only)]]
        if self.is_mirrored:
            axes.xaxis.set_major_formatter(lambda radius, _: readable(abs(radius), 6))
            edges = edges[edges[..., 0].max(axis=1) > 1e-9 * edges[..., 0].max()]
        self.stroke(axes, edges, color="#555555", linewidth=0.8)

    def stroke(self, axes: Axes, lines: Floats, **style: Any) -> None:
        both = [line for half in self.halves(lines) for line in half]
        axes.add_collection(LineCollection(both, **style), autolim=False)

    def front(self, axes: Axes, placed: Placed, **style: Any) -> None:
        mesh, points = placed
        for path in geometry.front_paths(mesh):
            self.stroke(axes, points[geometry.front_nodes(mesh)[path]][None], **style)


def draw_section(study: Study) -> Figure:
    """Without a crucible the charge is the whole body, and needs no close-up."""
    section = SectionView(study)
    run = main_run(study)
    has_front = bool(np.isfinite(run.front).any())
    count = 1 + has_front + bool(study.mesh.regions)
    low, high = section.box()
    aspect = geometry.drawable((high - low)[1] / (high - low)[0])
    if aspect < 0.45:
        figure = new_figure(0.4 + count * (min(2.6, (WIDTH - 2) * aspect) + 0.8))
        fields = [row[0] for row in panels(figure, count, 1)]
    elif aspect < 0.9 and count == 3:
        figure = new_figure(0.4 + 2 * ((WIDTH / 2 - 0.9) * aspect + 0.8))
        grid = figure.add_gridspec(2, 2)
        fields = [figure.add_subplot(at) for at in (grid[0, 0], grid[0, 1], grid[1, :])]
    else:
        figure = new_figure(min(5.2, (WIDTH / count - 0.9) * aspect) + 1.2)
        fields = panels(figure, 1, count)[0]
    if has_front:
        add_legend(figure, _draw_fronts(fields.pop(0), section, study, run), columns=8)
    frame = geometry.middle_frame(run, study.mesh)
    placed = placed_in_frame(run, frame, study.mesh)
    temperature = run.frames.temperature[frame, : len(placed[1])]
    when = f"t = {section.scales.time.text(run.frames.t[frame])}"
    for axes, charge_only in zip(fields, (False, True), strict=False):
        name = "the charge" if charge_only else "isotherms"
        section.frame(axes, f"{section.scales.temperature.label(name)}, {when}", charge_only)
        _draw_isotherms(axes, section, placed, temperature, charge_only)
        section.front(axes, placed, color=INK, linewidth=1.8)
    return figure


def _draw_fronts(
    axes: Axes, section: SectionView, study: Study, run: Trajectory
) -> dict[str, Artist]:
    """The fronts at round times, each with its time, and the reference's dashed."""
    time = section.scales.time
    mesh = section.outline
    walls = np.concatenate(section.halves(mesh.points[mesh.triangles[~mesh.charge]]))
    axes.add_collection(PolyCollection(list(walls), color=_WALL, linewidth=0.3), autolim=False)
    with_front = run.t[np.isfinite(run.front).any(axis=(1, 2))]
    section.frame(axes, "fronts")
    first, last = time(with_front[[0, -1]])
    times = np.unique(_round_values(first, last, _FRONTS).clip(first, last))
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(times)))
    reference = study.runs.get(REFERENCE, run)
    key: dict[str, Artist] = {}
    for t, colour in zip(times, colours, strict=True):
        placed = placed_at(run, t / time.factor, study.mesh)
        if placed is None or not placed[0].front:
            continue
        section.front(axes, placed, color=colour, linewidth=1.6)
        key[f"t = {time.text(t / time.factor)}"] = Line2D([], [], color=colour, linewidth=1.6)
        planned = placed_at(reference, t / time.factor, study.mesh)
        if reference is not run and planned is not None:
            section.front(axes, planned, color=INK, linewidth=0.6, linestyle="--")
    if reference is not run:
        key[REFERENCE] = Line2D([], [], color=INK, linewidth=0.6, linestyle="--")
    return key


def _draw_isotherms(
    axes: Axes, section: SectionView, placed: Placed, temperature: Floats, charge_only: bool
) -> None:
    """Blue below the melting point and red above it."""
    mesh, points = placed
    triangles = mesh.triangles[mesh.charge] if charge_only else mesh.triangles
    melting = section.case.material.melting_temperature
    coldest = temperature[triangles].min()
    hottest = temperature[triangles].max()
    if hottest - coldest <= 1e-9 * max(abs(hottest), abs(coldest)):
        words = f"{section.scales.temperature.text(hottest)} throughout"
        axes.text(0.5, 0.5, words, ha="center", color=GREY, transform=axes.transAxes)
        return
    levels = _round_values(coldest, hottest, _ISOTHERMS)
    least = 0.3 * (hottest - coldest)
    reach = max(melting - coldest, least), max(hottest - melting, least)
    norm = TwoSlopeNorm(melting, melting - 1.4 * reach[0], melting + 1.4 * reach[1])
    halves = section.halves(points)
    copies = [triangles + side * len(points) for side in range(len(halves))]
    x, y = np.vstack(halves).T
    grid = Triangulation(x, y, np.vstack(copies))
    values = np.tile(temperature, len(halves))
    axes.tricontourf(grid, values, levels, cmap="RdBu_r", norm=norm, zorder=0)
    lines = axes.tricontour(grid, values, levels, colors=INK, linewidths=0.35, linestyles="-")
    _label_isotherms(axes, levels, lines.get_paths())


def _round_values(low: float, high: float, most: int) -> Floats:
    return np.array(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))


def _label_isotherms(axes: Axes, levels: Floats, paths: Sequence[Path]) -> None:
    """Matplotlib's own labels take longer than the picture. These keep apart along the middle."""
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    size = np.array([right - left, top - bottom])
    aspect = geometry.drawable(size[1] / size[0])
    room = np.array([0.18 * max(aspect / 1.5, 1), 0.045 / min(aspect, 1)])
    taken: list[Floats] = []
    for level, path in zip(levels, paths, strict=True):
        spots = (np.asarray(path.vertices) - (left, bottom)) / size
        for spot in spots[np.argsort(np.abs(spots[:, 0] - 0.5))]:
            is_free = all((np.abs(spot - other) > room).any() for other in taken)
            if is_free and (np.abs(spot - 0.5) < 0.46).all():
                taken.append(spot)
                axes.text(spot[0], spot[1], readable(level, 8), transform=axes.transAxes, **_LABEL)
                break
