"""The sweep at a fixed order, whose steps are the user's times."""

from collections.abc import Iterator

from stefanfast.riccati._options import BDF
from stefanfast.riccati._system.problem import Problem
from stefanfast.riccati._time.bdf import BdfStep
from stefanfast.riccati._time.equation import StepFailure, StepSolver
from stefanfast.riccati._time.errors import estimate_global
from stefanfast.riccati._time.schedule import schedule
from stefanfast.riccati._time.strides import Parameters, Passed, Strider, Strides
from stefanfast.riccati._time.sweep import SweepRecord, collapse_rate, explain, keys_at, solve_step


def fixed_steps(
    problem: Problem,
    solver: StepSolver,
    record: SweepRecord,
    order: int,
    tolerance: float,
    parameters: Parameters | None,
) -> Iterator[tuple[BdfStep, float]]:
    """Take the steps and fill the record. Each is yielded when it is done, with its X's norm."""
    enough = tolerance if problem.states > BDF.few_states else 0.0
    steps = schedule(problem.times, order, collapse_rate(problem), enough)
    last_use = {t: step.t for step in steps for t in step.earlier}
    stored = {problem.end}
    done = 0
    strides = None
    if parameters is not None and isinstance(solver, Strider):
        strides = Strides(problem, solver, parameters, tolerance, last_use)
    while done < len(steps):
        passed = strides.take(steps, done) if strides else None
        if passed is None:
            passed = [_single(problem, solver, record, steps[done])]
            if strides:
                strides.note(steps[done].t)
        for step, result, K, error, X, size in passed:
            if step.t == record.remaining[0]:
                record.add(K, result, solver.count_solves(), error, X)
            stored = {step.t, *(t for t in stored if last_use.get(t, t) < step.t)}
            yield step, size
        solver.keep(keys_at(stored))
        done += len(passed)


def _single(problem: Problem, solver: StepSolver, record: SweepRecord, planned: BdfStep) -> Passed:
    system = problem.at(planned.t)
    try:
        step, result = solve_step(solver, system, planned)
        estimate_global(solver, step, problem.end)
    except StepFailure as failure:
        raise explain(failure, problem, planned, record) from None
    return Passed.last_of(solver, system, step, result)
