"""Places the panels of a figure by rule.

Matplotlib's constrained layout measures every label several times, which doubles the time of a
report. These figures are alike enough for fixed margins, which also align their time axes.
"""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

# The room around a panel, in inches.
_BELOW = 0.5
_ABOVE = 0.26
_RIGHT = 0.2
_GAP = 0.08
_AXIS_LABEL = 0.36
_LABEL_WIDTH = 0.2
_TICKS_BELOW = 0.28
_LETTER = 0.08
_COLOUR_BAR = 0.95
# What changes by less than this share of its size is drawn as a constant, to keep its ticks short.
_STEADY = 1e-4


def lay_out(figure: Figure) -> Figure:
    """Put each panel into its cell of the grid, below the figure's legend."""
    figure.set_layout_engine(None)
    for axes in figure.axes:
        _widen_steady(axes)
    width, height = figure.get_size_inches()
    top = 1 - sum(_height(legend) + _GAP for legend in figure.legends) / height
    left = _AXIS_LABEL + _LETTER * max(4, *map(_longest_tick, figure.axes))
    figure.subplots_adjust(left=0, bottom=0, right=1, top=top, wspace=0, hspace=0)
    for axes in figure.axes:
        x, y, across, up = axes.get_position(original=True).bounds
        right = _COLOUR_BAR if axes.child_axes else _RIGHT
        above = _ABOVE + _height(axes.get_legend())
        axes.set_position(
            (
                x + left / width,
                y + _BELOW / height,
                max(across - (left + right) / width, across / 4),
                max(up - (_BELOW + above) / height, up / 4),
            )
        )
        _place_labels(axes, left)
    return figure


def _widen_steady(axes: Axes) -> None:
    bottom, top = axes.get_ylim()
    least = _STEADY * abs(top)
    if 0 < top - bottom < least:
        axes.set_ylim(bottom - 10 * least, top + 10 * least)


def _place_labels(axes: Axes, left: float) -> None:
    """At fixed distances, or Matplotlib would measure every tick to keep clear of it."""
    inches = axes.figure.dpi_scale_trans
    panel: Any = axes.transAxes
    below = inches + ScaledTranslation(0.5, 0, panel)
    beside = inches + ScaledTranslation(0, 0.5, panel)
    axes.xaxis.set_label_coords(0, -_TICKS_BELOW, below)
    axes.yaxis.set_label_coords(_LABEL_WIDTH - left, 0, beside)


def _height(legend: Legend | None) -> float:
    return 0 if legend is None else legend.get_window_extent().height / legend.figure.dpi


def _longest_tick(axes: Axes) -> int:
    labels = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
    return max(map(len, labels), default=0)
