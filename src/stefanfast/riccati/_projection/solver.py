"""Solves each step's equation on the basis of the step before, and widens it only when needed.

Consecutive solutions span nearly the same space, so most steps need no sparse solve. The residual
of the true equation decides: old factors only weigh it and propose directions.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stefanfast._arrays import Floats
from stefanfast.riccati._adi.newton import newton_adi
from stefanfast.riccati._adi.shifts import ShiftedSolver
from stefanfast.riccati._dense.lyapunov import Lyapunov
from stefanfast.riccati._dense.riccati import DenseSolution, chord_step, solve_riccati
from stefanfast.riccati._lowrank import LowRank, diagonalise
from stefanfast.riccati._options import BASIS, STRIDES
from stefanfast.riccati._projection.estimator import ErrorEstimate
from stefanfast.riccati._projection.galerkin import Candidate, small_equation
from stefanfast.riccati._projection.interpolant import Interpolant
from stefanfast.riccati._projection.refinement import Refiner
from stefanfast.riccati._projection.subspace import Subspace
from stefanfast.riccati._system.problem import Problem
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.bdf import BdfStep, Key, Terms, solutions
from stefanfast.riccati._time.equation import EPSILON, StepFailure, StepResult
from stefanfast.riccati._time.errors import estimate_global, global_change, global_error
from stefanfast.riccati._time.strides import Node, Passed
from stefanfast.riccati._time.sweep import Scale

PROJECTION = "projection"


class Projection:
    """The step solver for `method="projection"`. With a complete basis it is the dense solver."""

    def __init__(self, problem: Problem, tolerance: float, scale: Scale, dense: bool) -> None:
        self._space = Subspace(np.zeros((problem.states, 0)), {})
        self._space = self._space.holding(problem.end, problem.terminal)
        if dense or problem.states <= BASIS.small_system:
            self._space.complete()
        self._solver, self._tolerance = ShiftedSolver(), tolerance
        self._refiner = Refiner(problem.measure, self._solver, tolerance, scale)
        self._random = np.random.default_rng(0)
        self._lean_rank, self._cut, self._end = 0, 1.0, problem.end
        self._idle = 0
        self._candidate: Candidate | None = None
        self._lyapunov: Lyapunov | None = None

    @property
    def is_dense(self) -> bool:
        return self._space.is_complete

    def advance(self, system: Snapshot, step: BdfStep) -> StepResult:
        self._step, self._candidate, self._lyapunov = step, None, None
        try:
            rank, guess = self._space.rank, self._extrapolate(step)
            return self._accept(self._refiner.solve(self._space, system, step, guess), rank, 1)
        except (StepFailure, np.linalg.LinAlgError) as failure:
            if not self.is_dense and system.size <= BASIS.largest_dense:
                self._space.complete()
                return self.advance(system, step)
            try:
                return self._fall_back(system, step)
            except StepFailure as second:
                raise (failure if self.is_dense else second) from None

    def stride(self, nodes: Sequence[Node], steps: Sequence[BdfStep]) -> list[Passed] | None:
        """Only the last step is judged. If it needs a wider basis, all are taken again on that.

        That is rare, because one step over the whole stride has widened the basis beforehand.
        """
        space, refiner, (_, system) = self._space, self._refiner, nodes[-1]
        (*inner, last), rank = steps, space.rank
        with suppress(StepFailure, np.linalg.LinAlgError):
            whole = replace(last, earlier=steps[0].earlier, order=1)
            refiner.prepare(space, system, whole, self._extrapolate(whole))
            for _ in range(STRIDES.attempts):
                between = Interpolant(space, nodes)
                found = list(self._interpolate(between, inner))
                estimate = refiner.solve(space, system, last, self._extrapolate(last))
                if (error := refiner.unrefined_error) is not None:
                    break
            else:
                return None
            cores = [own.S for own in found]
            small_gains, time_errors = zip(
                *map(partial(self._outcome, between), inner, found), strict=True
            )
            result = self._accept(estimate, rank, len(steps))
            estimate_global(self, last, self._end)
            gains = between.gains([step.t for step in inner], small_gains)
            own = replace(result, rank=len(cores[0]), error=error)
            matrices = (partial(diagonalise, between.V, S, EPSILON) for S in cores)
            return [
                *map(Passed, inner, [own] * len(inner), gains, time_errors, matrices),
                Passed.last_of(self, system, last, result),
            ]
        return None

    def linearised(self, key: Key, change: Terms) -> None:
        Y, lyapunov = self._space.sum(change), self._lyapunov
        if lyapunov and lyapunov.is_stable:
            self._space.cores[key] = lyapunov.solve(Y)
        else:
            # With no projected loop to rely on, errors are carried on undamped.
            self._space.cores[key] = Y / (2 * self._step.damping)

    def modes(self) -> NDArray[Any]:
        return np.linalg.eigvals(self._candidate.closed_loop) if self._candidate else np.zeros(0)

    def gain(self, system: Snapshot, terms: Terms) -> Floats:
        V = self._space.V
        return system.times_ET(V @ (self._space.sum(terms) @ (V.T @ system.B))).T

    def along(self, B: Floats, terms: Terms) -> Floats:
        b = self._space.V.T @ B
        return b.T @ self._space.sum(terms) @ b

    def norm(self, terms: Terms) -> float:
        return float(np.linalg.norm(self._space.sum(terms)))

    def matrix(self, terms: Terms) -> LowRank:
        return diagonalise(self._space.V, self._space.sum(terms), EPSILON)

    def keep(self, keys: Collection[Key]) -> None:
        kept = {*keys, *(_rounding(t) for t in keys if isinstance(t, float))}
        self._space.cores = {key: S for key, S in self._space.cores.items() if key in kept}

    def count_solves(self) -> int:
        return self._solver.count_solves()

    def _interpolate(
        self, between: Interpolant, steps: Sequence[BdfStep]
    ) -> Iterator[DenseSolution]:
        """Solve the steps within a stride.

        A guess misses by nearly as much as the one before, and the operator changes as little.
        """
        space, found, miss = self._space, None, np.zeros((self._space.rank,) * 2)
        for step in steps:
            small, accuracy = between.at(step.t), self._refiner.accuracy(step)
            equation = small_equation(space, small, step, between.gain_norm, accuracy)
            guess, last = self._extrapolate(step), space.cores[step.earlier[0]]
            found = found and chord_step(equation, guess + miss, found.lyapunov, accuracy)
            found = found or solve_riccati(equation, guess, last, accuracy)
            if found is None or found.error:
                raise StepFailure("the interpolated equation was not solved")
            space.cores[step.t], miss = found.S, found.S - guess
            yield found

    def _outcome(
        self, between: Interpolant, step: BdfStep, found: DenseSolution
    ) -> tuple[Floats, float]:
        """Return the small gain of a step within a stride, and that gain's time error.

        The basis may have been extended since the step was solved.
        """
        space, b, key = self._space, between.inputs(step.t), global_error(step.t)
        own = slice(len(b))
        error = found.lyapunov.solve(space.sum(global_change(self, step, self._end))[own, own])
        space.cores[key] = space.padded(error)
        return b.T @ found.S, between.gain_norm(b.T @ error)

    def _accept(self, estimate: ErrorEstimate, rank: int, steps: int) -> StepResult:
        """Store a solution that took so many steps from a basis of that rank."""
        space, candidate = self._space, estimate.candidate
        self._candidate, self._lyapunov, self._step = candidate, candidate.lyapunov, candidate.step
        space.cores[candidate.step.t] = candidate.S
        error = self._refiner.gain_error(estimate)
        # Just after the basis has grown, the history still holds the errors of the narrow one,
        # and those take many directions.
        self._idle = self._idle + steps if space.rank == rank else 0
        growth = BASIS.growth if self._idle else BASIS.growth**3
        growth = BASIS.idle_growth if self._idle >= BASIS.idle_steps else growth
        if space.is_complete:
            error += self._rounding_error(space.system, candidate)
        elif space.rank > max(growth * self._lean_rank, BASIS.least_truncated):
            self._truncate(estimate)
        return StepResult(candidate.K, self._space.rank, estimate.relative, error, PROJECTION)

    def _extrapolate(self, step: BdfStep) -> Floats:
        last, cores = step.earlier[0], self._space.cores
        ratio = step.length / (step.earlier[1] - last) if len(step.earlier) > 1 else np.inf
        # The first step often makes a jump, which says nothing of the second.
        if ratio > BASIS.guess_reach or step.earlier[1] == self._end:
            return cores[last]
        return self._space.sum({last: 1 + ratio, step.earlier[1]: -ratio})

    def _rounding_error(self, system: Snapshot, candidate: Candidate) -> float:
        """Carry random rounding errors along, so that ill-conditioning shows in the gain."""
        cores, step = self._space.cores, candidate.step
        cores[key := _rounding(step.t)] = candidate.rounding_noise(self._random)
        history = {_rounding(t): w for t, w in step.history.items() if _rounding(t) in cores}
        self.linearised(key, {key: 1.0, **history})
        return system.gain_norm(self.gain(system, {key: 1.0}))

    def _truncate(self, best: ErrorEstimate) -> None:
        """Keep few leading directions on which the step is solved about as well.

        That must be tried, because in a stiff system directions of tiny weight can matter.
        """
        space, step = self._space, best.candidate.step
        vectors, sizes = space.principal_directions(self._refiner.responses, [step.t, *step.past])
        self._cut, tried = min(BASIS.cut_up * self._cut, self._refiner.negligible), -1
        while (rank := int((sizes > self._cut).sum())) < space.rank and self._cut > EPSILON:
            if rank > tried:
                smaller, tried = space.restricted(vectors[:, :rank]), rank
                if estimate := self._refiner.narrower(smaller, best):
                    self._space, self._candidate = smaller, estimate.candidate
                    self._lyapunov = estimate.candidate.lyapunov
                    break
            self._cut /= BASIS.cut_down
        self._lean_rank = self._space.rank

    def _fall_back(self, system: Snapshot, step: BdfStep) -> StepResult:
        space = self._space
        Y, guess = self.matrix(solutions(step.history)), self.matrix({step.earlier[0]: 1.0})
        X, result = newton_adi(system, step.damping, Y, guess, self._solver, self._tolerance)
        if not space.is_complete:
            vectors, sizes = space.principal_directions(X.L[:, :0], step.earlier)
            space = space.restricted(vectors[:, sizes > EPSILON])
        self._space, self._candidate, self._lyapunov = space.holding(step.t, X), None, None
        return result


def _rounding(t: float) -> Key:
    return "rounding error", t
