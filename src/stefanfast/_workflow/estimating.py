"""An estimate from a log: the public function, and the steps that it shares with the command."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from stefanfast._case import Case, case_error, warnings_of
from stefanfast._errors import ComputationError, InputError
from stefanfast._loading import load_case
from stefanfast._progress import Progress, silent, ticking
from stefanfast._sampled import Estimate, Samples

if TYPE_CHECKING:
    from stefanfast._case.load import CaseSource
    from stefanfast._logs import Log, ReadingOptions
    from stefanfast._store.log_study import LogStudy
    from stefanfast._workflow.preparation import Setup


def estimate(
    case: CaseSource,
    log: str | os.PathLike[str] | Samples,
    folder: str | os.PathLike[str] | None = None,
    *,
    time_scale: float | None = None,
    columns: Mapping[str, str] | None = None,
    time_format: str | None = None,
    time_zone: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """Estimate the front and the unknown constants from a log of commands and readings.

    Parameters
    ----------
    case : Case, str, path or mapping
        The furnace, with its sensors and unknowns: a case, or anything that `load_case` takes.
    log : str, path or Samples
        A table like samples.csv, as a data logger or a spreadsheet saves it; a folder of such
        files, which are one run; or a run's ``samples``.
    folder : str or path, optional
        Write estimate.csv and a report there, as ``stefanfast estimate`` does.
    time_scale : float, optional
        The factor that turns the times of the log's file into the case's unit, such as 60. It
        replaces the conversion by the case's ``[units]``.
    columns : mapping, optional
        For ``"t"``, an input or a sensor, the header of its column in the log.
    time_format : str, optional
        How the log's clock times are written, in the codes of `strptime`, such as ``"%M:%S"``.
    time_zone : str, optional
        The zone of the clock times that state no offset, such as ``"Europe/Berlin"``.
    encoding : str, optional
        That of the log's text, such as ``"cp1251"``.
    decimal : str, optional
        ``"point"`` or ``"comma"``: the decimal mark of the columns whose numbers do not show it.
    progress : callable, optional
        Called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    Estimate
        The estimate at each of the log's times. Its ``warnings`` include those about the log.

    Raises
    ------
    InputError
        If the case or the log is wrong or ambiguous, or the folder cannot be used.
    ComputationError
        If the estimated front collapses, or the readings contradict the estimate, or none was used.
        The error's ``partial`` is the estimate so far, or None.
    """
    from stefanfast._logs import ReadingOptions

    case = load_case(case)
    options = ReadingOptions(
        time_scale=time_scale,
        columns={} if columns is None else columns,
        time_format=time_format,
        time_zone=time_zone,
        encoding=encoding,
        decimal=decimal,
    )
    read = load_log(case, log, options)
    study, aside = filter_log(prepare_for(case, read), read, folder, progress or silent)
    raise_failure(study, aside)
    return study.estimate


def load_log(case: Case, log: str | os.PathLike[str] | Samples, options: ReadingOptions) -> Log:
    if not case.sensors:
        raise case_error(case, "sensor", "an estimate needs at least one [[sensor]]")
    from stefanfast._logs import read_log, take_samples

    if isinstance(log, str | os.PathLike):
        return read_log(log, case, options)
    if not isinstance(log, Samples):
        raise InputError(f"log: must be a path or a run's samples, not {type(log).__name__}")
    for key, value in vars(options).items():
        if value:
            raise InputError(
                f"{key}: goes only with a file, since samples are as the case has them"
            )
    return take_samples(log, case)


def prepare_for(case: Case, log: Log) -> Setup:
    """Mesh and check the furnace alone. A steady start is that of the log's first commands."""
    from stefanfast._workflow.preparation import prepare

    commands = {}
    for heater, command in zip(case.inputs, log.samples.input[0].tolist(), strict=True):
        low, high = heater.bounds or (command, command)
        commands[heater.name] = min(max(command, low), high)
    planless = {"reference": {"input": commands}, "controller": [], "actual": {}, "fault": []}
    furnace = load_case(case, planless)
    setup = prepare(furnace)
    # A parameter that only the plan uses is not unused.
    needless = set(warnings_of(furnace)) - set(warnings_of(case))
    warnings = tuple(warning for warning in setup.warnings if warning not in needless)
    return replace(setup, case=case, warnings=warnings)


def filter_log(
    setup: Setup, log: Log, folder: str | os.PathLike[str] | None, progress: Progress
) -> tuple[LogStudy, Path | None]:
    """Run the filter. What it reached is written, also if it stops.

    The path is the subfolder that holds the estimate, if it has not replaced an earlier one.
    """
    from stefanfast import _estimation
    from stefanfast._store.log_study import LogStudy
    from stefanfast._workflow.saving import TYPICAL_FIGURES, open_log_results, write_log_results

    with nullcontext() if folder is None else open_log_results(folder, setup.case) as opened:
        failure = None
        try:
            found = _estimation.estimate(setup.case, setup.mesh, log.samples, progress)
        except ComputationError as error:
            if error.partial is None:
                raise
            found = error.partial
            failure = str(error)
        found = replace(found, warnings=(*setup.warnings, *log.warnings, *found.warnings))
        study = LogStudy(
            case=setup.case,
            mesh=setup.mesh,
            source=log.source,
            samples=log.samples,
            estimate=found,
            warnings=found.warnings,
            failure=failure,
        )
        if opened is None:
            return study, None
        with ticking(progress, "report", TYPICAL_FIGURES):
            write_log_results(opened, study)
        return study, opened.aside


def raise_failure(study: LogStudy, aside: Path | None) -> None:
    """Raise a ComputationError with the estimate so far, if the filter stopped."""
    from stefanfast._store.attempt import whereabouts

    if study.failure is not None:
        message = study.failure if aside is None else f"{study.failure}\n{whereabouts(aside)}"
        raise ComputationError(message, study.estimate)
