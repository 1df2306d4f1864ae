"""Chooses the kind of sweep, and repeats it until its error estimates are met."""

from dataclasses import dataclass, replace

import numpy as np

from stefanfast._errors import ComputationError
from stefanfast.riccati._adi.newton import NEWTON_ADI
from stefanfast.riccati._adi.solver import NewtonAdi
from stefanfast.riccati._options import ADAPTIVE, BASIS, DOUBLING, STABILITY
from stefanfast.riccati._projection.solver import PROJECTION, Projection
from stefanfast.riccati._settings import AUTO, Settings
from stefanfast.riccati._system.problem import Problem
from stefanfast.riccati._time.adaptive import AdaptiveSweep
from stefanfast.riccati._time.doubled import doubled_sweep
from stefanfast.riccati._time.equation import StepSolver
from stefanfast.riccati._time.fixed import fixed_steps
from stefanfast.riccati._time.pilot import find_scale
from stefanfast.riccati._time.stability import StabilityMonitor
from stefanfast.riccati._time.sweep import OnProgress, Scale, SweepRecord

_MOST_SWEEPS = 8


@dataclass(frozen=True, eq=False)
class Swept:
    """A whole sweep, its order, and the gain error that its algebra has left."""

    record: SweepRecord
    order: int | str
    algebra_error: float

    @property
    def covered_error(self) -> float:
        """The part of the gain error that the tolerance is for."""
        return self.algebra_error + (self.record.time_error if self.order == AUTO else 0.0)


@dataclass(frozen=True)
class Attempt:
    """How one sweep is made.

    Attributes
    ----------
    algebra, local
        The tolerances of the steps' equations, and of each adaptive step's own time error.
    dense
        Whether the basis is complete from the start.
    rescaled
        Whether the problem is in the units of its solution.
    earlier
        The best sweep so far, which stands if this one fails or is worse.
    """

    problem: Problem
    order: int | str
    method: str
    algebra: float
    local: float
    scale: Scale
    dense: bool
    rescaled: bool = False
    earlier: Swept | None = None


def sweep(problem: Problem, settings: Settings, progress: OnProgress) -> Swept:
    """Return the first sweep that is stable and accurate enough, or else the best one tried."""
    dense = settings.method == PROJECTION and problem.states <= BASIS.small_system
    local = max(ADAPTIVE.local_share * settings.tolerance, ADAPTIVE.least_local)
    # Adaptive steps would take a larger error of the algebra for their own, shorten, and so resolve
    # the transient in which a wider basis lets it through to the gain.
    algebra = local if settings.order == AUTO else settings.tolerance
    first = Attempt(problem, settings.order, settings.method, algebra, local, Scale(), dense)
    outcome: Swept | Attempt = _with_scale(first)
    sweeps = 0
    while isinstance(outcome, Attempt):
        if outcome.order == AUTO and outcome.dense and problem.is_constant:
            record = doubled_sweep(problem, settings.tolerance, settings.factors, progress)
            return Swept(record, AUTO, 0.0)
        sweeps += 1
        outcome = _run(outcome, settings, progress, sweeps < _MOST_SWEEPS)
    return outcome


def _with_scale(attempt: Attempt) -> Attempt:
    """Adaptive steps must know beforehand how large the solution gets."""
    if attempt.order != AUTO or (attempt.dense and attempt.problem.is_constant):
        return attempt
    pilot = _solver(replace(attempt, algebra=ADAPTIVE.pilot_tolerance))
    return replace(attempt, scale=find_scale(attempt.problem, pilot), dense=pilot.is_dense)


def _solver(attempt: Attempt) -> StepSolver:
    if attempt.method == NEWTON_ADI:
        return NewtonAdi(attempt.problem, attempt.algebra)
    return Projection(attempt.problem, attempt.algebra, attempt.scale, attempt.dense)


def _run(
    attempt: Attempt, settings: Settings, progress: OnProgress, may_repeat: bool
) -> Swept | Attempt:
    """Return the sweep, or how to make a better one."""
    problem = attempt.problem
    order = attempt.order
    earlier = attempt.earlier
    solver = _solver(attempt)
    record = SweepRecord(problem, settings.factors)
    is_conditionally_stable = order in (3, 4)
    monitor = StabilityMonitor(problem.span, is_conditionally_stable)
    if isinstance(order, int):
        steps = fixed_steps(problem, solver, record, order, attempt.algebra, settings.parameters)
    else:
        steps = AdaptiveSweep(problem, solver, attempt.scale, attempt.local).steps(record)
    try:
        for step, size in steps:
            record.steps += 1
            monitor.observe(solver, step, size)
            if isinstance(order, int) and monitor.is_unstable(step):
                return replace(attempt, order=order - 1)
            other = _change_method(attempt, solver, record, monitor) if may_repeat else None
            if other:
                return other
            progress(1 - len(record.remaining) / (len(problem.times) - 1))
    except ComputationError:
        if is_conditionally_stable:
            return replace(attempt, order=2)
        rescaled = _change_units(attempt, solver) if may_repeat else None
        way_out = rescaled or earlier
        if way_out:
            return way_out
        raise
    amplification = monitor.amplification
    swept = Swept(record, order, record.algebra_error * amplification)
    best = earlier if earlier and not swept.covered_error <= earlier.covered_error else swept
    if not may_repeat:
        return best
    better = _tighten(attempt, swept, settings.tolerance, amplification)
    if swept.algebra_error > settings.tolerance:
        better = _change_units(attempt, solver) or better
    return best if better == attempt else replace(better, earlier=best)


def _change_units(attempt: Attempt, solver: StepSolver) -> Attempt | None:
    if attempt.rescaled or not isinstance(solver, NewtonAdi):
        return None
    diagonal = solver.graded_diagonal()
    if diagonal is None:
        return None
    problem = attempt.problem.in_units_of(diagonal)
    return _with_scale(replace(attempt, problem=problem, rescaled=True))


def _change_method(
    attempt: Attempt,
    solver: StepSolver,
    record: SweepRecord,
    monitor: StabilityMonitor,
) -> Attempt | None:
    if attempt.dense or attempt.method != PROJECTION:
        return None
    problem = attempt.problem
    fits = problem.states <= BASIS.largest_dense
    if monitor.amplification > STABILITY.largest_amplification:
        # Neither of these mixes into X a mode that the cost does not see.
        return replace(attempt, dense=True) if fits else replace(attempt, method=NEWTON_ADI)
    is_slow = solver.is_dense or record.steps > DOUBLING.most_bdf_steps
    if attempt.order == AUTO and problem.is_constant and fits and is_slow:
        return replace(attempt, dense=True)
    return None


def _has_gained(attempt: Attempt, swept: Swept) -> bool:
    """Return whether a sweep is the first, or clearly more accurate than the best before."""
    before = attempt.earlier.algebra_error if attempt.earlier else np.inf
    return ADAPTIVE.worth_repeating * swept.algebra_error < before


def _tighten(attempt: Attempt, swept: Swept, tolerance: float, amplification: float) -> Attempt:
    """Return tighter tolerances where those can mend a miss."""
    better = attempt
    record = swept.record
    allowed = (1 - ADAPTIVE.time_share) * tolerance if attempt.order == AUTO else tolerance
    if swept.algebra_error > allowed and not attempt.dense:
        overrated = attempt.scale.gain / record.largest
        if overrated > 1:
            scale = replace(attempt.scale, gain=record.largest, X=attempt.scale.X / overrated)
            better = replace(better, scale=scale)
        if attempt.algebra * amplification > ADAPTIVE.worth_repeating * allowed:
            better = replace(better, algebra=allowed / amplification)
        elif attempt.method == NEWTON_ADI and _has_gained(attempt, swept):
            # It aims at a residual, of which the gain may feel far more than is usual.
            share = ADAPTIVE.repeat_share * allowed / swept.algebra_error
            better = replace(better, algebra=share * attempt.algebra)
    aim = ADAPTIVE.time_share * tolerance
    if attempt.order == AUTO and record.time_error > aim and attempt.local > ADAPTIVE.least_local:
        factor = (ADAPTIVE.repeat_share * aim / record.time_error) ** ADAPTIVE.local_exponent
        better = replace(better, local=max(attempt.local * factor, ADAPTIVE.least_local))
    return better
