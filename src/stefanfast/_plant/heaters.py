"""What lies between a command and the heat: bounds, a rate limit and a lag."""

from collections.abc import Sequence

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Input


class Heaters:
    """The inputs' limits. With a lag, the value a that acts follows the command: lag a' = u - a.

    Attributes
    ----------
    lowest, highest, rate, lag
        For each input. A limit that is not set is infinite.
    lagging
        The inputs whose acting value is a state: those with a lag, and those of `also`.
    """

    def __init__(self, inputs: Sequence[Input], also: Indices | None = None) -> None:
        bounds = [heater.bounds or (-np.inf, np.inf) for heater in inputs]
        self.lowest, self.highest = np.reshape(bounds, (-1, 2)).T.astype(float)
        self.rate = np.array([heater.rate or np.inf for heater in inputs], dtype=float)
        self.lag = np.array([heater.lag for heater in inputs], dtype=float)
        self.lagging: Indices = np.flatnonzero(self.lag)
        if also is not None:
            self.lagging = np.union1d(self.lagging, also)
        self._limited = np.flatnonzero(np.isfinite(self.rate))

    def reach(self, u: Floats, time: float) -> tuple[Floats, Floats]:
        """The lowest and highest commands that can follow u after some time."""
        if not len(self._limited):
            return self.lowest, self.highest
        change = np.full(len(u), np.inf)
        change[self._limited] = self.rate[self._limited] * time
        return np.maximum(self.lowest, u - change), np.minimum(self.highest, u + change)

    def within_bounds(self, u: Floats) -> Floats:
        return np.clip(u, self.lowest, self.highest)

    def acting(self, u: Floats, lagging: Floats) -> Floats:
        """The values that heat the body, from the commands and the heaters' states."""
        if not len(self.lagging):
            return u
        values = np.array(u, dtype=float)
        values[self.lagging] = lagging
        return values
