"""Solves each step's equation on the basis of the step before, and widens it only when needed.

Consecutive solutions span nearly the same space, so most steps need no sparse solve. The residual
of the true equation decides: old factors only weigh it and propose directions.
"""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast.riccati._bdf import Step
from stefanfast.riccati._equation import EPSILON, Outcome, StepFailure
from stefanfast.riccati._galerkin import history
from stefanfast.riccati._gauge import Goal, Reading
from stefanfast.riccati._lowrank import LowRank, diagonalise
from stefanfast.riccati._newton import newton_adi
from stefanfast.riccati._refinement import Refiner
from stefanfast.riccati._shifts import ShiftedSolver
from stefanfast.riccati._snapshot import Snapshot
from stefanfast.riccati._subspace import Subspace

PROJECTION = "projection"

_SMALL_SYSTEM = 40  # up to this size the basis is complete from the start
_GROWTH = 1.4  # of the basis, before it is truncated
_RANK_SLACK = 1.25  # to which a truncation finds the smallest rank


class Projection:
    """The stepper for `method="projection"`."""

    def __init__(
        self, end: float, X: LowRank, solver: ShiftedSolver, tolerance: float, goal: Goal
    ) -> None:
        size = len(X.L)
        self._space = Subspace(np.eye(size, size if size <= _SMALL_SYSTEM else 0), {})
        self._space = self._space.holding(end, X)
        self._solver, self._tolerance = solver, tolerance
        self._refiner = Refiner(goal, solver, tolerance)
        self._lean_rank = 0
        self._needed = {end}

    def advance(self, system: Snapshot, step: Step) -> Outcome:
        try:
            outcome = self._project(system, step)
        except (StepFailure, np.linalg.LinAlgError):
            outcome = self._fall_back(system, step)
        self._needed = (self._needed | {step.t}) - set(step.expired)
        kept = self._needed | {step.past[0]}
        self._space.cores = {t: S for t, S in self._space.cores.items() if t in kept}
        return outcome

    def along(self, B: Floats, t: float) -> Floats:
        b = self._space.V.T @ B
        return b.T @ self._space.cores[t] @ b

    def solution(self, t: float) -> LowRank:
        return diagonalise(self._space.V, self._space.cores[t], EPSILON)

    def _project(self, system: Snapshot, step: Step) -> Outcome:
        space, rank = self._space, self._space.rank
        reading = self._refiner.solve(space, system, step, self._extrapolate(step))
        space.cores[step.t] = reading.trial.S
        # Just after the basis has grown, the history still holds the errors of the narrow one,
        # and those take many directions.
        growth = _GROWTH if space.rank == rank else _GROWTH**3
        if space.rank > max(growth * self._lean_rank, _SMALL_SYSTEM):
            self._truncate(reading)
        return Outcome(reading.trial.K, self._space.rank, reading.relative, PROJECTION)

    def _extrapolate(self, step: Step) -> Floats:
        cores = self._space.cores
        last, *earlier = sorted(cores)
        if not earlier or last - step.t > 3 * (earlier[0] - last):
            return cores[last]
        ratio = (last - step.t) / (earlier[0] - last)
        return cores[last] + ratio * (cores[last] - cores[earlier[0]])

    def _truncate(self, reading: Reading) -> None:
        """Keep the fewest leading directions on which the step is solved about as well.

        That must be tried, because in a stiff system directions of tiny weight can matter.
        """
        space = self._space
        vectors, sizes = space.principal_directions(self._refiner.responses)
        too_few, enough = int((sizes > self._refiner.negligible).sum()), space.rank
        while enough > _RANK_SLACK * too_few + 1:
            rank = (2 * too_few + enough + 2) // 3
            smaller = space.restricted(vectors[:, :rank])
            if self._refiner.is_enough(smaller, space.system, reading):
                self._space, enough = smaller, rank
            else:
                too_few = rank
        self._lean_rank = self._space.rank

    def _fall_back(self, system: Snapshot, step: Step) -> Outcome:
        space = self._space
        Y, guess = diagonalise(space.V, history(space, step), EPSILON), self.solution(step.past[0])
        X, outcome = newton_adi(system, step.shift, Y, guess, self._solver, self._tolerance)
        if len(space.V) > _SMALL_SYSTEM:
            vectors, sizes = space.principal_directions(X.L[:, :0])
            space = space.restricted(vectors[:, sizes > EPSILON])
        self._space = space.holding(step.t, X)
        return outcome
