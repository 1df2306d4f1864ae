"""All the figures of a result."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from matplotlib.figure import Figure

from stefanfast._case import Case
from stefanfast._mesh import Mesh
from stefanfast._report import growth_figures, histories, sensor_figures
from stefanfast._report.blanks import blank_figures
from stefanfast._report.catalogue import GAIN, figure_names
from stefanfast._report.doubt_lanes import draw_doubts
from stefanfast._report.drawing import draw_setup
from stefanfast._report.flow_figure import draw_flow
from stefanfast._report.gain_maps import draw_gain
from stefanfast._report.layout import lay_out
from stefanfast._report.power_figure import draw_power
from stefanfast._report.section import draw_section
from stefanfast._report.sensor_tables import estimates_of, watched_estimates
from stefanfast._report.shapes import draw_shapes
from stefanfast._report.style import house_style, new_figure, to_png, write_note
from stefanfast._store.scales import scales_of
from stefanfast._store.study import Study


def setup_picture(case: Case, mesh: Mesh) -> bytes:
    """The set-up alone, as PNG."""
    with house_style():
        return to_png(lay_out(draw_setup(case, mesh)))


def draw_figures(study: Study, names: Iterable[str] | None = None) -> Iterator[Figure]:
    """Each figure for which there are data, or each of those named, labelled with its name."""
    painters: dict[str, Callable[[Study], Figure]] = {
        "setup": lambda study: draw_setup(study.case, study.mesh)
    }
    if study.runs:
        painters |= {
            "section": draw_section,
            "flow": draw_flow,
            "growth": growth_figures.draw_growth,
            "heat": growth_figures.draw_heat,
            "power": draw_power,
            "deviation": histories.draw_deviation,
            "inputs": histories.draw_inputs,
            "loops": histories.draw_loops,
            "limits": histories.draw_limits,
            "shapes": draw_shapes,
            "front": histories.draw_front,
            "steps": histories.draw_steps,
            "readings": sensor_figures.draw_readings,
        }
    if estimates_of(study):
        painters["estimate"] = sensor_figures.draw_estimates
        painters["constants"] = sensor_figures.draw_constants
    if watched_estimates(study):
        time = scales_of(study.case).time
        painters["doubt"] = lambda study: draw_doubts(watched_estimates(study), time)
    for name, gains in study.gains.items():
        painters[GAIN + name] = partial(draw_gain, gains=gains)
    for name, reason in blank_figures(study).items():
        painters[name] = partial(_draw_note, reason=reason)
    for name in filter(painters.__contains__, figure_names(study.case) if names is None else names):
        with house_style():
            figure = lay_out(painters[name](study))
        figure.set_label(name)
        yield figure


def _draw_note(study: Study, reason: str) -> Figure:
    figure = new_figure(1.2)
    write_note(figure.add_subplot(), reason)
    return figure
