"""The figures of simulated sensors: their readings, and what the filters make of them."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stefanfast._arrays import Floats
from stefanfast._records import Trajectory
from stefanfast._report import geometry, sensor_panels
from stefanfast._report.gaps import deviation_along, placed_at
from stefanfast._report.histories import time_axis
from stefanfast._report.sensor_panels import BAND, plot_band, titled_panels
from stefanfast._report.sensor_tables import estimates_of, true_constants
from stefanfast._report.style import (
    INK,
    add_legend,
    line_styles,
    literal,
    new_figure,
    noisy,
    panels,
)
from stefanfast._store.fingerprints import REFERENCE, filtering, run_names
from stefanfast._store.scales import scales_of
from stefanfast._store.study import Study


def draw_readings(study: Study) -> Figure:
    styles = line_styles(run_names(study.case))
    styles |= {name: noisy(styles[name]) for name in filtering(study.case)}
    scales = scales_of(study.case)
    names = [sensor.name for sensor in study.case.sensors]
    figure, grid = titled_panels(names, scales.temperature.label("reading"), scales.time)
    handles: dict[str, Artist] = {}
    for column, axes in enumerate(grid):
        time_axis(axes, study.case, ticks=4)
        for name, run in study.runs.items():
            if (samples := run.samples) is not None:
                t = scales.time(samples.t)
                (handles[name],) = axes.plot(t, samples.readings[:, column], **styles[name])
    add_legend(figure, handles)
    return figure


def draw_estimates(study: Study) -> Figure:
    """A row for each filter: the estimated front against the true one, and their difference."""
    styles, estimates = line_styles(run_names(study.case)), estimates_of(study)
    figure = new_figure(0.4 + 2.7 * len(estimates))
    scales = scales_of(study.case)
    rows = panels(figure, len(estimates), 2)
    for (left, right), (name, estimate) in zip(rows, estimates.items(), strict=True):
        assert estimate.error is not None
        t = scales.time(estimate.t)
        colour = styles[name]["color"]
        true = scales.length(_mean_advance(study, study.runs[name], estimate.t))
        error = scales.length(estimate.error)
        spread = scales.length(estimate.spread)
        plot_band(left, t, true + error, spread, colour)
        left.plot(t, true + error, color=colour, linewidth=1)
        left.plot(t, true, color=INK, linewidth=1.2)
        plot_band(right, t, np.zeros_like(t), spread, colour)
        right.plot(t, error, color=colour, linewidth=1)
        for axes, label in ((left, "ahead of the reference"), (right, "estimate less truth")):
            axes.set(title=literal(name), ylabel=scales.length.label(label))
            time_axis(axes, study.case)
    colour = styles[next(iter(estimates))]["color"]
    key = {
        "true": Line2D([], [], color=INK, linewidth=1.2),
        "estimated": Line2D([], [], color=colour, linewidth=1),
        BAND: Patch(color=colour, alpha=0.2, linewidth=0),
    }
    add_legend(figure, key)
    return figure


def draw_constants(study: Study) -> Figure:
    styles = line_styles(run_names(study.case))
    truth = true_constants(study.case)
    return sensor_panels.draw_constants(study.case, estimates_of(study), styles, truth)


def _mean_advance(study: Study, run: Trajectory, times: Floats) -> Floats:
    """The front's mean distance from the reference's, positive towards the liquid."""
    advance = np.full(len(times), np.nan)
    for index, t in enumerate(times):
        placed = placed_at(run, t, study.mesh)
        reference = placed_at(study.runs[REFERENCE], t, study.mesh)
        if placed is not None and reference is not None and placed[0].front:
            (mesh, points), deviation = deviation_along(placed, reference)
            front = points[geometry.front_nodes(mesh)]
            weights = geometry.front_weights(mesh, front, study.case.mesh.axisymmetric)
            advance[index] = -np.average(deviation, weights=weights)
    return advance
