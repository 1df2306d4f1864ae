"""The fractional-step-theta scheme, with the front and the feedback implicit.

A step τ has the substeps γτ, (1 - 2γ)τ and γτ, with the implicit weights w, 1 - w and w. Each is
taken in its one-leg form: an implicit Euler step to the weighted time, then an extrapolation to
the substep's end. The three Euler steps are equally long, so they share one matrix.

The scheme damps the stiffest modes only by 0.7 a step. So the first step after a jump, which
excites them all, is six plain Euler steps. One such step for each jump keeps the second order.
"""

from collections import deque

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._integrate.law import Control, Law, bounded_input
from stefanfast._integrate.newton import SimplifiedNewton
from stefanfast._linalg import SingularMatrixError
from stefanfast._plant.plant import Plant

_GAMMA = 1 - np.sqrt(0.5)
_W = (1 - 2 * _GAMMA) / (1 - _GAMMA)
_EULER = _GAMMA * _W
# In units of τ: each substep's start, length and Euler step, and the bias of its implicit state. An
# Euler step h adds h²/2 to that, and the substeps' ends are off by +h²/4, -h²/4 and nothing.
_SUBSTEPS = [
    (0.0, _GAMMA, _EULER, _EULER**2 / 2),
    (_GAMMA, 1 - 2 * _GAMMA, _EULER, _EULER**2 * 3 / 4),
    (1 - _GAMMA, _GAMMA, _EULER, _EULER**2 / 4),
]
_AFTER_A_JUMP = [(k / 6, 1 / 6, 1 / 6, 0.0) for k in range(6)]

_TOLERANCE = 1e-8  # for the error left by the iteration, relative to the plant's scales
_MOST_ITERATIONS = 30
_SLOW = 0.05  # the factors are renewed when an iteration leaves more than this of the error
# The factors age as the mesh moves. So each substep that ends after one iteration, and so measures
# no contraction, adds this to the last one measured.
_DOUBT = 1e-3
# Positions are extrapolated with the displacements, and nothing else corrects their rounding.
_TIDY_EVERY = 100


class StepError(Exception):
    """The iteration of a step failed. A shorter step may succeed."""


class Stepper:
    """Takes steps of any length. It knows nothing of how they are chosen."""

    def __init__(self, plant: Plant, control: Control) -> None:
        self.plant, self.control = plant, control
        self.iterations = self.factorisations = self._steps = 0
        self._newton = SimplifiedNewton(plant)
        self._contraction = 1.0
        self._rates: deque[Floats] = deque(maxlen=7)
        self._u: Floats = np.zeros(len(plant.case.inputs))

    def input(self, z: Floats, t: float) -> Floats:
        """The inputs that the control asks for, within their bounds."""
        return np.clip(self.control(t, 0.0)(z), self.plant.lowest, self.plant.highest)

    def restart(self) -> None:
        """Forget the past steps, which predict nothing after a jump or a rejected step."""
        self._rates.clear()

    def step(self, z: Floats, t: float, tau: float, amplitudes: Floats, jump: bool) -> Floats:
        """The state at t + tau. The disturbances' amplitudes are held, and may jump at t."""
        plant = self.plant
        if jump:
            self.restart()
            z = z.copy()
            z[plant.fixed.nodes] = plant.fixed.values(plant.points(z), t, amplitudes)
        self._steps += 1
        if self._steps % _TIDY_EVERY == 0:
            z = plant.with_points(z[: plant.size])
            for rate in self._rates:
                rate[:] = plant.with_shifts(rate[: plant.size])
        try:
            for start, share, euler, bias in _AFTER_A_JUMP if jump else _SUBSTEPS:
                law = self.control(t + (start + euler) * tau, bias * tau**2)
                rate = self._rate(z, t + start * tau, share * tau, euler * tau, law, amplitudes)
                if jump:
                    self.restart()
                self._rates.append(rate)
                z = z + share * tau * rate
        except (SingularMatrixError, np.linalg.LinAlgError) as error:
            raise StepError from error
        if not plant.elements.areas(plant.points(z)).min() > 0:
            raise StepError
        return z

    def _predicted_rate(self, z: Floats) -> Floats:
        rates = self._rates
        if len(rates) < 4:
            return rates[-1].copy() if rates else np.zeros_like(z)
        # Extrapolate the change that the same substep saw in the steps before.
        change = rates[-3] - rates[-4]
        if len(rates) == 7:
            change += change
            change -= rates[-6]
            change += rates[-7]
        change += rates[-1]
        return change

    def _rate(
        self, z: Floats, t: float, length: float, h: float, law: Law, pulses: Floats
    ) -> Floats:
        """The rate of one substep: it solves G(z + h rate, rate, t + h) = 0."""
        plant, newton, fixed = self.plant, self._newton, self.plant.fixed
        rate = self._predicted_rate(z)
        u = self._u if law.gain is not None else np.clip(law.offset, plant.lowest, plant.highest)
        stale, last = not abs(newton.h / h - 1) < _SLOW, np.inf
        for _ in range(_MOST_ITERATIONS):
            if fixed.varies:
                # Just before the end, where a formula may jump.
                end = t + (1 - 1e-9) * length
                final = fixed.values(plant.points(z + length * rate), end, pulses)
                rate[fixed.nodes] = (final - z[fixed.nodes]) / length
            stage, drive = z + h * rate, plant.drive(u, pulses)
            G, upright = plant.residual(stage, rate, t + h, drive)
            if not upright:
                break
            if stale:
                newton.refresh(stage, rate, t + h, drive, h)
                self._contraction = max(self._contraction, _SLOW)
                self.factorisations += 1
            change = newton.correction(G)
            if law.gain is not None:
                u = self._close_loop(law, stage, change, u)
            rate += change * (1 / h)
            self.iterations += 1

            size = self._measure(change)
            if not size < 10:
                break
            measured = np.isfinite(last)
            self._contraction = min(size / last if measured else self._contraction + _DOUBT, 1.0)
            if size * self._contraction < _TOLERANCE:
                self._u = u
                return rate
            stale, last = measured and self._contraction > _SLOW, size
        raise StepError

    def _close_loop(self, law: Law, stage: Floats, change: Floats, u: Floats) -> Floats:
        """The input that the corrected state asks for. Its effect is added to `change`."""
        plant, responses = self.plant, self._newton.responses
        assert law.gain is not None
        loop = law.gain @ responses[:, : plant.size].T
        free = law(stage[: plant.size] + change[: plant.size]) + loop @ u
        closed = bounded_input(free, loop, plant.lowest, plant.highest)
        change += np.dot(closed - u, responses)
        return closed

    def _measure(self, change: Floats) -> float:
        plant = self.plant
        theta = plant.temperature(change)
        heat = np.sqrt(theta @ theta / len(theta)) / plant.temperature_range
        return float(heat + np.abs(plant.displacement(change)).max() / plant.diameter)
