"""Widens a basis until a step's solution on it is accurate enough."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast.riccati._bdf import Step
from stefanfast.riccati._enrichment import directions, extra_poles
from stefanfast.riccati._equation import EPSILON, StepFailure, rounding_level
from stefanfast.riccati._galerkin import solve_projected
from stefanfast.riccati._gauge import Gauge, Goal, Reading
from stefanfast.riccati._newton import most_columns
from stefanfast.riccati._shifts import Shifted, ShiftedSolver
from stefanfast.riccati._snapshot import Snapshot
from stefanfast.riccati._subspace import Subspace

_SAFETY = 0.25  # the share of the tolerance that the estimated error may reach
_MARGIN = 0.25  # a basis that must grow aims this far below the limit, to last for many steps
_AFTER = 0.5  # and a truncation may use up this share of it
_NEGLIGIBLE = 0.03  # directions of X above this share of the limit are never dropped
_MEMORY = 0.7  # the calibration may fall this much at once, lest a lucky measurement mislead
_PATIENCE = 8  # rounds in which the error must halve
_AT_ROUNDING = 2  # a residual of so many rounding levels cannot be improved
_NEAR_ROUNDING = 30  # nor can this many times √n, once progress has slowed
_NEAR_EXACT = 1e-8  # the largest error of X that may be blamed on rounding


class Refiner:
    """Judges trials by the gauge, and calibrates that by what wider bases have really changed.

    A reading is right only up to a factor, which depends on the system. But whenever a wider basis
    shrinks the reading, the change of the solution shows what the old reading had meant. That is
    measured at least once each time the elapsed time doubles.
    """

    def __init__(self, goal: Goal, solver: ShiftedSolver, tolerance: float) -> None:
        self._goal, self._solver, self._tolerance = goal, solver, tolerance
        self._random = np.random.default_rng(0)
        self._gauge = Gauge.empty(goal)
        self._factor, self._measured_at = 1.0, 0.0
        self._first_pole, self._largest_gain, self._noise = 0, 0.0, 0.0

    @property
    def responses(self) -> Floats:
        """The vectors that the basis must hold for the gauge to be right."""
        return self._gauge.responses

    @property
    def negligible(self) -> float:
        """The relative size up to which a direction of X may be dropped."""
        return max(_NEGLIGIBLE * self._limit, EPSILON)

    @property
    def _limit(self) -> float:
        return max(_SAFETY * self._tolerance / self._factor, self._noise)

    def solve(self, space: Subspace, system: Snapshot, step: Step, guess: Floats) -> Reading:
        """Solve a step, extending the subspace as needed, or raise StepFailure."""
        renew = not space.is_complete and not self._gauge.suits(system)
        if renew:
            self._gauge = Gauge.empty(self._goal)  # frees the old factors before the new are made
            self._gauge = Gauge.build(system, self._goal, self._solver, self._random)
            self._first_pole = min(self._first_pole, len(self._gauge.ladder) - 1)
        space.project(system, self._gauge.probes)
        if renew:
            space.extend(self.responses)
        reading = self._try(space, step, guess)
        if not self._is_good(space, reading, self._limit):
            reading = self._refine(space, reading)
            if self._limit < self._error(reading) < _NEAR_EXACT:
                # Rounding has stopped the refinement, and would stop that of every later step.
                self._noise = 4 * self._error(reading)
        self._largest_gain = max(self._largest_gain, self._goal.size(reading.trial.K))
        return reading

    def is_enough(self, space: Subspace, system: Snapshot, best: Reading) -> bool:
        """Return whether a narrower subspace solves a step about as well as the best one."""
        space.project(system, self._gauge.probes)
        step = best.trial.step
        try:
            reading = self._try(space, step, space.cores[step.t])
        except StepFailure:
            return False
        return self._is_good(
            space, reading, min(max(_AFTER * self._limit, 1.5 * self._error(best)), self._limit)
        )

    def _refine(self, space: Subspace, reading: Reading) -> Reading:
        anchor = reading
        errors: list[float] = []
        extra: list[Shifted] = []
        while not self._is_good(space, reading, _MARGIN * self._limit):
            if len(errors) < _PATIENCE:
                self._choose_first_pole(reading)
            errors.append(self._error(reading))
            if _has_stalled(errors, 1) and self._is_tolerable(space, reading):
                break
            if _has_stalled(errors, 2):
                extra = extra_poles(space.system, reading, self._solver)
            if _has_stalled(errors, _PATIENCE) or not self._enrich(space, reading, extra):
                if self._is_tolerable(space, reading):
                    break
                raise StepFailure("the projection does not converge")
            reading = self._try(space, reading.trial.step, reading.trial.S)
            if not anchor.trial.solved or self._calibrate(space, anchor, reading):
                anchor = reading
        return reading

    def _try(self, space: Subspace, step: Step, guess: Floats) -> Reading:
        steps_so_far = 2 * step.shift * step.elapsed
        accuracy = max(self._tolerance / (200 * steps_so_far), EPSILON)
        trial = solve_projected(space, step, space.padded(guess), self._goal.inputs, accuracy)
        return self._gauge.read(trial, self._largest_gain)

    def _enrich(self, space: Subspace, reading: Reading, extra: list[Shifted]) -> bool:
        if space.is_complete or space.rank >= most_columns(len(space.V)):
            return False
        threshold = min(_MARGIN * self._limit, self._error(reading) / 10) / 4
        plan = self._gauge.plan(reading, self._first_pole, threshold, extra)
        return space.extend(directions(space, reading.trial, plan, self._solver, self._random))

    def _choose_first_pole(self, reading: Reading) -> None:
        if (first := self._gauge.first_pole(reading.trial)) != self._first_pole:
            self._first_pole = first
            self._factor, self._measured_at = 1.0, 0.0

    def _calibrate(self, space: Subspace, old: Reading, new: Reading) -> bool:
        """Measure the error of the old trial if the new one is clearly better. Return whether."""
        trial = new.trial
        if not (trial.solved and self._error(new) < self._error(old) / 2):
            return False
        dS = trial.accumulated(trial.S - space.padded(old.trial.S))
        gain = max(self._largest_gain, self._goal.size(trial.K))
        of_gain = self._goal.size(space.gain(dS @ trial.b)) / (gain or np.inf)
        of_X = float(np.linalg.norm(dS) / (np.linalg.norm(trial.S) or np.inf))
        self._factor = max(max(of_gain, of_X) / self._error(old), _MEMORY * self._factor, 1.0)
        self._measured_at = trial.step.elapsed
        return True

    def _error(self, reading: Reading) -> float:
        return reading.error(self._first_pole)

    def _is_good(self, space: Subspace, reading: Reading, limit: float) -> bool:
        trial = reading.trial
        calibrated = trial.step.elapsed <= 2 * self._measured_at
        small = trial.solved and calibrated and self._error(reading) <= limit
        return small or self._is_exact(space, reading, _AT_ROUNDING)

    def _is_tolerable(self, space: Subspace, reading: Reading) -> bool:
        """When progress slows, do without the margin, or settle for what rounding allows."""
        good = self._is_good(space, reading, self._limit)
        return good or self._is_exact(space, reading, _NEAR_ROUNDING * len(space.V) ** 0.5)

    def _is_exact(self, space: Subspace, reading: Reading, slack: float) -> bool:
        trial, norm = reading.trial, np.linalg.norm
        level = rounding_level(space.system, trial.step.shift, float(norm(trial.S)))
        accurate = bool(norm(reading.of_X) <= max(self._limit, _NEAR_EXACT))
        return trial.solved and (space.is_complete or (accurate and reading.plain <= slack * level))


def _has_stalled(errors: list[float], rounds: int) -> bool:
    """Return whether the last rounds have failed to halve the error."""
    return len(errors) > rounds and min(errors[-rounds:]) > min(errors[:-rounds]) / 2
