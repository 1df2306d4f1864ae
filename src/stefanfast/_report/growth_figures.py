"""What growers watch over time, with the limits drawn in, and the heat balance."""

from math import ceil

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stefanfast._arrays import Floats
from stefanfast._case.process_limits import TEMPERATURE
from stefanfast._records import NO_MELTING_BACK, LimitCheck, Trajectory
from stefanfast._report.histories import plot_runs, time_axis
from stefanfast._report.style import (
    INK,
    add_legend,
    line_styles,
    literal,
    new_figure,
    panels,
    shortened,
)
from stefanfast._store.fingerprints import REFERENCE, run_names
from stefanfast._store.outcome import main_run
from stefanfast._store.scales import QUANTITIES, UnitScale, scales_of
from stefanfast._store.study import Study

WATCHED = ("growth_rate", "gradient_liquid", "gradient_solid", "deflection", "hottest")
"""The histories that have a panel whether or not a limit is set on them."""

_LIMIT = "#b2182b"
_MOST_PANELS = 18
_COLUMNS = 3
_LONGEST_NAME = 36
# The share of the time at each end of a history's range that may count as peaks, and how many
# times the range of the rest they must reach to be cut off.
_BRIEF = 0.02
_TOWERING = 4.0

# A quantity, and for a temperature, which is no history of its own, the name of its limit.
_Panel = tuple[str, str]


def draw_growth(study: Study) -> Figure:
    """A panel for each watched history that has values, and for whatever else has a limit."""
    runs = study.runs.values()
    watched = [name for name in WATCHED if any(np.isfinite(getattr(r, name)).any() for r in runs)]
    limited = [
        _panel_of(check) for run in runs for check in run.limits if np.isfinite(check.value).any()
    ]
    shown = list(dict.fromkeys([*((name, "") for name in watched), *limited]))[:_MOST_PANELS]
    rows = np.array_split(range(len(shown)), ceil(len(shown) / _COLUMNS))
    figure = new_figure(0.4 + 2.6 * len(rows))
    places = [
        (len(rows), len(row), number * len(row) + column + 1)
        for number, row in enumerate(rows)
        for column in range(len(row))
    ]
    handles: dict[str, Artist] = {}
    key: dict[str, Artist] = {}
    for panel, place in zip(shown, places, strict=True):
        axes = figure.add_subplot(*place)
        histories = {run.name: _history(run, panel) for run in runs}
        scale = scales_of(study.case).of(panel[0]).sized(*histories.values())
        label = scale.label(QUANTITIES[panel[0]][0])
        drawn = {name: scale(values) for name, values in histories.items()}
        handles |= plot_runs(axes, study, label, drawn, ticks=4)
        key |= _draw_limits(axes, study, panel, scale)
        _cut_peaks(axes, study, drawn)
    add_legend(figure, handles | key)
    return figure


def draw_heat(study: Study) -> Figure:
    """The heat that has entered beside the enthalpy, and the rate at which it enters."""
    scales = scales_of(study.case)
    run = main_run(study)
    figure = new_figure(3.0)
    ((totals, flow),) = panels(figure, 1, 2)
    colour = line_styles(run_names(study.case))[run.name]["color"]
    energy = scales.energy.sized(run.heat_in, run.enthalpy)
    t = scales.time(run.t)
    (entered,) = totals.plot(t, energy(run.heat_in), color=colour, alpha=0.35, linewidth=4.5)
    (gained,) = totals.plot(t, energy(run.enthalpy), color=INK, linewidth=1)
    totals.set(ylabel=energy.label("heat"), title=literal(run.name))

    rates = np.diff(run.heat_in) / run.step[1:]
    power = scales.power.sized(np.median(np.abs(rates)))
    drawn = power(np.append(rates[0], rates))
    flow.plot(t, drawn, color=colour)
    flow.set(ylabel=power.label("net inflow of heat"), title=literal(run.name))
    _cut_peaks(flow, study, {run.name: drawn})
    for axes in (totals, flow):
        time_axis(axes, study.case, ticks=5)
        axes.locator_params(axis="y", nbins=5)
    add_legend(figure, {QUANTITIES["heat_in"][0]: entered, QUANTITIES["enthalpy"][0]: gained})
    return figure


def _panel_of(check: LimitCheck) -> _Panel:
    return check.quantity, check.name if check.quantity == TEMPERATURE else ""


def _history(run: Trajectory, panel: _Panel) -> Floats:
    """Over a place a temperature's `min` and `max` see two values, and the nearer one is drawn."""
    quantity, name = panel
    if not name:
        return getattr(run, quantity)
    checks = [check for check in run.limits if _panel_of(check) == panel]
    if not checks:
        return np.full(len(run.t), np.nan)
    rooms = [(check.value - check.bound) * _inward(check) for check in checks]
    nearest = np.nan_to_num(rooms, nan=np.inf).argmin(axis=0)
    return np.choose(nearest, [check.value for check in checks])


def _inward(check: LimitCheck) -> int:
    return 1 if check.side == "min" else -1


def _draw_limits(axes: Axes, study: Study, panel: _Panel, scale: UnitScale) -> dict[str, Artist]:
    """The bounds, the margin that the plan left, and when they held it back."""
    run = study.runs.get(REFERENCE) or main_run(study)
    t = scales_of(study.case).time(run.t)
    checks = [check for check in run.limits if _panel_of(check) == panel]
    key: dict[str, Artist] = {}
    for check in checks:
        bound = scale(check.bound)
        dash = ":" if check.name == NO_MELTING_BACK else "-"
        (line,) = axes.plot(t, bound, color=_LIMIT, linewidth=1.1, linestyle=dash, gid="bound")
        key[NO_MELTING_BACK if check.name == NO_MELTING_BACK else "limit"] = line
        if check.margin.any():
            aim = bound + _inward(check) * scale(check.margin)
            key["margin"] = axes.fill_between(t, bound, aim, color=_LIMIT, alpha=0.18, linewidth=0)
        if len(check.binding):
            spans = scales_of(study.case).time(check.binding)
            key["holds the plan back"] = axes.hlines(
                np.full(len(spans), 0.985),
                *spans.T,
                color=_LIMIT,
                linewidth=5,
                transform=axes.get_xaxis_transform(),
            )
    names = dict.fromkeys(check.name for check in checks if check.name != NO_MELTING_BACK)
    axes.set_title(literal(shortened(", ".join(names), _LONGEST_NAME)), color=_LIMIT)
    if checks:
        axes.set_ymargin(0.1)
    return key


def _cut_peaks(axes: Axes, study: Study, histories: dict[str, Floats]) -> None:
    """A front starts and ends with rates that would flatten all the rest of a chart."""
    usual = [line.get_ydata() for line in axes.lines if line.get_gid() == "bound"]
    for name, values in histories.items():
        t = study.runs[name].t
        even = np.interp(np.linspace(0, t[-1], 500), t, values)
        if np.isfinite(even).any():
            usual.append(np.nanquantile(even, [_BRIEF, 1 - _BRIEF]))
    known = np.hstack([np.empty(0), *usual])
    known = known[np.isfinite(known)]
    if not len(known):
        return
    room = np.ptp(known)
    bottom, top = axes.get_ylim()
    if 0 < _TOWERING * room < top - bottom:
        axes.set_ylim(max(bottom, known.min() - room / 2), min(top, known.max() + room / 2))
        note = "brief peaks are cut off"
        axes.text(1, 0.02, note, ha="right", fontsize=8, alpha=0.7, transform=axes.transAxes)
