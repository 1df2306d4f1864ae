"""The figures of a calibration."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from stefanfast._calibrated import Calibration, LogFit
from stefanfast._case import Case, constant_of
from stefanfast._report.catalogue import SPREADS, calibration_figure_names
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
from stefanfast._store.scales import Scales, scales_of

_FITTED = COLOURS[0]
_LEFT_OUT = COLOURS[1]
_LONGEST_KEY = 40
_MOST_NUMBERED = 16  # constants, beyond which a correlation has no room in its cell


def draw_calibration_figures(stated: Case, calibration: Calibration) -> Iterator[Figure]:
    """Each figure, labelled with its name."""
    scales = scales_of(stated)
    painters: dict[str, list[Callable[[], Figure]]] = {
        "constants": [partial(_draw_constants, stated, calibration)],
        "correlation": [partial(_draw_correlation, calibration)],
        "fit": [partial(_draw_fit, fit, scales) for fit in calibration.fits],
        "residual": [partial(_draw_residual, fit, scales) for fit in calibration.fits],
    }
    for section, names in calibration_figure_names(len(calibration.fits)).items():
        for name, paint in zip(names, painters[section], strict=True):
            with house_style():
                figure = paint()
            figure.set_label(name)
            yield figure


def _labels(calibration: Calibration) -> list[str]:
    return [literal(shortened(key, _LONGEST_KEY)) for key in calibration.values]


def _draw_constants(stated: Case, calibration: Calibration) -> Figure:
    priors = {unknown.key: unknown.spread for unknown in stated.unknowns}
    keys = list(calibration.values)
    units = np.array([priors[key] for key in keys], dtype=float)
    moves = np.array([calibration.values[key] - constant_of(stated, key) for key in keys]) / units
    spreads = np.array([calibration.spreads[key] for key in keys]) / units
    rows = np.arange(len(keys))
    figure = new_figure(1.2 + 0.4 * len(keys))
    axes = figure.add_subplot()
    before = axes.errorbar(0 * rows, rows - 0.14, xerr=SPREADS, fmt="o", color=GREY)
    after = axes.errorbar(moves, rows + 0.14, xerr=SPREADS * spreads, fmt="o", color=_FITTED)
    axes.set_yticks(rows, _labels(calibration))
    axes.set(xlabel="change, in the case's spreads", ylim=(len(keys) - 0.5, -0.5), xmargin=0.03)
    add_legend(figure, {"in the case": before.lines[0], "calibrated": after.lines[0]})
    return figure


def _draw_correlation(calibration: Calibration) -> Figure:
    labels = _labels(calibration)
    numbers = range(len(labels))
    figure = new_figure(min(1.0 + 0.5 * len(labels), 9.0))
    axes = figure.add_subplot()
    image = axes.imshow(calibration.correlation, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")
    axes.set_yticks(numbers, [f"{label}  {row + 1}" for row, label in enumerate(labels)])
    axes.set_xticks(numbers, [str(column + 1) for column in numbers])
    axes.grid(False)
    if len(labels) <= _MOST_NUMBERED:
        for (row, column), value in np.ndenumerate(calibration.correlation):
            colour = "white" if abs(value) > 0.6 else INK
            axes.text(column, row, f"{value:z.2f}", ha="center", va="center", color=colour)
    figure.colorbar(image, label="correlation")
    return figure


def _draw_fit(fit: LogFit, scales: Scales) -> Figure:
    t = scales.time(fit.samples.t)
    quantity = scales.temperature.label("reading")
    figure, grid = titled_panels(fit.samples.sensor_names, quantity, scales.time)
    handles: dict[str, Artist] = {}
    for sensor, axes in enumerate(grid):
        readings = fit.samples.readings[:, sensor]
        used = fit.used[:, sensor]
        left_out = ~used & ~np.isnan(readings)
        (handles["read"],) = axes.plot(t[used], readings[used], ".", color=INK, markersize=2.5)
        (handles["as the case was"],) = axes.plot(t, fit.before[:, sensor], "--", color=GREY)
        (handles["calibrated"],) = axes.plot(t, fit.after[:, sensor], color=_FITTED)
        if left_out.any():
            axes.set_ylim(axes.get_ylim())  # A broken sensor may read anything.
            (handles["left out"],) = axes.plot(
                t[left_out],
                readings[left_out].clip(*axes.get_ylim()),
                "x",
                color=_LEFT_OUT,
                markersize=3,
            )
    add_legend(figure, handles)
    return lay_out(figure)


def _draw_residual(fit: LogFit, scales: Scales) -> Figure:
    t = scales.time(fit.samples.t)
    readings = np.where(fit.used, fit.samples.readings, np.nan)
    quantity = scales.degrees.label("reading less model")
    figure, grid = titled_panels(fit.samples.sensor_names, quantity, scales.time)
    models = (
        ("with the loads that the earlier readings show", fit.predicted, GREY),
        ("under the commands alone", fit.after, _FITTED),
    )
    handles: dict[str, Artist] = {}
    for sensor, axes in enumerate(grid):
        axes.axhline(0, color=INK, linewidth=0.6)
        for label, model, colour in models:
            left = readings[:, sensor] - model[:, sensor]
            (handles[label],) = axes.plot(t, left, ".", color=colour, markersize=2.5)
    add_legend(figure, handles)
    return lay_out(figure)
