"""Solves each step's equation on the basis of the step before, and widens it only when needed.

Consecutive solutions span nearly the same space, so most steps need no sparse solve. The true
residual decides: old factors and random vectors only propose directions, and cannot spoil the
answer.
"""

from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats
from stefanfast.riccati._accuracy import ErrorModel
from stefanfast.riccati._bdf import Step
from stefanfast.riccati._equation import (
    EPSILON,
    Outcome,
    Residual,
    StepFailure,
    gain,
    probes,
    residual,
)
from stefanfast.riccati._galerkin import SmallEquation, history
from stefanfast.riccati._lowrank import LowRank, diagonalise
from stefanfast.riccati._newton import most_columns, newton_adi
from stefanfast.riccati._shifts import ShiftedSolver, choose_shifts
from stefanfast.riccati._snapshot import Snapshot
from stefanfast.riccati._subspace import Subspace

PROJECTION = "projection"

_SMALL_SYSTEM = 40  # up to this size the basis is complete from the start
_PROBES = 4
_MARGIN = 0.1  # a basis that must grow aims this far below the limit, to last for many steps
_NEGLIGIBLE = 0.01  # a direction is dropped if that adds less than this share of the limit
_GOOD_ROUND = 0.3  # shifts are chosen anew when a round leaves more of the residual than this
_PATIENCE = 8  # rounds in which the residual must halve
_NEAR_ROUNDING = 300


@dataclass(frozen=True, eq=False)
class _Trial:
    """A candidate X = V S Vᵀ. Unless `solved`, the small equation had no stabilising solution."""

    equation: SmallEquation
    S: Floats
    K: Floats
    residual: Residual
    solved: bool


class Projection:
    """The stepper for `method="projection"`."""

    def __init__(
        self, end: float, X: LowRank, solver: ShiftedSolver, tolerance: float, errors: ErrorModel
    ) -> None:
        size = len(X.L)
        self._space = Subspace(np.eye(size, size if size <= _SMALL_SYSTEM else 0))
        self._space.store(end, X)
        self._solver, self._tolerance, self._errors = solver, tolerance, errors
        self._random = np.random.default_rng(0)
        self._probes = probes(self._random, size, _PROBES)
        self._poles: list[complex] = []
        self._needed: set[float] = {end}
        self._landmarks: list[float] = []

    def advance(self, system: Snapshot, step: Step) -> Outcome:
        space = self._space
        space.project(system)
        rank = space.rank
        try:
            trial = self._converge(system, step)
        except StepFailure:
            outcome = self._fall_back(system, step)
        else:
            space.cores[step.t] = trial.S
            if space.rank > rank:
                self._truncate(step, trial)
            outcome = Outcome(trial.K, space.rank, trial.residual.relative, PROJECTION)
        self._errors.accept(outcome.K, space.cores[step.t])
        self._needed = (self._needed | {step.t}) - set(step.expired)
        kept = self._needed | {*self._landmarks, step.past[0]}
        space.cores = {t: S for t, S in space.cores.items() if t in kept}
        return outcome

    def solution(self, t: float) -> LowRank:
        return diagonalise(self._space.V, self._space.cores[t], EPSILON)

    def _converge(self, system: Snapshot, step: Step) -> _Trial:
        trial = anchor = self._try(system, step, self._extrapolate(step))
        norms, margin = [trial.residual.norm], 1.0
        while not self._is_good(step, trial, margin):
            slow = len(norms) > 1 and norms[-1] > _GOOD_ROUND * norms[-2]
            stuck = len(norms) > _PATIENCE and min(norms[-_PATIENCE:]) > min(norms[:-_PATIENCE]) / 2
            if slow and self._is_tolerable(step, trial):
                break
            if stuck or not self._enrich(system, step, trial, renew=slow):
                if self._is_tolerable(step, trial):
                    break
                raise StepFailure("the projection does not converge", trial.residual.relative)
            trial = self._try(system, step, self._space.padded(trial.S))
            anchor = self._learn(system, anchor, trial)
            norms.append(trial.residual.norm)
            margin = _MARGIN
        return trial

    def _extrapolate(self, step: Step) -> Floats:
        cores = self._space.cores
        last, *earlier = sorted(cores)
        if not earlier or last - step.t > 3 * (earlier[0] - last):
            return cores[last]
        ratio = (last - step.t) / (earlier[0] - last)
        return cores[last] + ratio * (cores[last] - cores[earlier[0]])

    def _try(self, system: Snapshot, step: Step, guess: Floats) -> _Trial:
        V, equation = self._space.V, SmallEquation.on(self._space, step)
        accuracy = max(1e-2 * self._tolerance / (4 * step.shift * step.elapsed), EPSILON)
        solution = equation.solve(guess, accuracy)
        S = guess if solution is None else solution
        K = gain(system, V, S)
        left = residual(system, step.shift, V, S, equation.Y, K, self._probes)
        if not np.isfinite(left.norm):
            raise StepFailure("the solution overflows")
        return _Trial(equation, S, K, left, solution is not None)

    def _allowed(self, trial: _Trial) -> float:
        return self._errors.allowed(trial.K, trial.S, trial.residual)

    def _is_good(self, step: Step, trial: _Trial, margin: float) -> bool:
        left = trial.residual
        trusted = self._errors.is_current(step.elapsed)
        limit = max(margin * self._allowed(trial) if trusted else 0, 10 * left.rounding)
        return trial.solved and left.norm <= limit

    def _is_tolerable(self, step: Step, trial: _Trial) -> bool:
        """When progress ends, do without the margin, or settle for what rounding allows."""
        left = trial.residual
        complete = self._space.rank == len(self._space.V) and left.relative <= self._tolerance
        exact = complete or left.norm <= _NEAR_ROUNDING * left.rounding
        return self._is_good(step, trial, 1.0) or (trial.solved and exact)

    def _learn(self, system: Snapshot, anchor: _Trial, trial: _Trial) -> _Trial:
        """Compare with an earlier trial once the residual is clearly smaller. Return the next."""
        if not anchor.solved:
            return trial
        if not trial.solved or trial.residual.norm > anchor.residual.norm / 2:
            return anchor
        dS = trial.equation.accumulated(trial.S, trial.S - self._space.padded(anchor.S))
        dK = gain(system, self._space.V, dS)
        self._errors.measure(trial.equation.step.elapsed, anchor.residual.norm, dK, dS)
        return trial

    def _enrich(self, system: Snapshot, step: Step, trial: _Trial, *, renew: bool) -> bool:
        """Add what a cycle of ADI steps on the residual would span. Return whether it grew."""
        space, equation = self._space, trial.equation
        if space.rank >= min(system.size, most_columns(system.size)):
            return False
        G = probes(self._random, system.size, max(_PROBES, space.rank // 12))
        sample = residual(system, step.shift, space.V, trial.S, equation.Y, trial.K, G).sample
        sample = np.hstack([trial.residual.sample, sample]) / np.sqrt(2)
        # The residual is F (EᵀV)ᵀ plus its transpose, and only F leads out of the basis.
        inside = equation.inverse_E.T @ (space.V.T @ sample)
        outside = sample - system.times_E(space.V @ inside, transpose=True)
        if renew or not self._poles:
            shifts = choose_shifts(equation.closed_loop(trial.S), inside, step.shift)
            self._poles = [self._solver.prepare(system, step.shift, p) for p in shifts]
        F = _dominant(outside, min(_MARGIN * self._allowed(trial), trial.residual.norm / 10) / 2)
        solutions = [self._solver.solve(pole, F) for pole in dict.fromkeys(self._poles)]
        parts = [V.real for V in solutions] + [V.imag for V in solutions if np.iscomplexobj(V)]
        # The basis now suits the old probes, which would flatter it.
        self._probes = probes(self._random, system.size, _PROBES)
        return space.extend(system, np.hstack(parts)) > 0

    def _truncate(self, step: Step, trial: _Trial) -> None:
        """Drop the directions that no solution in hand needs.

        Solutions from a few earlier truncations count too. They show where the solution is
        drifting, so that the basis foresees the steps to come.
        """
        space = self._space
        self._landmarks = [*self._landmarks[-1:], step.t]
        vectors, sizes, _ = np.linalg.svd(np.hstack(list(space.cores.values())), False)
        rates = np.linalg.norm(vectors.T @ trial.equation.closed_loop(trial.S), axis=1)
        limit = max(_NEGLIGIBLE * self._allowed(trial), trial.residual.rounding / 10)
        space.restrict(vectors[:, sizes * rates > limit])

    def _fall_back(self, system: Snapshot, step: Step) -> Outcome:
        space = self._space
        Y = diagonalise(space.V, history(space, step), EPSILON)
        self._poles = []
        guess = self.solution(step.past[0])
        X, outcome = newton_adi(system, step.shift, Y, guess, self._solver, self._tolerance)
        vectors, sizes, _ = np.linalg.svd(np.hstack(list(space.cores.values())), False)
        space.restrict(vectors[:, sizes > EPSILON * sizes.max(initial=0)])
        space.store(step.t, X)
        return outcome


def _dominant(sample: Floats, threshold: float) -> Floats:
    """Return the leading left singular vectors, scaled, down to a threshold; at least one."""
    values, vectors = np.linalg.eigh(sample.T @ sample)
    return sample @ vectors[:, values >= min(max(threshold**2, 1e-6 * values[-1]), values[-1])]
