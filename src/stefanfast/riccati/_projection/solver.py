"""Solves each step's equation on the basis of the step before, and widens it only when needed.

Consecutive solutions span nearly the same space, so most steps need no sparse solve. The residual
of the true equation decides: old factors only weigh it and propose directions.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from stefanfast._arrays import Floats, Numbers, norm
from stefanfast.riccati._adi.newton import newton_adi
from stefanfast.riccati._adi.shifts import ShiftedSolver
from stefanfast.riccati._dense.lyapunov import Lyapunov
from stefanfast.riccati._dense.riccati import DenseSolution
from stefanfast.riccati._lowrank import diagonalise
from stefanfast.riccati._options import BASIS, STRIDES
from stefanfast.riccati._projection.estimator import ErrorEstimate
from stefanfast.riccati._projection.galerkin import Candidate, guess_for
from stefanfast.riccati._projection.interpolant import Interpolant, solve_between
from stefanfast.riccati._projection.refinement import Refiner
from stefanfast.riccati._projection.truncation import Truncation
from stefanfast.riccati._subspace import OnSubspace, Subspace
from stefanfast.riccati._system.problem import Problem
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.bdf import BdfStep, Key, Terms, solutions
from stefanfast.riccati._time.equation import EPSILON, StepFailure, StepResult
from stefanfast.riccati._time.errors import estimate_global, global_change, global_error
from stefanfast.riccati._time.strides import LastUse, Node, Passed
from stefanfast.riccati._time.sweep import Scale

PROJECTION = "projection"


@dataclass(frozen=True, eq=False)
class _LastStep:
    """A solved step, with its projected loop unless Newton-ADI had to solve it."""

    step: BdfStep
    closed_loop: Floats
    lyapunov: Lyapunov | None


class Projection(OnSubspace):
    """The step solver for `method="projection"`. With a complete basis it is the dense solver."""

    _last: _LastStep

    def __init__(self, problem: Problem, tolerance: float, scale: Scale, dense: bool) -> None:
        empty = Subspace(np.zeros((problem.states, 0)), {})
        self._space = empty.holding(problem.end, problem.terminal)
        if dense or problem.states <= BASIS.small_system:
            self._space.complete()
        self._end = problem.end
        self._tolerance = tolerance
        self._solver = ShiftedSolver()
        self._refiner = Refiner(problem.measure, self._solver, tolerance, scale)
        self._truncation = Truncation(self._refiner)
        self._random = np.random.default_rng(0)

    @property
    def is_dense(self) -> bool:
        return self._space.is_complete

    def advance(self, system: Snapshot, step: BdfStep) -> StepResult:
        """Where the basis fails, take all states if they are few, and else Newton-ADI."""
        try:
            rank = self._space.rank
            estimate = self._refiner.solve(self._space, system, step, self._guess(step))
            return self._accept(estimate, rank)
        except (StepFailure, np.linalg.LinAlgError) as failure:
            if not self.is_dense and system.size <= BASIS.largest_dense:
                self._space.complete()
                return self.advance(system, step)
            try:
                return self._fall_back(system, step)
            except StepFailure:
                if self.is_dense:
                    raise failure from None  # The dense solver knows best why there is no solution.
                raise

    def stride(
        self, nodes: Sequence[Node], steps: Sequence[BdfStep], last_use: LastUse
    ) -> list[Passed] | None:
        try:
            return self._stride(nodes, steps, last_use)
        except (StepFailure, np.linalg.LinAlgError):
            return None

    def linearised(self, key: Key, change: Terms) -> None:
        self._carry(key, change, self._last.step, self._last.lyapunov)

    def modes(self) -> Numbers:
        return np.linalg.eigvals(self._last.closed_loop)

    def keep(self, keys: Collection[Key]) -> None:
        kept = {*keys, *(_rounding(t) for t in keys if isinstance(t, float))}
        self._space.cores = {key: S for key, S in self._space.cores.items() if key in kept}

    def count_solves(self) -> int:
        return self._solver.count_solves()

    def _guess(self, step: BdfStep) -> Floats:
        return guess_for(self._space, step, self._end)

    def _stride(
        self, nodes: Sequence[Node], steps: Sequence[BdfStep], last_use: LastUse
    ) -> list[Passed] | None:
        """Only the last step is judged. If it needs a wider basis, all are taken again on that.

        That is rare, because one step over the whole stride has widened the basis beforehand.
        """
        _, system = nodes[-1]
        *inner, last = steps
        rank = self._space.rank
        whole = replace(last, earlier=steps[0].earlier, order=1)
        self._refiner.prepare(self._space, system, whole, self._guess(whole))
        for _ in range(STRIDES.attempts):
            between = Interpolant(self._space, nodes)
            solved = list(self._within(between, inner, last_use))
            estimate = self._refiner.solve(self._space, system, last, self._guess(last))
            inner_error = self._refiner.unrefined_error
            if inner_error is not None:
                break
        else:
            return None

        result = self._accept(estimate, rank)
        estimate_global(self, last, self._end)

        inner_result = replace(result, rank=between.V.shape[1], error=inner_error)
        gains = between.gains([step.t for step in inner], [S for S, _ in solved])
        passed = []
        for step, (S, time_error), K in zip(inner, solved, gains, strict=True):
            X = partial(diagonalise, between.V, S, EPSILON)
            passed.append(Passed(step, inner_result, K, time_error, X, norm(S)))
        return [*passed, Passed.last_of(self, system, last, result)]

    def _within(
        self, between: Interpolant, steps: Sequence[BdfStep], last_use: LastUse
    ) -> Iterator[tuple[Floats, float]]:
        """Yield S and the gain's time error for each step. The subspace keeps only what is needed.

        That includes all from before the stride, which may have to be taken again.
        """
        space = self._space
        accuracy = self._refiner.accuracy
        for step, solution in solve_between(space, between, steps, self._end, accuracy):
            yield solution.S, self._time_error(between, step, solution)
            for t in step.earlier:
                if t <= steps[0].t and last_use[t] == step.t:
                    del space.cores[t], space.cores[global_error(t)]

    def _time_error(self, between: Interpolant, step: BdfStep, solution: DenseSolution) -> float:
        """Store the global error of a step within a stride, and return that of its gain."""
        change = global_change(self, step, self._end)
        error = self._carry(global_error(step.t), change, step, solution.lyapunov)
        return between.gain_norm(between.inputs(step.t).T @ error)

    def _carry(self, key: Key, change: Terms, step: BdfStep, lyapunov: Lyapunov | None) -> Floats:
        """Store and return the solution of a step's linearised equation."""
        Y = self._space.sum(change)
        # With no projected loop to rely on, errors are carried on undamped.
        core = lyapunov.solve(Y) if lyapunov and lyapunov.is_stable else Y / (2 * step.damping)
        self._space.cores[key] = core
        return core

    def _accept(self, estimate: ErrorEstimate, rank: int) -> StepResult:
        """Store a solution, whose search began on a basis of that rank."""
        candidate = estimate.candidate
        self._space.cores[candidate.step.t] = candidate.S
        error = self._refiner.gain_error(estimate)
        if self.is_dense:
            kept = candidate
            error += self._rounding_error(candidate)
        else:
            has_grown = self._space.rank > rank
            self._space, kept = self._truncation.apply(self._space, estimate, has_grown)
        self._last = _LastStep(kept.step, kept.closed_loop, kept.lyapunov)
        return StepResult(candidate.K, self._space.rank, estimate.relative, error, PROJECTION)

    def _rounding_error(self, candidate: Candidate) -> float:
        """Carry random rounding errors along, so that ill-conditioning shows in the gain."""
        cores = self._space.cores
        step = candidate.step
        key = _rounding(step.t)
        cores[key] = candidate.rounding_noise(self._random)
        history = {_rounding(t): w for t, w in step.history.items() if _rounding(t) in cores}
        self._carry(key, {key: 1.0, **history}, step, candidate.lyapunov)
        system = self._space.system
        return system.gain_norm(self.gain(system, {key: 1.0}))

    def _fall_back(self, system: Snapshot, step: BdfStep) -> StepResult:
        Y = self.matrix(solutions(step.history))
        guess = self.matrix({step.earlier[0]: 1.0})
        X, result = newton_adi(system, step.damping, Y, guess, self._solver, self._tolerance)
        space = self._space
        if not space.is_complete:
            # Drop the columns that the failed refinement has added.
            vectors, sizes = space.principal_directions(X.L[:, :0], step.earlier)
            space = space.restricted(vectors[:, sizes > EPSILON])
        self._space = space.holding(step.t, X)
        self._last = _LastStep(step, np.zeros((0, 0)), None)
        return result


def _rounding(t: float) -> Key:
    return "rounding error", t
