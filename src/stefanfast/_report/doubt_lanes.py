"""A filter's doubt in each sensor over time, and when it was blind, as lanes of one chart."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stefanfast._control.options import WATCH
from stefanfast._report.style import COLOURS, GREY, INK, add_legend, literal, new_figure, shortened
from stefanfast._sampled import Estimate
from stefanfast._store.scales import UnitScale

_MOST_LANES = 24
_LABEL = 28
_PLAIN = UnitScale()
_HEIGHT = 0.8  # of a doubt of 1, in lanes
_DOUBT = COLOURS[1]
_NOTE: dict[str, Any] = {
    "va": "center",
    "fontsize": 8.5,
    "bbox": {"facecolor": "white", "linewidth": 0, "pad": 1},
}


def draw_doubts(estimates: Mapping[str, Estimate], time: UnitScale = _PLAIN) -> Figure:
    """A chart for each estimate, under its title."""
    lanes = [min(len(each.sensor_names), _MOST_LANES) + 1 for each in estimates.values()]
    figure = new_figure(0.4 + 0.9 * len(lanes) + 0.32 * sum(lanes))
    grid = figure.subplots(len(lanes), squeeze=False, height_ratios=lanes)[:, 0]
    for axes, (title, estimate) in zip(grid, estimates.items(), strict=True):
        _draw_lanes(axes, estimate, time)
        axes.set(title=literal(title), xlabel=time.label("time t"))
    key = {
        "doubt, from 0 to 1": Patch(color=_DOUBT, alpha=0.6, linewidth=0),
        "named above this": Line2D([], [], color=GREY, linestyle=":", linewidth=0.8),
        "blind": Patch(color=INK, alpha=0.6, linewidth=0),
    }
    add_legend(figure, key)
    return figure


def _draw_lanes(axes: Axes, estimate: Estimate, time: UnitScale) -> None:
    t = time(estimate.t)
    largest = estimate.doubt.max(axis=0)
    shown = np.sort(np.argsort(-largest, kind="stable")[:_MOST_LANES])
    floors = -np.arange(len(shown) + 1.0)
    values = [*estimate.doubt.T[shown], estimate.blind]
    colours = [_DOUBT] * len(shown) + [INK]
    for floor, value, colour in zip(floors, values, colours, strict=True):
        top = floor + _HEIGHT * value
        axes.fill_between(t, floor, top, step="post", color=colour, alpha=0.6, linewidth=0)
        axes.step(t, top, where="post", color=colour, linewidth=1, clip_on=False)
    for floor in floors[:-1]:
        axes.axhline(floor + _HEIGHT * WATCH.named, color=GREY, linestyle=":", linewidth=0.8)

    names = [literal(shortened(estimate.sensor_names[index], _LABEL)) for index in shown]
    middles = floors + _HEIGHT / 2
    axes.set_yticks(middles, [*names, "(blind)"])
    axes.set_ylim(floors[-1] - 0.2, 1.0)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False, axis="y")
    if len(shown) < len(largest):
        axes.set_ylabel(f"the {len(shown)} most doubted of {len(largest)}")

    # A sound run has only flat lines, so these say what they mean.
    notes = [f"at most {doubt:.2f}" for doubt in largest[shown]]
    count = int(estimate.blind.sum())
    notes.append(f"{count:,} of {len(estimate.t):,} samples" if count else "never")
    for middle, note in zip(middles, notes, strict=True):
        axes.text(0.008, middle, note, transform=axes.get_yaxis_transform(), **_NOTE)
