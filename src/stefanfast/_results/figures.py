"""All the figures of a result."""

from collections.abc import Callable, Iterator
from functools import partial

from matplotlib.figure import Figure

from stefanfast._results import histories
from stefanfast._results.catalogue import GAIN, figure_names
from stefanfast._results.drawing import draw_setup
from stefanfast._results.gain_maps import draw_gain
from stefanfast._results.layout import lay_out
from stefanfast._results.result import Result
from stefanfast._results.shapes import draw_shapes
from stefanfast._results.style import house_style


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
