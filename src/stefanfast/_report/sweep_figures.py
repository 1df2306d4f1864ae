"""The figures of a sweep: deviation against effort, and percentile bands over time."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stefanfast._arrays import Floats
from stefanfast._report.style import (
    INK,
    add_legend,
    house_style,
    line_styles,
    literal,
    new_figure,
    panels,
)
from stefanfast._report.ticks import plain_log_ticks
from stefanfast._store.condensed import GRID
from stefanfast._store.fingerprints import REFERENCE, UNCONTROLLED
from stefanfast._store.scales import UnitScale
from stefanfast._store.series import Series, brief
from stefanfast._store.sweep_file import Bands
from stefanfast._store.sweep_table import SweepTable

Styles = Mapping[str, Mapping[str, Any]]

_MOST_LABELS = 16
_MOST_DOTS = 3000
_OUTER, _INNER = 0.18, 0.38  # The opacity of the bands.


def draw_sweep_figures(table: SweepTable, bands: Bands) -> list[Figure]:
    """Each figure for which there are data, labelled with its name."""
    styles = line_styles(dict.fromkeys(series.name for series in table.series()))
    finished = table.finished_series()
    figures = {}
    with house_style():
        if any(series.name not in (REFERENCE, UNCONTROLLED) for series in finished):
            figures["effort"] = _draw_effort(table, finished, styles)
        if bands:
            figures["bands"] = _draw_bands(table, bands, styles)
    for name, figure in figures.items():
        figure.set_label(name)
    return list(figures.values())


def _draw_effort(table: SweepTable, finished: list[Series], styles: Styles) -> Figure:
    figure = new_figure(4.6)
    runs = [series for series in finished if series.name != REFERENCE]
    for axes, measure in zip(panels(figure, 1, 2)[0], ("rms", "peak"), strict=True):
        keys = f"{measure}_feedback", f"{measure}_deviation"
        clouds = [np.array([table.column(series, key) for key in keys]) for series in runs]
        effort = table.feedback_scale.sized(*(cloud[0] for cloud in clouds))
        length = table.scales.length
        clouds = [np.array([effort(cloud[0]), length(cloud[1])]) for cloud in clouds]
        _plot_effort(axes, list(zip(runs, clouds, strict=True)), styles)
        axes.set(
            xlabel=effort.label(f"{measure} feedback"), ylabel=length.label(f"{measure} deviation")
        )
    handles: dict[str, Artist] = {
        name: Line2D([], [], marker="" if name == UNCONTROLLED else "o", **styles[name])
        for name in (series.name for series in runs)
    }
    add_legend(figure, handles)
    return figure


def _plot_effort(axes: Axes, runs: list[tuple[Series, Floats]], styles: Styles) -> None:
    """Each series' cloud is shaped (2, draws). A line joins medians along the last varied key."""
    curves = defaultdict(list)
    controlled = []
    for series, cloud in runs:
        style = styles[series.name]
        median = np.median(cloud, axis=1)
        if series.name == UNCONTROLLED:
            axes.axhline(median[1], **style)
            continue
        controlled.append(cloud)
        dots = cloud[:, : max(1, _MOST_DOTS // len(runs))]
        axes.scatter(dots[0], dots[1], s=9, color=style["color"], alpha=0.25, linewidths=0)
        curves[series.name, tuple(series.values.values())[:-1]].append(median)
        if series.values and len(runs) <= _MOST_LABELS:
            label = literal(", ".join(map(brief, series.values.values())))
            axes.annotate(label, tuple(median), (6, 5), textcoords="offset points", fontsize=8.5)
    for (name, _), medians in curves.items():
        axes.plot(*np.transpose(medians), marker="o", markeredgecolor="white", **styles[name])
    efforts, deviations = np.hstack(controlled)
    # Within one decade, the labels of a logarithmic axis would collide along x.
    axes.set_xscale("log" if 0 < 10 * efforts.min() < efforts.max() else "linear")
    axes.set_yscale("log" if deviations.min() > 0 else "linear")
    axes.margins(0.1)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            plain_log_ticks(axis)


def _band_columns(table: SweepTable, bands: Bands) -> list[tuple[str, str, UnitScale]]:
    """Two histories with their labels. The growth stands in for those that are all zero."""
    scales = table.scales
    effort = table.feedback_scale.sized(*(band["feedback"] for band in bands.values()))
    choices = [
        ("deviation", "deviation", scales.length),
        ("feedback", "|feedback|", effort),
        ("growth_rate", "growth rate", scales.speed),
        ("solid_fraction", "solid", scales.share),
    ]
    filled = [
        choice
        for choice in choices
        if any(np.nan_to_num(band[choice[0]]).any() for band in bands.values())
    ]
    return filled[:2] or choices[-1:]


def _draw_bands(table: SweepTable, bands: Bands, styles: Styles) -> Figure:
    figure = new_figure(0.7 + 1.75 * len(bands))
    columns = _band_columns(table, bands)
    time = table.scales.time
    rows = panels(figure, len(bands), len(columns))
    for row, (fingerprint, band) in zip(rows, bands.items(), strict=True):
        series = table.index.series[fingerprint]
        t = np.linspace(0, time(series.case.time.end), GRID)
        colour = styles[series.name]["color"]
        for axes, (name, label, scale) in zip(row, columns, strict=True):
            lowest, low, median, high, highest = scale(band[name])
            axes.fill_between(t, lowest, highest, color=colour, alpha=_OUTER, linewidth=0)
            axes.fill_between(t, low, high, color=colour, alpha=_INNER, linewidth=0)
            axes.plot(t, median, color=colour)
            axes.set(
                ylabel=scale.label(label), xlabel=time.label("time t") if row is rows[-1] else ""
            )
            axes.set_visible(name != "feedback" or series.name != UNCONTROLLED)
        row[0].set_title(literal(series.label), loc="left")
    key = {
        "median": Line2D([], [], color=INK),
        "25 to 75% of the draws": Patch(color=INK, alpha=_OUTER + _INNER, linewidth=0),
        "5 to 95%": Patch(color=INK, alpha=_OUTER, linewidth=0),
    }
    add_legend(figure, key)
    return figure
