"""What lies between a command and the heat: bounds, a rate limit and a lag."""

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Case
from stefanfast._case.loops import setpoints


class Heaters:
    """The inputs' limits.

    Attributes
    ----------
    lowest, highest, rate, lag
        For each input. A limit that is not set is infinite.
    idle
        A value that brings little heat: zero, or the melting point for a temperature.
    lagging
        The inputs whose acting value is a state: those of `like`, then the others with a lag.
        The lag behind a setpoint is its loop's affair.
    """

    def __init__(self, case: Case, like: "Heaters | None" = None) -> None:
        inputs = case.inputs
        bounds = [heater.bounds or (-np.inf, np.inf) for heater in inputs]
        self.lowest, self.highest = np.reshape(bounds, (-1, 2)).T.astype(float)
        self.rate = np.array([heater.rate or np.inf for heater in inputs], dtype=float)
        self.lag = np.array([heater.lag for heater in inputs], dtype=float)
        is_temperature = [heater.kind in ("ambient", "setpoint") for heater in inputs]
        self.idle = np.where(is_temperature, float(case.material.melting_temperature), 0.0)
        self.lagging: Indices = np.setdiff1d(np.flatnonzero(self.lag), setpoints(case))
        if like is not None:
            self.lagging = np.append(like.lagging, np.setdiff1d(self.lagging, like.lagging))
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
