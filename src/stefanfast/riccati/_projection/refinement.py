"""Widens a basis until a step's solution on it is accurate enough."""

from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats, norm
from stefanfast.riccati._adi.newton import most_columns
from stefanfast.riccati._adi.shifts import ShiftedSolver
from stefanfast.riccati._options import BASIS, DENSE, ESTIMATOR
from stefanfast.riccati._projection.enrichment import directions, extra_shifts, requests
from stefanfast.riccati._projection.estimator import ErrorEstimate, ErrorEstimator
from stefanfast.riccati._projection.galerkin import Candidate, solve_projected
from stefanfast.riccati._subspace import Subspace
from stefanfast.riccati._system.measure import GainMeasure
from stefanfast.riccati._system.shifted import Shifted
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.bdf import BdfStep
from stefanfast.riccati._time.equation import EPSILON, StepFailure, rounding_level
from stefanfast.riccati._time.sweep import Scale


@dataclass(frozen=True)
class _Calibration:
    """The factor by which estimates were too low, and the time elapsed when that was measured."""

    factor: float = 1.0
    elapsed: float = 0.0


class Refiner:
    """Judges candidates by the estimator, and checks that against what wider bases change.

    Real shifts miss part of the error in lightly damped or strongly non-normal modes. But whenever
    a wider basis shrinks the estimate, the change of the solution shows what the old error was,
    and an estimate that was too low is scaled up. That calibration is made at least once each time
    the elapsed time doubles.

    Attributes
    ----------
    unrefined_error
        The `gain_error` of the last step on the basis that it began with, or None if that was
        beyond the limit.
    """

    def __init__(
        self, measure: GainMeasure, solver: ShiftedSolver, tolerance: float, scale: Scale
    ) -> None:
        self._measure = measure
        self._solver = solver
        self._tolerance = tolerance
        self._scale = scale
        self._random = np.random.default_rng(0)
        self._empty = ErrorEstimator.empty(measure)
        self._estimator = self._empty
        self._suited: Snapshot | None = None  # the last system that the estimator is known to suit
        self._calibration = _Calibration()
        self._first_shift = 0
        self._noise = 0.0  # the least error that rounding lets an estimate show
        self.unrefined_error: float | None = None

    @property
    def responses(self) -> Floats:
        """The vectors that the basis should hold beside X."""
        return self._estimator.responses

    @property
    def negligible(self) -> float:
        """The relative size up to which a direction of X may be dropped."""
        return max(ESTIMATOR.negligible * self._limit, EPSILON)

    @property
    def _limit(self) -> float:
        wanted = ESTIMATOR.safety_factor * self._tolerance / self._calibration.factor
        return max(wanted, self._noise)

    def gain_error(self, estimate: ErrorEstimate) -> float:
        """Return the calibrated error of the gain, in the user's units."""
        relative = self._calibration.factor * _error(estimate) + estimate.candidate.error
        return relative * estimate.scale.gain

    def accuracy(self, step: BdfStep) -> float:
        """Return how well a small equation must be solved, since its errors add up."""
        steps_so_far = max(2 * step.damping * step.elapsed, 1.0)
        return max(DENSE.safety_factor * self._tolerance / steps_so_far, EPSILON)

    def solve(
        self, space: Subspace, system: Snapshot, step: BdfStep, guess: Floats
    ) -> ErrorEstimate:
        """Solve a step, extending the subspace as needed, or raise StepFailure."""
        self._project(space, system, step.t)
        first = self._try(space, step, guess)
        estimate = first
        if not self._is_good(space, estimate, self._limit):
            estimate = self._refine(space, estimate)
            if self._limit < _error(estimate) < ESTIMATOR.near_exact:
                # Rounding has stopped the refinement, and would stop that of every later step.
                self._noise = 4 * _error(estimate)
        # Refining may have shown that the first estimate was too low.
        is_within = first.candidate.solved and _error(first) <= self._limit
        self.unrefined_error = self.gain_error(first) if is_within else None
        self._scale = estimate.scale
        return estimate

    def prepare(self, space: Subspace, system: Snapshot, step: BdfStep, guess: Floats) -> None:
        """Project a system, and widen the subspace for a step whose solution is not wanted.

        That may be too long to be accurate, or to have a solution, so it sets no scale.
        """
        self._project(space, system, step.t)
        estimate = self._try(space, step, guess)
        if estimate.candidate.solved and not self._is_good(space, estimate, self._limit):
            self._refine(space, estimate)

    def narrower(self, space: Subspace, best: ErrorEstimate) -> ErrorEstimate | None:
        """Return the estimate on a narrower subspace, if that solves a step about as well.

        What the earlier solutions have lost leaves no residual, but shows in the gain.
        """
        step = best.candidate.step
        try:
            estimate = self._try(space, step, space.cores[step.t])
        except StepFailure:
            return None
        limit = min(max(ESTIMATOR.truncation_share * self._limit, 1.5 * _error(best)), self._limit)
        lost = space.system.gain_norm(estimate.candidate.K - best.candidate.K)
        is_close = lost <= ESTIMATOR.truncation_loss * self._limit * best.scale.gain
        return estimate if is_close and self._is_good(space, estimate, limit) else None

    def _project(self, space: Subspace, system: Snapshot, t: float) -> None:
        """Project a system, with the probes of an estimator that suits it."""
        self._solver.forget_all_but(system)
        if space.is_complete:
            self._estimator = self._empty
        old = self._estimator
        if not (space.is_complete or system is self._suited):
            # If factoring fails, the old estimator must not stay on with factors that were used up.
            self._estimator = self._empty
            self._estimator = old.suiting(system, self._solver, self._random)
            self._first_shift = min(self._first_shift, len(self._estimator.factors) - 1)
        self._suited = system
        space.project(system, self._estimator.probes, t)
        if self._estimator is not old:
            space.extend(self.responses)

    def _refine(self, space: Subspace, estimate: ErrorEstimate) -> ErrorEstimate:
        """Enrich in rounds. `anchor` is the estimate that the next calibration will check."""
        anchor = estimate
        errors: list[float] = []
        extra: list[Shifted] = []
        while not self._is_good(space, estimate, ESTIMATOR.margin * self._limit):
            if space.is_complete and not estimate.candidate.solved:
                raise StepFailure("no stabilising solution was found", estimate.relative)
            if self._may_swing(estimate, errors) and self._move_first_shift(estimate.candidate):
                estimate = self._judge(space, estimate.candidate)
                anchor = estimate
            errors.append(_error(estimate))
            if _has_stalled(errors, 1) and self._is_tolerable(space, estimate):
                break
            if self._nears_full_rank(space, errors):
                raise StepFailure("the rank nears the number of states")
            if _has_stalled(errors, 2):
                # Where no mode swings, the shifts at hand mostly lack only the fastest.
                is_slow = _has_stalled(errors, ESTIMATOR.all_shifts_after)
                most = None if is_slow or self._first_shift > 0 else 1
                extra = extra_shifts(space.system, estimate.candidate, self._solver, most)
            is_hopeless = _has_stalled(errors, ESTIMATOR.patience)
            if is_hopeless or not self._enrich(space, estimate, extra):
                if self._is_tolerable(space, estimate):
                    break
                raise StepFailure("the projection does not converge", estimate.relative)
            if space.rank == len(space.V):
                raise StepFailure("the rank has reached the number of states")
            estimate = self._try(space, estimate.candidate.step, estimate.candidate.S)
            is_rough = not anchor.candidate.solved or _error(anchor) > ESTIMATOR.linear
            if is_rough or self._calibrate(space, anchor, estimate):
                anchor = estimate
        return estimate

    def _nears_full_rank(self, space: Subspace, errors: list[float]) -> bool:
        """Lightly damped modes need a column each, so slow progress on them means a high rank."""
        size = len(space.V)
        if self._first_shift > 0 and _has_stalled(errors, 2):
            most = BASIS.dense_share_if_slow * size
        else:
            most = max(BASIS.dense_share * size, BASIS.least_completed)
        return size <= BASIS.largest_dense and space.rank > most

    def _try(self, space: Subspace, step: BdfStep, guess: Floats) -> ErrorEstimate:
        guess = space.padded(guess)
        candidate = solve_projected(space, step, guess, self._measure.inputs, self.accuracy(step))
        return self._judge(space, candidate)

    def _judge(self, space: Subspace, candidate: Candidate) -> ErrorEstimate:
        return self._estimator.estimate(candidate, space, self._first_shift, self._scale)

    def _enrich(self, space: Subspace, estimate: ErrorEstimate, extra: list[Shifted]) -> bool:
        if space.rank >= most_columns(len(space.V)):
            return False
        aim = min(ESTIMATOR.margin * self._limit, _error(estimate) / 10) / ESTIMATOR.finest_part
        # The whole of X stands behind an error of the gain, so it is always refined along.
        of_X = aim / _error(estimate) if _error(estimate) else 0.0
        of_gain = aim / estimate.of_gain if estimate.of_gain else 0.0
        plan = requests(self._estimator, estimate, self._first_shift, (of_X, of_gain), extra)
        return space.extend(directions(space, estimate.candidate, plan, self._solver, self._random))

    def _may_swing(self, estimate: ErrorEstimate, errors: list[float]) -> bool:
        """Eigenvalues are dear, and a calibrated estimate that falls shows nothing new in them."""
        if len(errors) >= ESTIMATOR.patience:
            return False
        return self._first_shift > 0 or not self._is_calibrated(estimate) or _has_stalled(errors, 1)

    def _move_first_shift(self, candidate: Candidate) -> bool:
        """Leave out the shifts below the modes that swing. Return whether that is a change."""
        first = self._estimator.first_shift(candidate)
        if first == self._first_shift:
            return False
        self._first_shift = first
        self._calibration = _Calibration()
        return True

    def _calibrate(self, space: Subspace, old: ErrorEstimate, new: ErrorEstimate) -> bool:
        """Measure the old error if the new candidate is clearly better. Return whether."""
        candidate = new.candidate
        scale = new.scale
        if not (candidate.solved and _error(new) < _error(old) / 2):
            return False
        dS = candidate.accumulated(candidate.S - space.padded(old.candidate.S))
        of_gain = space.system.gain_norm(space.gain(dS @ candidate.b)) / (scale.gain or np.inf)
        of_X = norm(dS) / (scale.X or np.inf)
        measured = max(of_gain, ESTIMATOR.weight_of_X * of_X) / _error(old)
        factor = max(measured, ESTIMATOR.memory * self._calibration.factor, 1.0)
        self._calibration = _Calibration(factor, candidate.step.elapsed)
        return True

    def _is_good(self, space: Subspace, estimate: ErrorEstimate, limit: float) -> bool:
        is_small = estimate.candidate.solved and _error(estimate) <= limit
        if is_small and self._is_calibrated(estimate):
            return True
        return self._is_exact(space, estimate, ESTIMATOR.at_rounding)

    def _is_calibrated(self, estimate: ErrorEstimate) -> bool:
        return estimate.candidate.step.elapsed <= 2 * self._calibration.elapsed

    def _is_tolerable(self, space: Subspace, estimate: ErrorEstimate) -> bool:
        """When progress slows, do without the margin, or settle for what rounding allows."""
        slack = ESTIMATOR.near_rounding * len(space.V) ** 0.5
        return self._is_good(space, estimate, self._limit) or self._is_exact(space, estimate, slack)

    def _is_exact(self, space: Subspace, estimate: ErrorEstimate, slack: float) -> bool:
        candidate = estimate.candidate
        if space.is_complete or not candidate.solved:
            return candidate.solved
        level = rounding_level(space.system, candidate.step.damping, norm(candidate.S))
        is_accurate = estimate.of_X <= max(self._limit, ESTIMATOR.near_exact)
        return is_accurate and estimate.plain <= slack * level


def _error(estimate: ErrorEstimate) -> float:
    """An error of X may reach the gain only later, so it counts too."""
    return max(ESTIMATOR.weight_of_X * estimate.of_X, estimate.of_gain)


def _has_stalled(errors: list[float], rounds: int) -> bool:
    """Return whether the last rounds have failed to halve the error."""
    return len(errors) > rounds and min(errors[-rounds:]) > min(errors[:-rounds]) / 2
