"""One controller's rehearsal, from its set-up to its report."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case
from stefanfast._case.loops import can_die
from stefanfast._errors import ComputationError
from stefanfast._plant.plant import Plant
from stefanfast._progress import Progress, silent, ticking
from stefanfast._records import Gains, Reference, Trajectory
from stefanfast._store.condensed import GRID
from stefanfast._store.fingerprints import UNCONTROLLED, digest
from stefanfast._store.rehearsal import Rehearsal, label_of
from stefanfast._store.summary import run_metrics
from stefanfast._workflow.executors.side_by_side import side_by_side, takes_long
from stefanfast._workflow.machine import old_objects_frozen
from stefanfast._workflow.memory_ledger import MemoryLedger
from stefanfast._workflow.preparation import Setup
from stefanfast._workflow.saving import (
    TYPICAL_FIGURES,
    open_rehearsal_results,
    write_rehearsal_results,
)
from stefanfast._workflow.scheduler import Scheduler
from stefanfast._workflow.task_graph import case_graph
from stefanfast._workflow.tasks import Failure, Product, Task
from stefanfast._workflow.trials import Trial, row_of, trials_of


@old_objects_frozen()
def rehearse_case(
    setup: Setup, path: str | os.PathLike[str] | None, progress: Progress
) -> Rehearsal:
    """Rehearse a case's only controller, and save the result if there is a folder."""
    with nullcontext() if path is None else open_rehearsal_results(path) as folder:
        rehearsal = _rehearsed(setup, progress)
        if folder is not None:
            with ticking(progress, "report", TYPICAL_FIGURES):
                write_rehearsal_results(folder, rehearsal)
    return rehearsal


def _rehearsed(setup: Setup, progress: Progress) -> Rehearsal:
    case = setup.case
    stages = case_graph(setup, condensed=False).stages
    temperature_range = Plant(case, setup.mesh).temperature_range
    ledger = MemoryLedger()

    def trials_until(end: float) -> list[Trial]:
        return list(trials_of(case, case.controllers[0], end, temperature_range))

    def report_stage(stage: str, fraction: float) -> None:
        # One bar stands for all the runs, though each report is still a chance to stop them.
        if not stage.startswith("simulate "):
            progress(stage, fraction)

    count = len(trials_until(case.time.end))
    with side_by_side(count, takes_long(case, setup.mesh, count), report_stage) as pool:
        Scheduler(list(stages.values()), ledger, pool, silent).complete()
        reference, gains = (ledger.products[fingerprint] for fingerprint in stages)
        if isinstance(gains, Failure):  # as it is, too, if the plan has failed
            raise ComputationError(gains.cause)
        assert isinstance(reference, Reference) and isinstance(gains, Gains)
        end = float(reference.trajectory.t[-1])
        trials = trials_until(end)
        every = dict.fromkeys([*trials, *(trial.baseline(case) for trial in trials)])
        tasks = {trial: _task(case, trial, tuple(stages)) for trial in every}
        Scheduler(list(tasks.values()), ledger, pool, progress).complete()

    products = {trial: ledger.products[task.fingerprint] for trial, task in tasks.items()}
    rows = tuple(_row(case, trial, products) for trial in trials)
    t = np.linspace(0, end, GRID)
    warnings = [*setup.warnings, *reference.trajectory.warnings, *gains.warnings]
    return Rehearsal(
        case=case,
        run=gains.name,
        rows=rows,
        t=t,
        deviation=np.array([_deviation(products[trial], t) for trial in trials]),
        warnings=tuple(dict.fromkeys([*warnings, *_warnings(case, rows)])),
    )


def _task(case: Case, trial: Trial, stages: tuple[str, ...]) -> Task:
    """`stages` are the fingerprints of the reference and the gains."""
    needs = stages if trial.controlled else stages[:1]
    name = case.controllers[0].name if trial.controlled else UNCONTROLLED
    faulty = replace(case, faults=trial.faults)
    fingerprint = digest(needs, repr(trial))
    return Task("faults", fingerprint, name, faulty, False, needs, restart=trial.restart)


def _history(product: Product) -> Trajectory | None:
    if isinstance(product, Failure):
        return product.partial
    assert isinstance(product, Trajectory)
    return product


def _row(case: Case, trial: Trial, products: Mapping[Trial, Product]) -> dict[str, Any]:
    product = products[trial]
    failure = None
    if isinstance(product, Failure):
        failure = product.cause.removeprefix(f"{product.name}: ")
    baseline = products[trial.baseline(case)]
    uncontrolled = None
    # An undisturbed model deviates by rounding alone, which is nothing to divide by.
    is_disturbed = case.disturbances or case.actual or trial.baseline(case).faults
    if isinstance(baseline, Trajectory) and is_disturbed:
        uncontrolled = run_metrics(baseline)["rms_deviation"]
    return row_of(trial, _history(product), failure, uncontrolled)


def _deviation(product: Product, t: Floats) -> Floats:
    run = _history(product)
    if run is None:
        return np.full(len(t), np.nan)
    return np.interp(t, run.t, run.deviation, right=np.nan if run is not product else None)


def _warnings(case: Case, rows: Sequence[dict[str, Any]]) -> Iterator[str]:
    if case.faults:
        yield "fault: the case's own faults are left out, so that each run has a single one"
    if not (case.disturbances or case.actual):
        yield (
            "no control is perfect here, so there are no ratios to it: "
            "give the case a [[disturbance]] or an [actual] table"
        )
    for heater in case.inputs:
        if not can_die(heater):
            limits = "power" if heater.kind == "setpoint" else "bounds"
            yield f"input.{heater.name}.{limits}: without a lower bound it is not rehearsed as dead"
    for row in rows:
        if row["failure"]:
            yield f"the run with the fault {label_of(row)} failed: {row['failure']}"
