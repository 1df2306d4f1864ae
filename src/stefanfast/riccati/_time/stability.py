"""Notices when errors grow: because the formula is unstable, or because the closed loop is."""

import numpy as np

from stefanfast._arrays import Numbers
from stefanfast.riccati._options import STABILITY
from stefanfast.riccati._time.bdf import BdfStep
from stefanfast.riccati._time.equation import StepSolver

_REACH = 6.0  # BDF3 and BDF4 are stable for modes beyond this, in units of the step.


class StabilityMonitor:
    """Follows the modes of the closed loop along a sweep.

    Attributes
    ----------
    amplification
        The largest factor by which growing modes have raised a relative error of X. A mode that
        the cost barely sees grows unchecked, and whatever error is made in it grows along.
    """

    def __init__(self, span: float, checks_formula: bool) -> None:
        self.amplification = 1.0
        self._span = span
        self._checks_formula = checks_formula
        self._steps = 0
        self._modes: Numbers = np.zeros(0)
        self._amplified = 1.0
        self._norm = 0.0
        self._spurious = 1.0
        self._checked = (0.0, 0), 1.0

    def observe(self, solver: StepSolver, step: BdfStep, size: float) -> None:
        """Take in a step and the norm of its X. Eigenvalues are dear, and seldom renewed."""
        self._steps += 1
        # A dense solver carries its own errors along, so only the formula needs watching.
        is_growing = self._rate * self._span > 1 and not solver.is_dense
        if is_growing or (self._is_due() and (self._checks_formula or not solver.is_dense)):
            self._modes = solver.modes()
        before = self._norm
        self._norm = size
        if before and not solver.is_dense:
            growth = max(
                np.exp(min(2 * self._rate * step.length, np.log(STABILITY.largest_growth))),
                1 / max(1 - self._rate / step.damping, 1 / STABILITY.largest_growth),
            )
            self._amplified = max(self._amplified * growth / max(self._norm / before, 1), 1.0)
            self.amplification = max(self.amplification, self._amplified)

    def is_unstable(self, step: BdfStep) -> bool:
        """Return whether the formula has by now doubled an error in a mode that ought to decay."""
        if self._checks_formula and step.order > 2:
            (length, order), growth = self._checked
            if self._is_due() or order != step.order or abs(length / step.length - 1) > 0.01:
                growth = spurious_growth(self._modes * step.length, step.order)
                self._checked = (step.length, step.order), growth
            self._spurious *= growth
        return self._spurious > STABILITY.spurious_growth

    @property
    def _rate(self) -> float:
        return float(self._modes.real.max(initial=0))

    def _is_due(self) -> bool:
        return self._steps % STABILITY.period == 0 or self._steps.bit_count() == 1


def spurious_growth(modes: Numbers, order: int) -> float:
    """Return by how much one equal step can raise an error that the true flow does not raise.

    The modes are in units of the step. Those of X are their sums in pairs. Each sum z is a root
    of Σ (1 - 1/ζ)ʲ / j = z over j up to the order, and the largest ζ is the growth.
    """
    swinging = modes[np.abs(modes.imag) > np.abs(modes.real)]
    if not swinging.size:
        return 1.0
    sums = (swinging[:, None] + np.r_[swinging, modes.real.max()]).ravel()
    sums = sums[(sums.imag > 0) & (np.abs(sums) < _REACH)]
    # Of the sums with about one frequency, the least damped decides.
    sums = sums[np.argsort(-sums.real)]
    sums = sums[np.unique(np.round(sums.imag / STABILITY.grid), return_index=True)[1]]
    companion = np.tile(np.eye(order, k=-1, dtype=complex), (len(sums), 1, 1))
    companion[:, 0, :-1] = -order / np.arange(order - 1, 0, -1)
    companion[:, 0, -1] = order * (np.minimum(sums.real, 0) + 1j * sums.imag)
    return float((1 / np.abs(1 - np.linalg.eigvals(companion))).max(initial=1))
