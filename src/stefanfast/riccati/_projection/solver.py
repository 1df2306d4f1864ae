"""Solves each step's equation on the basis of the step before, and widens it only when needed.

Consecutive solutions span nearly the same space, so most steps need no sparse solve. The residual
of the true equation decides: old factors only weigh it and propose directions.
"""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast.riccati._adi.newton import newton_adi
from stefanfast.riccati._adi.shifts import ShiftedSolver
from stefanfast.riccati._lowrank import LowRank, diagonalise
from stefanfast.riccati._options import BASIS
from stefanfast.riccati._projection.estimator import ErrorEstimate
from stefanfast.riccati._projection.galerkin import history
from stefanfast.riccati._projection.refinement import Refiner
from stefanfast.riccati._projection.subspace import Subspace
from stefanfast.riccati._system.measure import GainMeasure
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.bdf import Step
from stefanfast.riccati._time.equation import EPSILON, StepFailure, StepResult

PROJECTION = "projection"


class Projection:
    """The step solver for `method="projection"`."""

    def __init__(
        self, end: float, X: LowRank, solver: ShiftedSolver, tolerance: float, measure: GainMeasure
    ) -> None:
        size = len(X.L)
        self._space = Subspace(np.eye(size, size if size <= BASIS.small_system else 0), {})
        self._space = self._space.holding(end, X)
        self._solver, self._tolerance = solver, tolerance
        self._refiner = Refiner(measure, solver, tolerance)
        self._lean_rank = 0
        self._needed = {end}

    def advance(self, system: Snapshot, step: Step) -> StepResult:
        try:
            result = self._project(system, step)
        except (StepFailure, np.linalg.LinAlgError):
            result = self._fall_back(system, step)
        self._needed = (self._needed | {step.t}) - set(step.expired)
        kept = self._needed | {step.past[0]}
        self._space.cores = {t: S for t, S in self._space.cores.items() if t in kept}
        return result

    def along(self, B: Floats, t: float) -> Floats:
        b = self._space.V.T @ B
        return b.T @ self._space.cores[t] @ b

    def solution(self, t: float) -> LowRank:
        return diagonalise(self._space.V, self._space.cores[t], EPSILON)

    def _project(self, system: Snapshot, step: Step) -> StepResult:
        space, rank = self._space, self._space.rank
        estimate = self._refiner.solve(space, system, step, self._extrapolate(step))
        space.cores[step.t] = estimate.candidate.S
        # Just after the basis has grown, the history still holds the errors of the narrow one,
        # and those take many directions.
        growth = BASIS.growth if space.rank == rank else BASIS.growth**3
        if space.rank > max(growth * self._lean_rank, BASIS.small_system):
            self._truncate(estimate)
        return StepResult(estimate.candidate.K, self._space.rank, estimate.relative, PROJECTION)

    def _extrapolate(self, step: Step) -> Floats:
        cores = self._space.cores
        last, *earlier = sorted(cores)
        if not earlier or last - step.t > 3 * (earlier[0] - last):
            return cores[last]
        ratio = (last - step.t) / (earlier[0] - last)
        return cores[last] + ratio * (cores[last] - cores[earlier[0]])

    def _truncate(self, estimate: ErrorEstimate) -> None:
        """Keep the fewest leading directions on which the step is solved about as well.

        That must be tried, because in a stiff system directions of tiny weight can matter.
        """
        space = self._space
        vectors, sizes = space.principal_directions(self._refiner.responses)
        too_few, enough = int((sizes > self._refiner.negligible).sum()), space.rank
        while enough > BASIS.rank_slack * too_few + 1:
            rank = (2 * too_few + enough + 2) // 3
            smaller = space.restricted(vectors[:, :rank])
            if self._refiner.is_enough(smaller, space.system, estimate):
                self._space, enough = smaller, rank
            else:
                too_few = rank
        self._lean_rank = self._space.rank

    def _fall_back(self, system: Snapshot, step: Step) -> StepResult:
        space = self._space
        Y, guess = diagonalise(space.V, history(space, step), EPSILON), self.solution(step.past[0])
        X, result = newton_adi(system, step.damping, Y, guess, self._solver, self._tolerance)
        if len(space.V) > BASIS.small_system:
            vectors, sizes = space.principal_directions(X.L[:, :0])
            space = space.restricted(vectors[:, sizes > EPSILON])
        self._space = space.holding(step.t, X)
        return result
