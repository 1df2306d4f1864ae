"""The figures over time."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator

from stefanfast._arrays import Floats, Mask
from stefanfast._case import Case
from stefanfast._case.loops import power_limits, setpoints
from stefanfast._records import Trajectory
from stefanfast._report.style import (
    COLOURS,
    INK,
    add_legend,
    line_styles,
    literal,
    new_figure,
    noisy,
    panels,
)
from stefanfast._store.fingerprints import REFERENCE, UNCONTROLLED, filtering, run_names
from stefanfast._store.scales import QUANTITIES, UnitScale, readable, scales_of
from stefanfast._store.study import Study

# More rows than this make a figure that is slow to draw and too long to read.
_MOST_INPUTS = 12
_FREE = "#cfe6d8"
_SIDES = {"at its lower bound": COLOURS[0], "at its upper bound": COLOURS[1]}


def draw_deviation(study: Study) -> Figure:
    figure = new_figure(5.2)
    (top,), (bottom,) = panels(figure, 2, 1, height_ratios=(5, 3))
    length = scales_of(study.case).length
    add_legend(figure, _plot(top, study, "deviation", length, lambda run: run.deviation))
    _plot(bottom, study, "bend", length, lambda run: run.bend)
    return figure


def draw_front(study: Study) -> Figure:
    figure = new_figure(3.2)
    scales = scales_of(study.case)
    ((left, right),) = panels(figure, 1, 2)
    for axes, name in ((left, "interface"), (right, "solid_area")):
        handles = _plot(axes, study, QUANTITIES[name][0], scales.of(name), attrgetter(name))
    add_legend(figure, handles)
    return figure


def draw_steps(study: Study) -> Figure:
    figure = new_figure(3.0)
    axes = figure.add_subplot()
    # These are compared with time.min_step, so they keep the case's own unit.
    scale = UnitScale(study.case.units.time or "")
    add_legend(figure, _plot(axes, study, "step size", scale, _steps, drawstyle="steps-pre"))
    time = study.case.time
    shortest = min([time.min_step, *(_steps(run).min() or np.inf for run in study.runs.values())])
    longest = max(shortest, time.end / time.steps)
    axes.set_ylim(shortest / 2, 2 * longest)
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if longest < 100 * shortest else (1,)))
    axes.yaxis.set_major_formatter(lambda step, _: readable(step))
    axes.minorticks_off()
    return figure


def draw_inputs(study: Study) -> Figure:
    """The disturbances, then a row for each input: its feedback beside its total."""
    case = study.case
    filters = filtering(study.case)
    shown = _busiest_inputs(study)
    scales = scales_of(case)
    disturbed = [run for name, run in study.runs.items() if name != REFERENCE]
    first = int(bool(case.disturbances and disturbed))
    without_feedback = {REFERENCE, UNCONTROLLED}
    is_controlled = bool(study.runs.keys() - without_feedback)
    # A lone input has room for both at full width, one above the other.
    tall, wide = (1, 1) if not is_controlled else (2, 1) if len(shown) == 1 else (1, 2)
    figure = new_figure(0.4 + 2.15 * (first + tall * len(shown)))
    grid = figure.add_gridspec(first + tall * len(shown), wide)
    if first:
        longest = max(disturbed, key=lambda run: run.t[-1])
        _plot_disturbances(figure.add_subplot(grid[0, :]), study, longest)
    handles: dict[str, Artist] = {}
    for row, index in enumerate(shown, first):
        heater = case.inputs[index]
        total = partial(_column, "input", index)
        scale = scales.of_input(heater).sized(*map(total, study.runs.values()))
        if is_controlled:
            feedback = partial(_column, "feedback", index)
            change = scales.of_change(scale)
            axes = figure.add_subplot(grid[row, 0], title=literal(heater.name))
            _plot(axes, study, "feedback", change, feedback, without_feedback, with_noise=filters)
        axes = figure.add_subplot(grid[row + tall - 1, -1], title=literal(heater.name))
        handles |= _plot(
            axes, study, "total input", scale, total, {UNCONTROLLED}, with_noise=filters
        )
        low, high = axes.get_ylim()
        for bound in map(scale, heater.bounds or ()):
            if low <= bound <= high:
                handles["bound"] = axes.axhline(bound, color=INK, linestyle=":", linewidth=1)
    add_legend(figure, handles)
    if len(shown) < len(case.inputs):
        figure.axes[first].set_title(f"{len(shown)} busiest of {len(case.inputs)}", loc="left")
    return figure


def draw_loops(study: Study) -> Figure:
    """A panel for the power of each of the furnace's own loops, with any limit that is near."""
    case = study.case
    heaters = [case.inputs[index] for index in setpoints(case)][:_MOST_INPUTS]
    columns = min(len(heaters), 2)
    rows = -(-len(heaters) // columns)
    figure = new_figure(0.4 + 2.15 * rows)
    powers = [values for run in study.runs.values() for values in run.power.values()]
    scale = scales_of(case).power.sized(*powers)
    handles: dict[str, Artist] = {}
    for number, heater in enumerate(heaters, start=1):
        axes = figure.add_subplot(rows, columns, number, title=literal(heater.name))
        handles |= _plot(
            axes, study, "power", scale, partial(_power, heater.name), with_noise=filtering(case)
        )
        low, high = axes.get_ylim()
        for limit in map(scale, power_limits(heater)):
            if 2 * low - high <= limit <= 2 * high - low:
                handles["limit"] = axes.axhline(limit, color=INK, linestyle=":", linewidth=1)
    add_legend(figure, handles)
    return figure


def _power(name: str, run: Trajectory) -> Floats:
    return run.power[name]


def draw_limits(study: Study) -> Figure:
    """A row for each run and bounded input, with bars where the input rests on a bound."""
    rows = [
        (run, heater.name, _at_bounds(run.input[:, index], heater.bounds))
        for run in study.runs.values()
        for index, heater in enumerate(study.case.inputs)
        if heater.bounds is not None and run.name != UNCONTROLLED
    ]
    figure = new_figure(min(1.3 + 0.24 * len(rows), 30))
    axes = figure.add_subplot()
    time = scales_of(study.case).time
    ends = [time(run.t[-1]) for run, _, _ in rows]
    axes.barh(range(len(rows)), ends, 0.7, color=_FREE)
    labels = []
    for row, (run, name, sides) in enumerate(rows):
        for resting, colour in zip(sides, _SIDES.values(), strict=True):
            spans = [(time(start), time(length)) for start, length in _spans(run, resting)]
            axes.broken_barh(spans, (row - 0.35, 0.7), color=colour, linewidth=0.4)
        share = run.step[sides[0] | sides[1]].sum() / study.case.time.end
        labels.append(literal(f"{run.name}: {name} ({share:.1%})"))
    axes.set_yticks(range(len(rows)), labels)
    axes.set(ylim=(max(len(rows), 1) - 0.5, -0.5), ylabel="time on a bound")
    time_axis(axes, study.case)
    key = {"between its bounds": _FREE} | _SIDES
    add_legend(figure, {label: Patch(color=colour) for label, colour in key.items()})
    return figure


def _plot(
    axes: Axes,
    study: Study,
    label: str,
    scale: UnitScale,
    values: Callable[[Trajectory], Floats],
    skip: Collection[str] = (),
    **options: Any,
) -> dict[str, Artist]:
    drawn = {name: scale(values(run)) for name, run in study.runs.items() if name not in skip}
    return plot_runs(axes, study, scale.label(label), drawn, **options)


def plot_runs(
    axes: Axes,
    study: Study,
    label: str,
    histories: Mapping[str, Floats],
    drawstyle: str = "default",
    with_noise: Collection[str] = (),
    ticks: int = 6,
) -> dict[str, Artist]:
    """A line for each run's history, which is in the unit of the label already."""
    styles = line_styles(run_names(study.case))
    styles |= {name: noisy(styles[name]) for name in with_noise}
    time = scales_of(study.case).time
    axes.set_ylabel(label)
    axes.locator_params(axis="y", nbins=5)  # Ticks take most of the time of a figure.
    time_axis(axes, study.case, ticks)
    return {
        name: axes.plot(time(study.runs[name].t), values, drawstyle=drawstyle, **styles[name])[0]
        for name, values in histories.items()
    }


def time_axis(axes: Axes, case: Case, ticks: int = 6) -> None:
    """The case's time along x, shaded during each disturbance that does not last all the run."""
    time = scales_of(case).time
    axes.set(xlim=(0, time(case.time.end)), xlabel=time.label("time t"))
    axes.locator_params(axis="x", nbins=ticks)
    for start, duration in {(pulse.start, pulse.duration) for pulse in case.disturbances}:
        if duration < case.time.end or start > 0:
            span = time(start), time(start + duration)
            axes.axvspan(*span, color="#f1ead8", linewidth=0, zorder=0)


def _plot_disturbances(axes: Axes, study: Study, run: Trajectory) -> None:
    """Disturbances of one kind and place share a line."""
    scales = scales_of(study.case)
    pulses = study.case.disturbances
    of_flux = [pulse.temperature is None for pulse in pulses]
    flux = scales.flux.sized(run.disturbance[:, of_flux])
    axes.set_ylabel("disturbance")
    time_axis(axes, study.case)
    sums: dict[str, Floats] = {}
    for pulse, is_flux, values in zip(pulses, of_flux, run.disturbance.T, strict=True):
        scale = flux if is_flux else scales.degrees
        label = f"{scale.label('flux' if is_flux else 'temperature')} on {pulse.on}"
        for axis, cut in (("x", pulse.x), ("y", pulse.y)):
            if cut:
                label += f", {scales.length.number(cut[0], 6)} ≤ {axis}"
                label += f" ≤ {scales.length.text(cut[1], 6)}"
        sums[label] = sums.get(label, 0) + scale(values)
    t = scales.time(run.t)
    for index, (label, values) in enumerate(sums.items()):
        dash = ("-", "--", ":")[index % 3]
        colour = (INK, *COLOURS[::-1])[index % 7]
        axes.step(t, values, color=colour, linestyle=dash, linewidth=1.2, label=literal(label))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)


def _busiest_inputs(study: Study) -> list[int]:
    activity = np.zeros(len(study.case.inputs))
    for run in study.runs.values():
        activity += run.step @ run.feedback**2
    return sorted(np.argsort(-activity, kind="stable")[:_MOST_INPUTS].tolist())


def _column(table: str, index: int, run: Trajectory) -> Floats:
    return getattr(run, table)[:, index]


def _steps(run: Trajectory) -> Floats:
    """The steps, with the first in place of the zero at t = 0."""
    return np.concatenate([run.step[1:2], run.step[1:]]) if len(run.t) > 1 else run.step


def _at_bounds(values: Floats, bounds: tuple[float, float]) -> tuple[Mask, Mask]:
    slack = 1e-9 * np.abs(values).max()
    return values <= bounds[0] + slack, values >= bounds[1] - slack


def _spans(run: Trajectory, chosen: Mask) -> list[tuple[float, float]]:
    """The start and length of each unbroken stretch of chosen steps."""
    changes = np.flatnonzero(np.diff(np.concatenate([[False], chosen[1:], [False]])))
    return [(start, end - start) for start, end in run.t[changes].reshape(-1, 2)]
