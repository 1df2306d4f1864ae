"""Where the power goes: the ways in and out of the bodies, and the radiation between them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stefanfast._arrays import Floats
from stefanfast._report.histories import time_axis
from stefanfast._report.style import INK, line_styles, literal, new_figure, panels, shortened
from stefanfast._store.outcome import main_run
from stefanfast._store.scales import UnitScale, scales_of
from stefanfast._store.study import Study

_MOST_LINES = 12
_LINE = 0.2  # inches
_LONGEST_NAME = 18
_KINDS = {"input": "", "boundary": "through ", "radiation": ""}


def draw_power(study: Study) -> Figure:
    """A panel for the inputs, one for where their heat goes, and one for the radiation."""
    run = main_run(study)
    scales = scales_of(study.case)
    groups: dict[str, dict[str, Floats]] = {}
    for column, values in run.heat_flows.items():
        kind, _, name = column.partition(".")
        label = _KINDS[kind] + name if name else column
        if kind == "input":
            groups.setdefault("brought by the inputs", {})[label] = values
        elif kind == "radiation":
            groups.setdefault("net radiation absorbed", {})[label] = values
        else:
            taken = values if column == "stored" else -values
            groups.setdefault("lost or stored", {})[label] = taken
    rows = min(max(map(len, groups.values())), _MOST_LINES)
    figure = new_figure(2.9 + _LINE * rows)
    power = scales.power.sized(*run.heat_flows.values())
    (row,) = panels(figure, 1, len(groups))
    for axes, (title, flows) in zip(row, groups.items(), strict=True):
        _draw_flows(axes, scales.time(run.frames.t), flows, power)
        # Blank entries make the legends, and so the panels, equally tall.
        for _ in range(rows - len(flows)):
            axes.plot([], [], linestyle="", label=" ")
        axes.legend(title=title, loc="lower left", bbox_to_anchor=(0, 1), alignment="left")
        axes.set_ylabel(literal(power.label(f"power in {shortened(run.name, _LONGEST_NAME)}")))
        time_axis(axes, study.case, ticks=4)
    return figure


def _draw_flows(axes: Axes, t: Floats, flows: dict[str, Floats], power: UnitScale) -> None:
    """The largest flows, with their means in the legend, and the sum of any others."""
    names = sorted(flows, key=lambda name: -np.abs(flows[name]).mean())
    if len(names) > _MOST_LINES:
        others = names[_MOST_LINES - 1 :]
        flows = flows | {f"{len(others)} others": np.sum([flows[name] for name in others], axis=0)}
        names[_MOST_LINES - 1 :] = [f"{len(others)} others"]
    styles = line_styles(map(str, range(len(names)))).values()
    largest = max(np.abs(values).max() for values in flows.values())
    for name, style in zip(names, styles, strict=True):
        values = flows[name]
        mean = np.trapezoid(values, t) / t[-1] if len(t) > 1 else values[0]
        figure = power.text(mean if abs(mean) > 1e-4 * largest else 0.0)
        axes.plot(
            t, power(values), label=literal(f"{shortened(name, _LONGEST_NAME)}: {figure}"), **style
        )
    axes.axhline(0, color=INK, linewidth=0.5)
