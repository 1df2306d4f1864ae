"""What the figures of a simulation and of a log share: readings, bands and constants."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stefanfast._arrays import Floats
from stefanfast._case import Case, constant_of
from stefanfast._report.catalogue import SPREADS
from stefanfast._report.style import GREY, INK, add_legend, literal, new_figure, panels, shortened
from stefanfast._sampled import Estimate
from stefanfast._store.scales import UnitScale, scales_of

BAND = f"± {SPREADS} standard deviations"
# More panels than this make a figure that is slow to draw and too long to read.
_MOST_PANELS = 24
_COLUMNS, _TITLE = 3, 36


def titled_panels(
    titles: Sequence[str], quantity: str, time: UnitScale
) -> tuple[Figure, list[Axes]]:
    """A panel over time for each title, or for the first of very many."""
    shown = titles[:_MOST_PANELS]
    rows = ceil(len(shown) / _COLUMNS)
    columns = ceil(len(shown) / rows)
    figure = new_figure(0.4 + 2.15 * rows)
    grid = [axes for row in panels(figure, rows, columns) for axes in row]
    for spare in grid[len(shown) :]:
        spare.remove()
    for index, (axes, title) in enumerate(zip(grid, shown, strict=False)):
        label = "" if index % columns else quantity
        axes.set(title=literal(shortened(title, _TITLE)), xlabel=time.label("time t"), ylabel=label)
        axes.locator_params(nbins=4)
    if len(shown) < len(titles):
        grid[0].set_ylabel(f"{quantity} (the first {len(shown)} of {len(titles)})")
    return figure, grid[: len(shown)]


def plot_band(axes: Axes, t: Floats, middle: Floats, spread: Floats, colour: str) -> Artist:
    low, high = middle - SPREADS * spread, middle + SPREADS * spread
    return axes.fill_between(t, low, high, color=colour, alpha=0.2, linewidth=0)


def draw_constants(
    case: Case,
    estimates: Mapping[str, Estimate],
    styles: Mapping[str, Mapping[str, Any]],
    truth: Mapping[str, Any],
) -> Figure:
    """Each unknown constant over time, beside the case's value and the true one if it is known."""
    keys = [unknown.key for unknown in case.unknowns if unknown.key]
    time = scales_of(case).time
    figure, grid = titled_panels(keys, "estimate", time)
    handles: dict[str, Artist] = {}
    for axes, key in zip(grid, keys, strict=False):
        for name, estimate in estimates.items():
            t = time(estimate.t)
            values = estimate.unknown[key]
            (handles[name],) = axes.plot(t, values, **styles[name])
            plot_band(axes, t, values, estimate.unknown_spread[key], styles[name]["color"])
        handles["value in the case"] = axes.axhline(
            constant_of(case, key), color=GREY, linestyle=":"
        )
        if isinstance(true := truth.get(key), int | float):
            handles["true value"] = axes.axhline(true, color=INK, linestyle="--", linewidth=1)
    add_legend(figure, handles)
    return figure
