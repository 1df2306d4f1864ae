"""The figures of an estimate from a log."""

from collections.abc import Callable, Iterator

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from stefanfast._report.catalogue import SPREADS, log_figure_names
from stefanfast._report.doubt_lanes import draw_doubts
from stefanfast._report.drawing import draw_setup
from stefanfast._report.layout import lay_out
from stefanfast._report.sensor_panels import BAND, draw_constants, plot_band, titled_panels
from stefanfast._report.style import COLOURS, GREY, add_legend, house_style, new_figure
from stefanfast._store.log_study import LogStudy
from stefanfast._store.scales import scales_of

_COLOUR = COLOURS[0]


def draw_log_figures(study: LogStudy) -> Iterator[Figure]:
    """Each figure, labelled with its name."""
    painters: dict[str, Callable[[LogStudy], Figure]] = {
        "front": _draw_front,
        "doubt": lambda study: draw_doubts({"": study.estimate}, scales_of(study.case).time),
        "constants": _draw_constants,
        "misfit": _draw_misfit,
        "readings": _draw_readings,
        "commands": _draw_commands,
        "setup": lambda study: draw_setup(study.case, study.mesh, controllers=False),
    }
    for name in log_figure_names(study.case) if len(study.estimate.t) else ["setup"]:
        with house_style():
            figure = lay_out(painters[name](study))
        figure.set_label(name)
        yield figure


def _draw_front(study: LogStudy) -> Figure:
    estimate, figure = study.estimate, new_figure(5.8)
    grid = figure.add_gridspec(2, 2, height_ratios=(4, 3))
    height, spread, area = (
        figure.add_subplot(cell) for cell in (grid[0, :], grid[1, 0], grid[1, 1])
    )
    scales = scales_of(study.case)
    t = scales.time(estimate.t)
    length = scales.length
    handles: dict[str, Artist] = {}
    for axes, label, scale, values in (
        (height, "mean height of the front", length, estimate.interface),
        (spread, "spread of its position", length, estimate.spread),
        (area, "area of the solid", scales.area, estimate.solid_area),
    ):
        (handles["estimated"],) = axes.plot(t, scale(values), color=_COLOUR)
        axes.set(xlabel=scales.time.label("time t"), ylabel=scale.label(label))
    handles[BAND] = plot_band(
        height, t, length(estimate.interface), length(estimate.spread), _COLOUR
    )
    spread.set_ylim(bottom=0)
    add_legend(figure, handles)
    return figure


def _draw_constants(study: LogStudy) -> Figure:
    styles = {"estimated": {"color": _COLOUR}}
    return draw_constants(study.case, {"estimated": study.estimate}, styles, truth={})


def _draw_misfit(study: LogStudy) -> Figure:
    estimate = study.estimate
    time = scales_of(study.case).time
    figure, grid = titled_panels(estimate.sensor_names, "misfit", time)
    for axes, misfit in zip(grid, estimate.misfit.T, strict=False):
        axes.axhspan(-SPREADS, SPREADS, color=GREY, alpha=0.2, linewidth=0)
        axes.plot(time(estimate.t), misfit, ".", color=_COLOUR, markersize=2.5)
    return figure


def _draw_readings(study: LogStudy) -> Figure:
    samples = study.samples
    scales = scales_of(study.case)
    label = scales.temperature.label("reading")
    figure, grid = titled_panels(samples.sensor_names, label, scales.time)
    for axes, readings in zip(grid, samples.readings.T, strict=False):
        # Dots, since a line would not show a reading between two that are missing.
        axes.plot(scales.time(samples.t), readings, ".", color=_COLOUR, markersize=2.5)
    return figure


def _draw_commands(study: LogStudy) -> Figure:
    samples = study.samples
    scales = scales_of(study.case)
    figure, grid = titled_panels(samples.input_names, "command", scales.time)
    for axes, heater, commands in zip(grid, study.case.inputs, samples.input.T, strict=False):
        scale = scales.of_input(heater).sized(commands)
        axes.step(scales.time(samples.t), scale(commands), where="post", color=_COLOUR)
        axes.set_ylabel(scale.label(axes.get_ylabel() or "command"))
    return figure
