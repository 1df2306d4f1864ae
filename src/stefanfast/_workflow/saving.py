"""A folder's data and its report, brought together."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager
from functools import partial

from stefanfast._calibrated import Calibration
from stefanfast._case import Case
from stefanfast._linalg import single_threaded
from stefanfast._mesh import Mesh
from stefanfast._progress import tick
from stefanfast._report.catalogue import (
    calibration_report_names,
    log_report_names,
    rehearsal_report_names,
    report_names,
)
from stefanfast._store.attempt import FAILED, FolderAttempt, open_attempt
from stefanfast._store.calibration import CASE, CONSTANTS, open_calibration_folder, write_constants
from stefanfast._store.exports import write_estimate
from stefanfast._store.fingerprints import Fingerprints
from stefanfast._store.folder import FolderLayout, writing
from stefanfast._store.log_study import LogStudy
from stefanfast._store.rehearsal import TABLE, Rehearsal, open_rehearsal_folder, write_rehearsal
from stefanfast._store.run_folder import RunFolder, open_run_folder
from stefanfast._store.study import Study
from stefanfast._workflow.machine import quick_turns
from stefanfast._workflow.painting import Painters, load_figures

TYPICAL_FIGURES = 2
"""How many are drawn halfway through the report of an estimate, a calibration or a rehearsal."""

_ESTIMATE = "estimate.csv"
_LOG_LAYOUT = FolderLayout("log's estimate", r"estimate\.csv|report\.html|figures/[^/]+\.png")


def open_results(
    path: str | os.PathLike[str], case: Case, mesh: Mesh, fingerprints: Fingerprints, fields: bool
) -> AbstractContextManager[RunFolder]:
    """Lock the folder, after checking that every file of the case can be written."""
    return open_run_folder(path, case, mesh, fingerprints, fields=fields, drawn=report_names(case))


def write_results(
    folder: RunFolder,
    study: Study,
    painters: Painters,
    processes: Sequence[Executor] = (),
    progress: Callable[[float], None] = lambda _: None,
) -> None:
    """Write the files that are still missing: first the data, then what is drawn from them.

    The painters draw, here and in the idle `processes`, while this thread compresses and writes.
    """
    names = report_names(study.case)
    if all(map(folder.holds, names)):
        folder.finish(study)
        return
    with quick_turns(), single_threaded():
        pictures = painters.draw_all(study, processes)
        folder.finish(study)
        load_figures()
        from stefanfast._report.report import report_files

        for count, (name, content) in enumerate(report_files(study, pictures), 1):
            folder.write(name, writing(content), whole=not study.failures)
            progress(count / len(names))


def open_log_results(
    path: str | os.PathLike[str], case: Case
) -> AbstractContextManager[FolderAttempt]:
    """Lock the folder of an estimate, after checking that every file can be written."""
    return _afresh(open_attempt(path, _LOG_LAYOUT, [_ESTIMATE, *log_report_names(case)]))


def write_log_results(attempt: FolderAttempt, study: LogStudy) -> None:
    """Write the table, then what is drawn. An estimate that stopped replaces no whole one."""
    from stefanfast._report.log_report import log_report_files

    earlier_is_whole = attempt.folder.source(_ESTIMATE) not in (None, FAILED)
    source = "" if study.failure is None else FAILED
    attempt.write(_ESTIMATE, partial(write_estimate, study.estimate), source)
    for name, content in log_report_files(study):
        attempt.write(name, writing(content), source)
        tick()
    if study.failure is None or not earlier_is_whole:
        attempt.accept()


def open_calibration_results(
    path: str | os.PathLike[str], logs: int
) -> AbstractContextManager[FolderAttempt]:
    """Lock the folder of a calibration, after checking that every file can be written."""
    return _afresh(open_calibration_folder(path, calibration_report_names(logs)))


def write_calibration_results(
    attempt: FolderAttempt, stated: Case, calibration: Calibration, case_text: str
) -> None:
    """Write the case and the table, then what is drawn, and replace an earlier calibration."""
    from stefanfast._report.calibration_report import calibration_report_files

    attempt.write(CASE, writing(case_text.encode()))
    attempt.write(CONSTANTS, partial(write_constants, calibration))
    for name, content in calibration_report_files(stated, calibration, case_text):
        attempt.write(name, writing(content))
        tick()
    attempt.accept()


def open_rehearsal_results(path: str | os.PathLike[str]) -> AbstractContextManager[FolderAttempt]:
    """Lock the folder of a rehearsal, after checking that every file can be written."""
    return _afresh(open_rehearsal_folder(path, rehearsal_report_names()))


def write_rehearsal_results(attempt: FolderAttempt, rehearsal: Rehearsal) -> None:
    """Write the table, then what is drawn, and replace an earlier rehearsal."""
    from stefanfast._report.rehearsal_report import rehearsal_report_files

    attempt.write(TABLE, partial(write_rehearsal, rehearsal))
    for name, content in rehearsal_report_files(rehearsal):
        attempt.write(name, writing(content))
        tick()
    attempt.accept()


@contextmanager
def _afresh(opening: AbstractContextManager[FolderAttempt]) -> Iterator[FolderAttempt]:
    """An attempt that reuses nothing, and so steps aside for any earlier file."""
    with opening as attempt:
        if attempt.settled():
            attempt.step_aside()
        attempt.discard()
        yield attempt
