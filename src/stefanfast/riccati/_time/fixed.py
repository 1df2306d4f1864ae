"""The sweep at a fixed order, whose steps are the user's times."""

from collections.abc import Iterator
from functools import partial

from stefanfast.riccati._options import BDF
from stefanfast.riccati._system.problem import Problem
from stefanfast.riccati._time.bdf import BdfStep
from stefanfast.riccati._time.equation import StepFailure, StepSolver
from stefanfast.riccati._time.errors import estimate_global, global_error
from stefanfast.riccati._time.schedule import schedule
from stefanfast.riccati._time.sweep import SweepRecord, collapse_rate, explain, keys_at, solve_step


def fixed_steps(
    problem: Problem, solver: StepSolver, record: SweepRecord, order: int, tolerance: float
) -> Iterator[BdfStep]:
    """Take the steps and fill the record. Each step is yielded when it is done."""
    enough = tolerance if problem.states > BDF.few_states else 0.0
    steps = schedule(problem.times, order, collapse_rate(problem), enough)
    last_use = {t: step.t for step in steps for t in step.earlier}
    stored = {problem.end}
    for planned in steps:
        system = problem.at(planned.t)
        try:
            step, result = solve_step(solver, system, planned)
            estimate_global(solver, step, problem.end)
        except StepFailure as failure:
            raise explain(failure, problem, planned, record) from None
        if step.t == record.remaining[0]:
            error = system.gain_norm(solver.gain(system, {global_error(step.t): 1.0}))
            X = partial(solver.matrix, {step.t: 1.0})
            record.add(system.user_gain(result.K), result, solver.count_solves(), error, X)
        stored = {step.t, *(t for t in stored if last_use.get(t, t) < step.t)}
        solver.keep(keys_at(stored))
        yield step
