"""A run's states at any time, by cubic interpolation between its own steps."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._linalg.lagrange import mixed_weights


class DenseOutput:
    """Interpolates locally, so that it needs no memory beyond the rows of `states`.

    The run has a kink at each of `jumps`, so no cubic reaches across one.
    """

    def __init__(self, times: Floats, states: Floats, jumps: Iterable[float] = ()) -> None:
        self.times, self.states = times, states
        self._times: list[float] = times.tolist()
        self._rows = {t: row for row, t in enumerate(self._times)}
        kinks = {int(np.abs(times - jump).argmin()) for jump in jumps}
        self._kinks = sorted({0, *kinks, len(times) - 1})

    def state(self, t: float, bias: float = 0.0) -> Floats:
        """z(t) + bias z''(t)."""
        if not bias and t in self._rows:
            return self.states[self._rows[t]].copy()
        return self._combination(t, 1.0, 0.0, bias)

    def rate(self, t: float) -> Floats:
        return self._combination(t, 0.0, 1.0, 0.0)

    def step_at(self, t: float) -> int:
        """The number of the step that holds t, or starts there."""
        return bisect_right(self._times, t, 1, len(self._times) - 1) - 1

    def starts_afresh(self, step: int) -> bool:
        """Whether a step starts at a kink, or at the start of the run."""
        return step in self._kinks

    def third_difference(self, step: int) -> Floats | None:
        """τ³ z''' in a step of length τ, or None if too few steps lie between the kinks."""
        rows = self._stencils[step]
        nodes, cube = self._times[rows], (self._times[step + 1] - self._times[step]) ** 3
        if len(nodes) < 4:
            return None
        weights = [6 * cube / math.prod([a - b for b in nodes if b != a]) for a in nodes]
        return np.array(weights).dot(self.states[rows])

    def _combination(self, t: float, *factors: float) -> Floats:
        """The sum of z, z' and z'' at t, each times its factor."""
        rows = self._stencils[self.step_at(t)]
        return mixed_weights(self._times[rows], t, *factors).dot(self.states[rows])

    @cached_property
    def _stencils(self) -> list[slice]:
        return [self._stencil(step) for step in range(len(self._times) - 1)]

    def _stencil(self, step: int) -> slice:
        after = bisect_right(self._kinks, step)
        start, stop = self._kinks[after - 1], self._kinks[after] + 1
        first = max(min(step - 1, stop - 4), start)
        return slice(first, min(first + 4, stop))
