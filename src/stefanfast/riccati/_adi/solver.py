"""Solves each step by Newton-ADI: from the last step's solution, or afresh where that fails."""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats, Numbers
from stefanfast.riccati._adi import newton
from stefanfast.riccati._adi.continuation import Continuation
from stefanfast.riccati._adi.lyapunov import ClosedLoop
from stefanfast.riccati._adi.residual import Images
from stefanfast.riccati._adi.shifts import ShiftedSolver
from stefanfast.riccati._dense.lyapunov import stable_lyapunov
from stefanfast.riccati._lowrank import diagonalise
from stefanfast.riccati._options import ADI, CONTINUATION
from stefanfast.riccati._subspace import OnSubspace, Subspace
from stefanfast.riccati._system.problem import Problem
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.bdf import BdfStep, Key, Terms, solutions
from stefanfast.riccati._time.equation import EPSILON, StepFailure, StepResult

_FRESH_STEPS = 2  # In the first steps X changes by as much as it is large.
_FRESH_SHARE = 0.1  # of the tolerance, for those steps. Their gain is tiny beside their X.


class NewtonAdi(OnSubspace):
    """The step solver for `method="newton-adi"`.

    The errors of the time steps are only estimated, so their equations are projected on the basis
    that stores the solutions, and one projection serves for a few steps of the same length.
    """

    is_dense = False

    def __init__(self, problem: Problem, tolerance: float) -> None:
        empty = Subspace(np.zeros((problem.states, 0)), {})
        self._space = empty.holding(problem.end, problem.terminal)
        self._truncated_rank = self._space.rank
        self._solver = ShiftedSolver()
        self._continuation = Continuation(problem.measure, self._solver, tolerance)
        self._tolerance = tolerance
        self._steps = 0
        self._projected_in = 0  # the step in which the loop was last projected
        self._damping = 0.0
        self._latest = self._space.V, self._space.cores[problem.end]

    def advance(self, system: Snapshot, step: BdfStep) -> StepResult:
        is_truncated = self._space.rank > CONTINUATION.growth * self._truncated_rank
        if is_truncated:
            self._space = self._continuation.truncated(self._space)
            self._truncated_rank = self._space.rank
        self._steps += 1
        continued = self._continued(system, step)
        images, result = continued or self._afresh(system, step)
        self._latest = images.V, self._space.cores[step.t]
        is_alike = continued and math.isclose(step.damping, self._damping)
        is_old = self._steps >= min(self._projected_in + ADI.check_period, 2 * self._projected_in)
        if is_truncated or is_old or not is_alike:
            self._projected_in = self._steps
            self._damping = step.damping
            self._closed_loop = images.closed_loop(result.K)
            damped = self._closed_loop - step.damping * np.eye(self._space.rank)
            self._lyapunov = stable_lyapunov(damped, step.damping, rough=True)
        return result

    def linearised(self, key: Key, change: Terms) -> None:
        Y = self._projected(self._space.sum(change))
        # Where the projected loop is not stable, errors go on undamped.
        core = self._lyapunov.solve(Y) if self._lyapunov else Y / (2 * self._damping)
        self._space.cores[key] = self._space.padded(core)

    def modes(self) -> Numbers:
        """The basis also holds directions that X does not involve, and those are left out."""
        S = self._projected(self._latest[1])
        involved = diagonalise(np.eye(len(S)), S, EPSILON).L
        return np.linalg.eigvals(involved.T @ self._closed_loop @ involved)

    def keep(self, keys: Collection[Key]) -> None:
        self._space.cores = {key: S for key, S in self._space.cores.items() if key in keys}

    def count_solves(self) -> int:
        return self._solver.count_solves()

    def graded_diagonal(self) -> Floats | None:
        """Return the diagonal of the latest X, if its entries differ by many orders.

        Compression is accurate relative to the whole of X, so it then spoils the small entries.
        """
        X = diagonalise(*self._latest, EPSILON)
        diagonal = X.L**2 @ np.abs(X.d)
        largest = diagonal.max()
        if not diagonal.min() < ADI.graded * largest < np.inf:
            return None
        return np.maximum(diagonal / largest, EPSILON**2)

    def _is_due(self, period: int) -> bool:
        """Return whether this step takes up work that is done now and then, and often at first."""
        return self._steps.bit_count() == 1 or self._steps % period == 0

    def _projected(self, core: Floats) -> Floats:
        """Leave out the columns that the basis has gained since the loop was projected."""
        rank = len(self._closed_loop)
        return core[:rank, :rank]

    def _continued(self, system: Snapshot, step: BdfStep) -> tuple[Images, StepResult] | None:
        if self._steps <= _FRESH_STEPS:
            return None
        images = Images.of(system, self._space.V)
        with suppress(StepFailure, np.linalg.LinAlgError):
            R, result = self._continuation.solve(self._space, images, step)
            is_checked = self._is_due(CONTINUATION.check_period)
            missed = self._continuation.next_correction(R) if is_checked else 0.0
            return R.images, replace(result, error=max(result.error, missed))
        return None

    def _afresh(self, system: Snapshot, step: BdfStep) -> tuple[Images, StepResult]:
        Y = self.matrix(solutions(step.history))
        guess = self.matrix({step.past[0]: 1.0})
        share = _FRESH_SHARE if self._steps <= _FRESH_STEPS else 1.0
        X, result = newton.newton_adi(
            system, step.damping, Y, guess, self._solver, self._tolerance, share
        )
        self._space = self._space.holding(step.t, X)
        loop = ClosedLoop(system, step.damping, result.K, self._solver)
        missed = newton.next_correction(loop, X, Y) if self._is_due(ADI.check_period) else 0.0
        return Images.of(system, self._space.V), replace(result, error=max(result.error, missed))
