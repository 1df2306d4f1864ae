"""Learns how large a residual may be, from what smaller residuals have changed.

No fixed ratio links a residual to the gain's error: it depends on weights, units and how far
the inputs are from the outputs. But whenever a wider basis shrinks the residual, the change of
the solution shows what the old residual had cost. That ratio judges the residuals that follow.
"""

from collections.abc import Callable

import numpy as np

from stefanfast._arrays import Floats
from stefanfast.riccati._equation import Residual

_SAFETY = 0.25
_MEMORY = 0.5  # a ratio may fall by this factor at one measurement, lest a lucky one mislead


class ErrorModel:
    """Turns a residual into errors of the gain, in the user's units and scaled, and of X."""

    def __init__(self, tolerance: float, user_gain: Callable[[Floats], Floats]) -> None:
        self._tolerance, self._user_gain = tolerance, user_gain
        self._largest_gain = np.zeros(2)
        self._ratios = np.zeros(3)
        self._measured_at = 0.0

    def is_current(self, elapsed: float) -> bool:
        """Return whether the last measurement still holds. Errors add up as time passes."""
        return elapsed <= 2 * self._measured_at

    def measure(self, elapsed: float, removed: float, dK: Floats, dS: Floats) -> None:
        """Note the changes that came from removing a residual of the norm `removed`."""
        self._ratios = np.maximum(self._norms(dK, dS) / removed, _MEMORY * self._ratios)
        self._measured_at = elapsed

    def allowed(self, K: Floats, S: Floats, residual: Residual) -> float:
        """Return the largest acceptable norm of the residual."""
        sizes = np.maximum(self._norms(K, S), [*self._largest_gain, 0])
        known = (self._ratios > 0) & (sizes > 0)
        limit = (_SAFETY * sizes[known] / self._ratios[known]).min(initial=residual.constant)
        return max(self._tolerance * float(limit), residual.rounding)

    def accept(self, K: Floats, S: Floats) -> None:
        """Note a step's result, since gain errors are relative to the largest gain."""
        self._largest_gain = np.maximum(self._largest_gain, self._norms(K, S)[:2])

    def _norms(self, K: Floats, S: Floats) -> Floats:
        return np.array([np.linalg.norm(matrix) for matrix in (self._user_gain(K), K, S)])
