"""A run's states at any time, by cubic interpolation between its own steps."""

from bisect import bisect_right
from math import prod

import numpy as np

from stefanfast._arrays import Floats


class Path:
    """Interpolates locally, so that it needs no memory beyond the rows of `states`."""

    def __init__(self, times: Floats, states: Floats) -> None:
        self.times, self.states = times, states
        self._times: list[float] = times.tolist()

    def state(self, t: float) -> Floats:
        rows, nodes = self._stencil(t)
        weights = [prod((t - b) / (a - b) for b in nodes if b != a) for a in nodes]
        return np.dot(weights, self.states[rows])

    def rate(self, t: float) -> Floats:
        rows, nodes = self._stencil(t)
        weights = [
            sum(
                prod((t - b) / (a - b) for b in nodes if b not in (a, c)) / (a - c)
                for c in nodes
                if c != a
            )
            for a in nodes
        ]
        return np.dot(weights, self.states[rows])

    def _stencil(self, t: float) -> tuple[slice, list[float]]:
        first = max(min(bisect_right(self._times, t) - 2, len(self._times) - 4), 0)
        rows = slice(first, first + 4)
        return rows, self._times[rows]
