"""Ticks in the unit for reading, and without powers of ten."""

from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from stefanfast._store.scales import UnitScale, readable


class _RoundInUnit(MaxNLocator):
    def __init__(self, scale: UnitScale) -> None:
        super().__init__(4, steps=[1, 2, 2.5, 5, 10])
        self._scale = scale

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = super().tick_values(self._scale(vmin), self._scale(vmax))
        return np.divide(ticks, self._scale.factor)


def tick_in(axis: Axis, scale: UnitScale) -> None:
    """For a drawing whose points stay in the case's own unit."""
    axis.set_major_locator(_RoundInUnit(scale))
    axis.set_major_formatter(lambda value, _: scale.number(value, 8))


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers, the more of them the less it spans."""
    low, high = sorted(axis.get_view_interval())
    if high < 5 * low:
        axis.set_major_locator(MaxNLocator(5))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter(lambda value, _: readable(value, 6))
    axis.set_minor_formatter(NullFormatter())
