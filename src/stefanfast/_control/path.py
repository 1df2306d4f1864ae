"""A run's states at any time, by cubic interpolation between its own steps."""

from bisect import bisect_right

import numpy as np

from stefanfast._arrays import Floats


class Path:
    """Interpolates locally, so that it needs no memory beyond the rows of `states`."""

    def __init__(self, times: Floats, states: Floats) -> None:
        self.times, self.states = times, states
        self._times: list[float] = times.tolist()

    def state(self, t: float, bias: float = 0.0) -> Floats:
        """z(t) + bias z''(t)."""
        return self._combination(t, 1.0, 0.0, bias)

    def rate(self, t: float) -> Floats:
        return self._combination(t, 0.0, 1.0, 0.0)

    def _combination(self, t: float, *factors: float) -> Floats:
        """The sum of z, z' and z'' at t, each times its factor."""
        first = max(min(bisect_right(self._times, t) - 2, len(self._times) - 4), 0)
        nodes, weights = self._times[first : first + 4], []
        for a in nodes:
            value, slope, bow = 1.0, 0.0, 0.0  # of the Lagrange polynomial, one factor at a time
            for b in nodes:
                if b != a:
                    bow = (bow * (t - b) + 2 * slope) / (a - b)
                    slope = (slope * (t - b) + value) / (a - b)
                    value *= (t - b) / (a - b)
            weights.append(factors[0] * value + factors[1] * slope + factors[2] * bow)
        return np.dot(weights, self.states[first : first + 4])
