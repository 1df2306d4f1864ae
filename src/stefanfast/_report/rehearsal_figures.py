"""The figures of a rehearsal."""

from collections.abc import Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from stefanfast._report.layout import lay_out
from stefanfast._report.sensor_panels import titled_panels
from stefanfast._report.style import (
    COLOURS,
    GREY,
    INK,
    add_legend,
    house_style,
    literal,
    new_figure,
    shortened,
)
from stefanfast._report.ticks import plain_log_ticks
from stefanfast._store.rehearsal import Rehearsal, label_of
from stefanfast._store.scales import scales_of

_BETTER = COLOURS[0]
_WORSE = COLOURS[1]
_HARMED = "worse than no control"
_LONGEST_LABEL = 36
_ROW = 0.19  # inches
_TALLEST = 60.0


def draw_rehearsal_figures(rehearsal: Rehearsal) -> Iterator[Figure]:
    """Each figure, labelled with its name."""
    for name, painter in (("faults", _draw_faults), ("deviation", _draw_deviation)):
        with house_style():
            figure = lay_out(painter(rehearsal))
        figure.set_label(name)
        yield figure


def _draw_faults(rehearsal: Rehearsal) -> Figure:
    rows = rehearsal.rows[1:]
    figure = new_figure(min(1.3 + _ROW * len(rows), _TALLEST))
    axes = figure.add_subplot()
    length = scales_of(rehearsal.case).length
    places = np.arange(len(rows))
    rms, uncontrolled = (
        length(np.array([row[key] for row in rows], dtype=float))
        for key in ("rms_deviation", "uncontrolled")
    )
    handles: dict[str, Artist] = {}
    worse = rms > uncontrolled
    for label, chosen, colour in ((rehearsal.run, ~worse, _BETTER), (_HARMED, worse, _WORSE)):
        if chosen.any():
            (handles[label],) = axes.plot(rms[chosen], places[chosen], "o", color=colour)
    if np.isfinite(uncontrolled).any():
        (handles["no control"],) = axes.plot(uncontrolled, places, "|", color=INK, markersize=11)
    for place in places[np.isnan(rms)]:
        where = axes.get_yaxis_transform()
        axes.text(0.005, place, "failed", color=_WORSE, va="center", transform=where)
    sizes = np.append(rms, uncontrolled)
    sizes = sizes[sizes > 0]
    if len(sizes):
        axes.set(xscale="log", xlim=(sizes.min() / 1.5, sizes.max() * 1.3))
        plain_log_ticks(axes.xaxis)
    axes.set_yticks(places, [literal(shortened(label_of(row), _LONGEST_LABEL)) for row in rows])
    axes.set(xlabel=length.label("rms deviation"), ylim=(len(rows) - 0.4, -0.6))
    axes.grid(which="minor", axis="x")
    add_legend(figure, handles)
    return figure


def _draw_deviation(rehearsal: Rehearsal) -> Figure:
    scales = scales_of(rehearsal.case)
    t = scales.time(rehearsal.t)
    uncontrolled, sound, *histories = scales.length(rehearsal.deviation)
    rows = rehearsal.rows[2:]
    kinds = list(dict.fromkeys(row["fault"] for row in rows))
    figure, grid = titled_panels(kinds, scales.length.label("deviation"), scales.time)
    handles: dict[str, Artist] = {}
    for axes in grid:
        (handles["no control"],) = axes.plot(t, uncontrolled, color=GREY)
        (handles["no fault"],) = axes.plot(t, sound, color=INK, linewidth=1.0, zorder=2.5)
    for row, history in zip(rows, histories, strict=True):
        axes = grid[kinds.index(row["fault"])]
        (handles["with a fault"],) = axes.plot(t, history, color=_BETTER, linewidth=0.8)
        axes.axvline(scales.time(row["start"]), color=GREY, linewidth=0.8, linestyle=":")
    add_legend(figure, handles)
    return figure
