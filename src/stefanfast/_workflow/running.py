"""One case, from its set-up to its report."""

import os
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from functools import partial
from pathlib import Path

from stefanfast._errors import ComputationError
from stefanfast._linalg import solver_name
from stefanfast._progress import Progress, silent
from stefanfast._records import Gains, Reference, Trajectory
from stefanfast._report.excerpts import early_figures
from stefanfast._simulation import with_samples
from stefanfast._store.attempt import whereabouts
from stefanfast._store.condensed import CondensedRun
from stefanfast._store.fingerprints import REFERENCE, run_names
from stefanfast._store.origin import Origin, installed_versions
from stefanfast._store.run_folder import RunFolder
from stefanfast._store.study import Record, Study
from stefanfast._workflow.arguments import named_controller
from stefanfast._workflow.executors.side_by_side import side_by_side, takes_long
from stefanfast._workflow.executors.standard import ExecutorPool
from stefanfast._workflow.machine import old_objects_frozen, release_memory
from stefanfast._workflow.painting import Painters
from stefanfast._workflow.preparation import Setup
from stefanfast._workflow.result import Result
from stefanfast._workflow.saving import open_results, write_results
from stefanfast._workflow.scheduler import Scheduler
from stefanfast._workflow.task_graph import case_graph
from stefanfast._workflow.tasks import Failure, Parcel, Product, Task
from stefanfast._workflow.worker import without_fields


@old_objects_frozen()
def run_case(
    setup: Setup, path: str | os.PathLike[str] | None, fields: bool, progress: Progress
) -> tuple[Result, Path | None]:
    """Run every stage that the folder, if there is one, does not hold yet, and save the result.

    A stage that fails is noted in the result, and all that does not depend on it goes on. The path
    is the subfolder that holds the result, if it has not replaced an earlier one.
    """
    if path is None:
        ledger = _RunLedger({}, None)
        missing = _missing(setup, ledger, progress)
        with _workers(setup, missing, progress, draws=False) as pool:
            Scheduler(missing, ledger, pool, silent).complete()
        return Result(_study(setup, ledger)), None
    with ExitStack() as stack:
        opening = open_results(path, setup.case, setup.mesh, setup.fingerprints, fields)
        folder = stack.enter_context(opening)
        ledger = _RunLedger(folder.resume(setup.case), folder)
        missing = _missing(setup, ledger, progress)
        stack.callback(ledger.save_if_due)
        pool = stack.enter_context(_workers(setup, missing, progress, draws=True))
        painters = stack.enter_context(closing(Painters(setup.case)))
        draw_early = partial(_draw_early, setup, ledger, pool, painters)
        Scheduler(missing, ledger, pool, silent).complete(on_spare=draw_early)
        ledger.save_if_due()
        study = _study(setup, ledger)
        progress("report", 0.0)
        is_setback = folder.is_setback(study)
        if is_setback:
            folder.stand_alone()
        write_results(folder, study, painters, pool.idle_processes(), partial(progress, "report"))
        if not is_setback:
            folder.accept()
        progress("report", 1.0)
    return Result(study), folder.aside


def raise_failures(result: Result, aside: Path | None) -> None:
    """Raise a ComputationError that names every run that failed, if one did."""
    if result.failures:
        lines = [f"{name}: {cause}" for name, cause in result.failures.items()]
        if aside is not None:
            lines.append(whereabouts(aside))
        raise ComputationError("\n".join(lines), partial=result)


class _RunLedger:
    """Keeps every record in memory by fingerprint, and saves it if there is a folder."""

    def __init__(self, records: dict[str, Record], folder: RunFolder | None) -> None:
        self.records = {fingerprint: _sampled(record) for fingerprint, record in records.items()}
        self.failures: dict[str, Failure] = {}
        self._folder = folder
        self._unsaved: list[str] = []

    def holds(self, fingerprint: str) -> bool:
        return fingerprint in self.records

    def parcel(self, fingerprint: str) -> Parcel:
        stage = self.records[fingerprint]
        assert not isinstance(stage, Trajectory)
        return without_fields(stage) if isinstance(stage, Reference) else stage

    def keep(self, task: Task, product: Product) -> None:
        assert not isinstance(product, CondensedRun)
        release_memory()
        if isinstance(product, Failure):
            self.failures[product.name] = product
            return
        self.records[task.fingerprint] = _sampled(product)
        self._unsaved.append(task.fingerprint)

    def save_if_due(self) -> None:
        """A record is due as soon as the tasks that waited for it have started."""
        while self._unsaved and self._folder is not None:
            self._folder.keep(self.records[self._unsaved[0]], self._unsaved[0])
            del self._unsaved[0]


def _sampled(record: Record) -> Record:
    """A plan outlasts changes of the sensors, so its samples are always taken afresh."""
    return with_samples(record) if isinstance(record, Reference) else record


def _missing(setup: Setup, ledger: _RunLedger, progress: Progress) -> list[Task]:
    """The longest designs come first, so that none ends alone. `progress` hears of the others."""
    graph = case_graph(setup, condensed=False)
    missing = []
    for task in (*graph.stages.values(), *graph.runs.values()):
        if ledger.holds(task.fingerprint):
            progress(f"{_label(task)} (reused)", 1.0)
        else:
            missing.append(task)
    return sorted(missing, key=_outputs, reverse=True)


def _workers(
    setup: Setup, tasks: Sequence[Task], progress: Progress, draws: bool
) -> AbstractContextManager[ExecutorPool]:
    # A controller's design and its run follow one another, so no more than the runs overlap.
    at_once = sum(task.kind == "runs" for task in tasks)
    is_long = takes_long(setup.case, setup.mesh)
    if draws and is_long and tasks:
        at_once = max(at_once, 2)  # A second core can share the figures.
    return side_by_side(at_once, is_long, progress)


def _draw_early(setup: Setup, ledger: _RunLedger, pool: ExecutorPool, painters: Painters) -> None:
    """On a core that is free. Beside a task in this process, drawing would only hold that up."""
    study = _study(setup, ledger)
    for process in pool.idle_processes():
        painters.draw_in(process, study, early_figures(study))
    if pool.is_executor_idle():
        painters.draw_here(study, early_figures(study))


def _study(setup: Setup, ledger: _RunLedger) -> Study:
    names = run_names(setup.case)
    records = list(ledger.records.values())
    reference = next((record for record in records if isinstance(record, Reference)), None)
    histories = [failure.partial for failure in ledger.failures.values()]
    histories += [reference.trajectory if reference else None]
    found = {run.name: run for run in (*histories, *records) if isinstance(run, Trajectory)}
    runs = {name: found[name] for name in names if name in found}
    gains = {record.name: record for record in records if isinstance(record, Gains)}
    warnings = [f"{name}: {_unsigned(name, text)}" for name in runs for text in runs[name].warnings]
    return Study(
        case=setup.case,
        mesh=setup.mesh,
        reference=reference,
        runs=runs,
        gains={name: gains[name] for name in names if name in gains},
        warnings=tuple(dict.fromkeys([*setup.warnings, *warnings])),
        failures={
            name: _unsigned(name, ledger.failures[name].cause)
            for name in names
            if name in ledger.failures
        },
        origin=Origin(solver_name(), installed_versions(), time.perf_counter() - setup.started),
        fingerprints=setup.fingerprints,
    )


def _outputs(task: Task) -> int:
    """The cost of a design grows with the number of its outputs."""
    is_design = task.kind == "gains"
    return len(named_controller(task.case, task.name).outputs) if is_design else 0


def _label(task: Task) -> str:
    """The name under which a task reports its progress."""
    verb = {"gains": "riccati", "runs": "simulate"}.get(task.kind)
    return f"{verb} {task.name}" if verb else REFERENCE


def _unsigned(name: str, message: str) -> str:
    """A message without the name of its run in front, which only some messages have."""
    return message.removeprefix(f"{name}: ")
