"""All the figures of a result."""

from collections.abc import Callable, Iterator
from functools import partial

from matplotlib.figure import Figure

from stefanfast._report import histories
from stefanfast._report.catalogue import GAIN, figure_names
from stefanfast._report.drawing import draw_setup
from stefanfast._report.gain_maps import draw_gain
from stefanfast._report.layout import lay_out
from stefanfast._report.shapes import draw_shapes
from stefanfast._report.style import house_style
from stefanfast._workflow.result import Result


def draw_figures(result: Result) -> Iterator[Figure]:
    """Each figure for which there are data, labelled with its name."""
    painters: dict[str, Callable[[Result], Figure]] = {
        "setup": lambda result: draw_setup(result.case, result._mesh)
    }
    if result.runs:
        painters |= {
            "deviation": histories.draw_deviation,
            "inputs": histories.draw_inputs,
            "limits": histories.draw_limits,
            "shapes": draw_shapes,
            "front": histories.draw_front,
            "steps": histories.draw_steps,
        }
    for name, gains in result.gains.items():
        painters[GAIN + name] = partial(draw_gain, gains=gains)
    for name in filter(painters.__contains__, figure_names(result.case)):
        with house_style():
            figure = lay_out(painters[name](result))
        figure.set_label(name)
        yield figure
