"""The first guess of each substep's rate."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._kernels.iteration import extrapolate


class Predictor:
    """Extrapolates the slope that the same one of three substeps saw in the two steps before.

    The rates of neighbouring substeps differ by the scheme's own errors, so they tell less.
    """

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=7)
        self._rates: deque[Floats] = deque(maxlen=7)

    def add(self, t: float, rate: Floats) -> None:
        if self._times and t <= self._times[-1]:
            self.forget()
        self._times.append(t)
        self._rates.append(rate)

    def forget(self) -> None:
        self._times.clear()
        self._rates.clear()

    @property
    def rates(self) -> Sequence[Floats]:
        return self._rates

    def __call__(self, t: float, z: Floats, h: float) -> tuple[Floats, Floats]:
        """The rate at t, and z + h rate."""
        r, s = self._rates, self._times
        if len(r) < 4:
            rate = r[-1].copy() if r else np.zeros_like(z)
            return rate, z + h * rate
        rate, stage, near = np.empty(len(z)), np.empty(len(z)), (t - s[-1]) / (s[-3] - s[-4])
        if len(r) < 7:
            extrapolate(rate, stage, z, h, (r[-1], r[-3], r[-4], z, z), near, 0.0)
        else:
            ahead = (t + s[-1] - s[-3] - s[-4]) / (s[-3] + s[-4] - s[-6] - s[-7])
            weights = (1 + ahead) * near, -ahead * (t - s[-1]) / (s[-6] - s[-7])
            extrapolate(rate, stage, z, h, (r[-1], r[-3], r[-4], r[-6], r[-7]), *weights)
        return rate, stage
