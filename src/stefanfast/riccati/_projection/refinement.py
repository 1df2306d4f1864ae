"""Widens a basis until a step's solution on it is accurate enough."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast.riccati._adi.newton import most_columns
from stefanfast.riccati._adi.shifts import Shifted, ShiftedSolver
from stefanfast.riccati._options import ESTIMATOR
from stefanfast.riccati._projection.enrichment import directions, extra_shifts
from stefanfast.riccati._projection.estimator import ErrorEstimate, ErrorEstimator
from stefanfast.riccati._projection.galerkin import solve_projected
from stefanfast.riccati._projection.subspace import Subspace
from stefanfast.riccati._system.measure import GainMeasure
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.bdf import Step
from stefanfast.riccati._time.equation import EPSILON, StepFailure, rounding_level


class Refiner:
    """Judges candidates by the estimator, calibrated by what wider bases have really changed.

    An estimate is right only up to a factor that depends on the system. But whenever a wider basis
    shrinks the estimate, the change of the solution shows what the old estimate had meant. That is
    measured at least once each time the elapsed time doubles.
    """

    def __init__(self, measure: GainMeasure, solver: ShiftedSolver, tolerance: float) -> None:
        self._measure, self._solver, self._tolerance = measure, solver, tolerance
        self._random = np.random.default_rng(0)
        self._estimator = ErrorEstimator.empty(measure)
        self._factor, self._measured_at = 1.0, 0.0
        self._first_shift, self._largest_gain, self._noise = 0, 0.0, 0.0

    @property
    def responses(self) -> Floats:
        """The vectors that the basis must hold for the estimator to be right."""
        return self._estimator.responses

    @property
    def negligible(self) -> float:
        """The relative size up to which a direction of X may be dropped."""
        return max(ESTIMATOR.negligible * self._limit, EPSILON)

    @property
    def _limit(self) -> float:
        return max(ESTIMATOR.safety_factor * self._tolerance / self._factor, self._noise)

    def solve(self, space: Subspace, system: Snapshot, step: Step, guess: Floats) -> ErrorEstimate:
        """Solve a step, extending the subspace as needed, or raise StepFailure."""
        renew = not space.is_complete and not self._estimator.suits(system)
        if renew:
            self._estimator = ErrorEstimator.empty(
                self._measure
            )  # frees the old factors before the new are made
            self._estimator = ErrorEstimator.build(
                system, self._measure, self._solver, self._random
            )
            self._first_shift = min(self._first_shift, len(self._estimator.factors) - 1)
        space.project(system, self._estimator.probes)
        if renew:
            space.extend(self.responses)
        estimate = self._try(space, step, guess)
        if not self._is_good(space, estimate, self._limit):
            estimate = self._refine(space, estimate)
            if self._limit < self._error(estimate) < ESTIMATOR.near_exact:
                # Rounding has stopped the refinement, and would stop that of every later step.
                self._noise = 4 * self._error(estimate)
        self._largest_gain = max(self._largest_gain, self._measure.size(estimate.candidate.K))
        return estimate

    def is_enough(self, space: Subspace, system: Snapshot, best: ErrorEstimate) -> bool:
        """Return whether a narrower subspace solves a step about as well as the best one."""
        space.project(system, self._estimator.probes)
        step = best.candidate.step
        try:
            estimate = self._try(space, step, space.cores[step.t])
        except StepFailure:
            return False
        return self._is_good(
            space,
            estimate,
            min(
                max(ESTIMATOR.truncation_share * self._limit, 1.5 * self._error(best)), self._limit
            ),
        )

    def _refine(self, space: Subspace, estimate: ErrorEstimate) -> ErrorEstimate:
        anchor = estimate
        errors: list[float] = []
        extra: list[Shifted] = []
        while not self._is_good(space, estimate, ESTIMATOR.margin * self._limit):
            if len(errors) < ESTIMATOR.patience:
                self._choose_first_shift(estimate)
            errors.append(self._error(estimate))
            if _has_stalled(errors, 1) and self._is_tolerable(space, estimate):
                break
            if _has_stalled(errors, 2):
                extra = extra_shifts(space.system, estimate, self._solver)
            if _has_stalled(errors, ESTIMATOR.patience) or not self._enrich(space, estimate, extra):
                if self._is_tolerable(space, estimate):
                    break
                raise StepFailure("the projection does not converge")
            estimate = self._try(space, estimate.candidate.step, estimate.candidate.S)
            if not anchor.candidate.solved or self._calibrate(space, anchor, estimate):
                anchor = estimate
        return estimate

    def _try(self, space: Subspace, step: Step, guess: Floats) -> ErrorEstimate:
        steps_so_far = 2 * step.damping * step.elapsed
        accuracy = max(self._tolerance / (200 * steps_so_far), EPSILON)
        candidate = solve_projected(
            space, step, space.padded(guess), self._measure.inputs, accuracy
        )
        return self._estimator.estimate(candidate, self._largest_gain)

    def _enrich(self, space: Subspace, estimate: ErrorEstimate, extra: list[Shifted]) -> bool:
        if space.is_complete or space.rank >= most_columns(len(space.V)):
            return False
        threshold = min(ESTIMATOR.margin * self._limit, self._error(estimate) / 10) / 4
        plan = self._estimator.plan(estimate, self._first_shift, threshold, extra)
        return space.extend(directions(space, estimate.candidate, plan, self._solver, self._random))

    def _choose_first_shift(self, estimate: ErrorEstimate) -> None:
        if (first := self._estimator.first_shift(estimate.candidate)) != self._first_shift:
            self._first_shift = first
            self._factor, self._measured_at = 1.0, 0.0

    def _calibrate(self, space: Subspace, old: ErrorEstimate, new: ErrorEstimate) -> bool:
        """Measure the old error if the new candidate is clearly better. Return whether."""
        candidate = new.candidate
        if not (candidate.solved and self._error(new) < self._error(old) / 2):
            return False
        dS = candidate.accumulated(candidate.S - space.padded(old.candidate.S))
        gain = max(self._largest_gain, self._measure.size(candidate.K))
        of_gain = self._measure.size(space.gain(dS @ candidate.b)) / (gain or np.inf)
        of_X = float(np.linalg.norm(dS) / (np.linalg.norm(candidate.S) or np.inf))
        self._factor = max(
            max(of_gain, of_X) / self._error(old), ESTIMATOR.memory * self._factor, 1.0
        )
        self._measured_at = candidate.step.elapsed
        return True

    def _error(self, estimate: ErrorEstimate) -> float:
        return estimate.error(self._first_shift)

    def _is_good(self, space: Subspace, estimate: ErrorEstimate, limit: float) -> bool:
        candidate = estimate.candidate
        calibrated = candidate.step.elapsed <= 2 * self._measured_at
        small = candidate.solved and calibrated and self._error(estimate) <= limit
        return small or self._is_exact(space, estimate, ESTIMATOR.at_rounding)

    def _is_tolerable(self, space: Subspace, estimate: ErrorEstimate) -> bool:
        """When progress slows, do without the margin, or settle for what rounding allows."""
        good = self._is_good(space, estimate, self._limit)
        return good or self._is_exact(
            space, estimate, ESTIMATOR.near_rounding * len(space.V) ** 0.5
        )

    def _is_exact(self, space: Subspace, estimate: ErrorEstimate, slack: float) -> bool:
        candidate, norm = estimate.candidate, np.linalg.norm
        level = rounding_level(space.system, candidate.step.damping, float(norm(candidate.S)))
        accurate = bool(norm(estimate.of_X) <= max(self._limit, ESTIMATOR.near_exact))
        return candidate.solved and (
            space.is_complete or (accurate and estimate.plain <= slack * level)
        )


def _has_stalled(errors: list[float], rounds: int) -> bool:
    """Return whether the last rounds have failed to halve the error."""
    return len(errors) > rounds and min(errors[-rounds:]) > min(errors[:-rounds]) / 2
