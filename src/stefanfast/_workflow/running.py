"""The stages in order: the reference, then each controller's gains and run."""

import os
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

from stefanfast import _control, _planning, _simulation
from stefanfast._errors import ComputationError
from stefanfast._linalg import solver_name
from stefanfast._progress import Progress
from stefanfast._records import Gains, Reference, Trajectory
from stefanfast._store.fingerprints import REFERENCE, UNCONTROLLED, run_names
from stefanfast._store.origin import Origin, installed_versions
from stefanfast._store.run_folder import FRAMES, open_archive
from stefanfast._store.stages import Record, Stages
from stefanfast._workflow.executors.threads import assemble
from stefanfast._workflow.finite import first_fault, require_finite
from stefanfast._workflow.preparation import Setup
from stefanfast._workflow.result import Result


def carry_out(
    setup: Setup, folder: str | os.PathLike[str] | None, fields: bool, progress: Progress
) -> Result:
    """Run every stage that the folder, if there is one, does not hold yet, and save the result.

    A stage that fails is noted in the result, and all that does not depend on it goes on.
    """
    if folder is None:
        return _Study(setup, Stages(), lambda record: None, progress).complete()
    with open_archive(folder, setup.case, setup.mesh, setup.fingerprints, fields) as archive:
        stages = archive.resume(setup.case)
        for stage in _labels(stages):
            progress(f"{stage} (reused)", 1.0)
        result = _Study(setup, stages, archive.keep, progress).complete()
        progress("report", 0.0)
        archive.finish(result, partial(progress, "report"))
        progress("report", 1.0)
    return result


def raise_failures(result: Result) -> None:
    """Raise a ComputationError that names every run that failed, if one did."""
    if result.failures:
        causes = (f"{name}: {cause}" for name, cause in result.failures.items())
        raise ComputationError("\n".join(causes), partial=result)


class _Study:
    """Computes the stages that are missing, and hands each to `keep` as it finishes."""

    def __init__(
        self, setup: Setup, stages: Stages, keep: Callable[[Record], None], progress: Progress
    ) -> None:
        self._setup = setup
        self._stages = stages
        self._keep = keep
        self._progress = progress
        self._failures: dict[str, str] = {}

    def complete(self) -> Result:
        if self._stages.reference is None:
            self._plan()
        if self._stages.reference is not None:
            self._close_loops(self._stages.reference)
        return self._result()

    def _plan(self) -> None:
        self._progress(REFERENCE, 0.0)  # A first run compiles the kernels before it reports.
        with assemble(1, self._progress) as crew:
            crew.submit(REFERENCE, partial(_planning.plan, self._setup.case, self._setup.mesh))
            for name, future in crew.finished():
                self._collect(name, future)

    def _close_loops(self, reference: Reference) -> None:
        case, gains = self._setup.case, self._stages.gains
        missing = [name for name in run_names(case) if name not in self._stages.runs]
        simulate = partial(_simulation.simulate, reference, frames=FRAMES)
        with assemble(len(missing), self._progress) as crew:
            # The designs take longest, so they start first, and the runs fill the gaps.
            for controller in case.controllers:
                if controller.name not in gains:
                    crew.submit(controller.name, partial(_control.design, reference, controller))
            for name in missing:
                if name in gains or name == UNCONTROLLED:
                    crew.submit(name, partial(simulate, gains.get(name)))
            for name, future in crew.finished():
                record = self._collect(name, future)
                if isinstance(record, Gains) and name in missing:
                    crew.submit(name, partial(simulate, record))

    def _collect(self, name: str, future: Future[Record]) -> Record | None:
        """Keep what a stage made, or note why it failed and keep the history up to there."""
        try:
            record = future.result()
            require_finite(record)
        except ComputationError as error:
            self._failures[name] = _unsigned(name, str(error))
            if isinstance(error.partial, Trajectory) and first_fault(error.partial) is None:
                self._stages.add(error.partial)
            return None
        self._stages.add(record)
        self._keep(record)
        return record

    def _result(self) -> Result:
        setup, stages, names = self._setup, self._stages, run_names(self._setup.case)
        runs = {name: stages.runs[name] for name in names if name in stages.runs}
        warnings = [
            f"{name}: {_unsigned(name, text)}" for name in runs for text in runs[name].warnings
        ]
        return Result(
            case=setup.case,
            runs=runs,
            gains={name: stages.gains[name] for name in names if name in stages.gains},
            warnings=tuple(dict.fromkeys([*setup.warnings, *warnings])),
            failures={name: self._failures[name] for name in names if name in self._failures},
            _reference=stages.reference,
            _mesh=setup.mesh,
            _origin=Origin(
                solver_name(), installed_versions(), time.perf_counter() - setup.started
            ),
            _fingerprints=setup.fingerprints,
        )


def _labels(stages: Stages) -> list[str]:
    """The finished stages, under the names with which they report their progress."""
    planned = [REFERENCE] if stages.reference else []
    designed = [f"riccati {name}" for name in stages.gains]
    return planned + designed + [f"simulate {name}" for name in stages.runs if name != REFERENCE]


def _unsigned(name: str, message: str) -> str:
    """A message without the name of its run in front, which only some messages have."""
    return message.removeprefix(f"{name}: ")
