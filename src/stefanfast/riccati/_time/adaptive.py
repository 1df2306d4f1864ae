"""The sweep that chooses its own steps and orders, and interpolates at the user's times."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from stefanfast._arrays import Floats, norm
from stefanfast._errors import ComputationError
from stefanfast.riccati._options import ADAPTIVE
from stefanfast.riccati._system.problem import Problem
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.bdf import BdfStep, Terms, solutions
from stefanfast.riccati._time.equation import StepFailure, StepResult, StepSolver
from stefanfast.riccati._time.errors import defect, estimate_global, global_error
from stefanfast.riccati._time.schedule import resolution
from stefanfast.riccati._time.sweep import (
    Scale,
    SweepRecord,
    collapse_rate,
    explain,
    keys_at,
    solve_step,
)

_MOST_STEPS = 200_000
_LOCAL = "local error"


@dataclass(frozen=True, eq=False)
class _Output:
    """The interpolated solution at one of the user's times, with errors in the user's units."""

    terms: Terms
    K: Floats
    interpolation_error: float
    global_error: float
    unseen_change: float


class AdaptiveSweep:
    """Keeps each step's own error, in the gain and in X, below a local tolerance."""

    def __init__(self, problem: Problem, solver: StepSolver, scale: Scale, local: float) -> None:
        self._problem = problem
        self._solver = solver
        self._local = local
        self._gain = scale.gain
        self._X = max(scale.X, problem.terminal.norm())
        self._passed: tuple[float, float] | None = None
        self._shortest = resolution(problem.times)
        last = problem.at(problem.end)
        self._XB = np.zeros_like(last.B) if scale.XB is None else scale.XB
        self._signatures = {problem.end: last.signature(self._XB)}

    def steps(self, record: SweepRecord) -> Iterator[tuple[BdfStep, float]]:
        """Take the steps and fill the record. Each step is yielded when it is accepted."""
        problem = self._problem
        solver = self._solver
        self._gain = max(self._gain, record.largest)
        earlier: tuple[float, ...] = (problem.end,)
        length = self._first_length()
        order = 1
        settled = 0
        for _ in range(_MOST_STEPS):
            t = self._next_time(earlier[0], length)
            step, result, error = self._attempt(BdfStep(t, problem.end - t, earlier, order), record)
            factor = _step_factor(error, step.order)
            outputs = None
            if result and (error <= 1 or step.length <= 2 * self._shortest):
                settled = settled + 1 if step.order == order else 0
                order, factor = self._choose_order(step, factor, settled)
                estimate_global(solver, step, problem.end)
                outputs, factor = self._interpolate(step, record.remaining, factor)
            if result and outputs is not None:
                for output in outputs:
                    missed = output.interpolation_error + output.global_error
                    X = partial(solver.matrix, output.terms)
                    record.add(output.K, result, solver.count_solves(), missed, X)
                earlier = t, *earlier[: step.order + 1]
                settled = settled * (order == step.order)
                yield step, self._solver.norm({step.t: 1.0})
                if t == problem.start:
                    return
            else:
                # A step that misses by far has met a jump, where high orders are of no use.
                order = max(step.order - (factor <= ADAPTIVE.least_factor), 1)
            solver.keep(keys_at(earlier))
            self._signatures = {t: self._signatures[t] for t in earlier}
            length = step.length * float(
                np.clip(factor, ADAPTIVE.least_factor, ADAPTIVE.most_factors[order - 1])
            )
        raise ComputationError(
            f"The Riccati solver has come only to t = {problem.user_time(earlier[0]):g} in "
            f"{_MOST_STEPS:,} steps. Loosen the tolerance, or take a fixed order."
        )

    def _first_length(self) -> float:
        """The first step cannot judge its interpolation, so it must not pass a user's time."""
        problem = self._problem
        rate = max(collapse_rate(problem), 1 / problem.span)
        return min(ADAPTIVE.first_step / rate, problem.end - float(problem.times[-2]))

    def _next_time(self, t: float, length: float) -> float:
        problem = self._problem
        length = max(min(length, ADAPTIVE.longest_step * problem.span), self._shortest)
        left = t - problem.start
        return problem.start if left <= 1.05 * length else t - min(length, left / 2)

    def _attempt(
        self, step: BdfStep, record: SweepRecord
    ) -> tuple[BdfStep, StepResult | None, float]:
        """Return the step as it was taken, its result, and its error over what is allowed."""
        system = self._problem.at(step.t)
        self._signatures[step.t] = system.signature(self._XB)
        try:
            step, result = solve_step(self._solver, system, step)
            gain = max(self._gain, norm(system.user_gain(result.K)))
            X = max(self._X, self._solver.norm({step.t: 1.0}))
            error = self._local_error(system, step, Scale(gain, X))
        except StepFailure as failure:
            if step.length <= max(2 * self._shortest, ADAPTIVE.hopeless_step * step.elapsed):
                raise explain(failure, self._problem, step, record) from None
            return step, None, np.inf
        judged = error + self._surprise(step, error)
        if step.t == self._problem.start and not self._problem.is_constant:
            judged = max(judged, self._last_change(system, step) / (gain or np.inf) / self._local)
        if judged <= 1:
            self._gain = gain
            self._X = X
            self._passed = step.length, error
        return step, result, judged

    def _surprise(self, step: BdfStep, error: float) -> float:
        """An error beyond what the step before foretold may come from a jump of a coefficient.

        A formula of high order takes a jump for smooth, and shows only a part of its error.
        """
        if self._problem.is_constant or self._passed is None:
            return 0.0
        length, before = self._passed
        foretold = before * (step.length / length) ** (step.order + 1)
        return ADAPTIVE.surprise_factor * step.order * max(error - foretold, 0.0)

    def _last_change(self, system: Snapshot, step: BdfStep) -> float:
        """Return how far the last gain lies from what the earlier ones foretell.

        Stiff modes follow the coefficients at a step's end, even if those hold only in a thin layer
        there. Elsewhere the next step shows that, but the last has none.
        """
        nodes = step.earlier[: step.order + 1]
        foretold = BdfStep(nodes[0], step.elapsed, nodes[1:], len(nodes) - 1).value(step.t)
        change = self._solver.gain(system, solutions({step.t: 1.0}, minus=foretold))
        return ADAPTIVE.surprise_factor * system.gain_norm(change)

    def _local_error(self, system: Snapshot, step: BdfStep, scale: Scale) -> float:
        """An error of X may reach the gain only later, so it counts too."""
        self._solver.linearised(_LOCAL, defect(self._solver, step))
        of_gain = system.gain_norm(self._solver.gain(system, {_LOCAL: 1.0})) / (
            scale.gain or np.inf
        )
        of_X = self._solver.norm({_LOCAL: 1.0}) / (scale.X or np.inf)
        return max(of_gain, of_X) / self._local

    def _choose_order(self, step: BdfStep, factor: float, settled: int) -> tuple[int, float]:
        """Return the neighbouring order that allows the longest step, and that step's factor.

        An unstable formula makes the high differences of X grow, and so loses this comparison
        until the order is 2, which is A-stable.
        """
        factors = {step.order: factor}
        if settled > step.order:
            system = self._problem.at(step.t)
            scale = Scale(self._gain, self._X)
            for order in (step.order - 1, step.order + 1):
                if 1 <= order <= min(len(ADAPTIVE.most_factors), len(step.earlier) - 1):
                    with suppress(StepFailure):
                        error = self._local_error(system, step.at_order(order), scale)
                        factors[order] = _step_factor(error, order)
        best = max(factors, key=lambda p: min(factors[p], ADAPTIVE.most_factors[p - 1]))
        return best, factors[best]

    def _interpolate(
        self, step: BdfStep, remaining: Floats, factor: float
    ) -> tuple[list[_Output] | None, float]:
        """Return the outputs within a step, or None if it is too long, and the next factor."""
        outputs = []
        for t in remaining[remaining >= step.t].tolist():
            output = self._output(step, t)
            outputs.append(output)
            of_gain = output.interpolation_error / (self._gain or np.inf)
            of_gain *= ADAPTIVE.interpolation_factor
            error = max(of_gain, ADAPTIVE.coefficient_share * output.unseen_change) / self._local
            factor = min(factor, _step_factor(error, step.order))
            if error > 1 and step.length > 2 * self._shortest:
                return None, factor
        return outputs, factor

    def _output(self, step: BdfStep, t: float) -> _Output:
        """The steps must not jump over a change of the coefficients that the user's times show."""
        system = self._problem.at(t)
        weights = step.value(t)
        finer = step.at_order(min(step.order + 1, len(step.earlier))).value(t)
        errors = {global_error(s): w for s, w in weights.items() if s != self._problem.end}
        K, *misses = (
            self._solver.gain(system, terms)
            for terms in (solutions(weights), solutions(finer, minus=weights), errors)
        )
        known = zip(*(self._signatures[s] for s in finer), strict=True)
        seen = system.signature(self._XB)
        of_product, *others = map(partial(_misfit, [*finer.values()]), known, seen)
        unseen = max(of_product - ADAPTIVE.product_noise, *others)
        interpolation, carried = map(system.gain_norm, misses)
        return _Output(solutions(weights), system.user_gain(K), interpolation, carried, unseen)


def _misfit(weights: list[float], samples: tuple[Floats, ...], seen: Floats) -> float:
    """Return the relative error with which some samples interpolate what is seen."""
    size = max(norm(part) for part in (*samples, seen))
    return norm(seen - np.tensordot(weights, samples, 1)) / (size or 1.0)


def _step_factor(error: float, order: int) -> float:
    return ADAPTIVE.safety_factor * max(error, 1e-12) ** (-1 / (order + 1))
