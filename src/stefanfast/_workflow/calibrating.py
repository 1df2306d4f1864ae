"""A calibration from logs: the public function, and the steps that it shares with the command."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING

from stefanfast._case import Case, case_error
from stefanfast._errors import InputError
from stefanfast._loading import load_case
from stefanfast._progress import Progress, silent, tick, ticking
from stefanfast._sampled import Samples
from stefanfast._workflow.estimating import load_log, prepare_for

if TYPE_CHECKING:
    from stefanfast._calibrated import Calibration
    from stefanfast._case.load import CaseSource
    from stefanfast._logs import Log, ReadingOptions
    from stefanfast._workflow.preparation import Setup

LogSource = str | os.PathLike[str] | Samples


def calibrate(
    case: CaseSource,
    logs: LogSource | Iterable[LogSource],
    folder: str | os.PathLike[str] | None = None,
    *,
    time_scale: float | None = None,
    columns: Mapping[str, str] | None = None,
    time_format: str | None = None,
    time_zone: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Fit the unknown constants to the whole logs of one run or several.

    Parameters
    ----------
    case : Case, str, path or mapping
        The furnace, with its sensors and unknowns: a case, or anything that `load_case` takes.
    logs : str, path or Samples, or a list of them
        A log for each run, as `estimate` takes it.
    folder : str or path, optional
        Write calibrated.toml, constants.csv and a report there, as ``stefanfast calibrate`` does.
    time_scale, columns, time_format, time_zone, encoding, decimal : optional
        How to read the logs' files, as for `estimate`.
    progress : callable, optional
        Called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    Calibration
        The new values and spreads, and the case that has them.

    Raises
    ------
    InputError
        If the case or a log is wrong or ambiguous, or the folder cannot be used.
    ComputationError
        If the fit does not settle, or the readings contradict it. Nothing is then written.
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
    read = load_logs(case, logs, options)
    setups = [prepare_for(case, log) for log in read]
    return fit_logs(case, read, setups, folder, progress or silent)


def load_logs(
    case: Case, logs: LogSource | Iterable[LogSource], options: ReadingOptions
) -> list[Log]:
    """Read the logs, each under a name of its own."""
    if not any(unknown.key for unknown in case.unknowns):
        cause = "a calibration needs at least one [[unknown]] with a key and a spread"
        raise case_error(case, "unknown", cause)
    sources = [logs] if isinstance(logs, str) or not isinstance(logs, Iterable) else list(logs)
    if not sources:
        raise InputError("logs: give at least one")
    read = []
    for source in sources:
        read.append(load_log(case, source, options))
        tick()
    if len({log.source for log in read}) < len(read):
        read = [replace(log, source=f"{log.source} ({n})") for n, log in enumerate(read, 1)]
    _refuse_repeats(read)
    return read


def _refuse_repeats(logs: Sequence[Log]) -> None:
    import numpy as np

    for index, log in enumerate(logs):
        for other in logs[:index]:
            if np.array_equal(log.samples.readings, other.samples.readings, equal_nan=True):
                cause = f"has the same readings as {other.source}, which must not count twice"
                raise InputError(f"{log.source}: {cause}")


def early_warnings(logs: Sequence[Log], setups: Sequence[Setup]) -> tuple[str, ...]:
    """All that is known before the fit, each once."""
    of_setups = [warning for setup in setups for warning in setup.warnings]
    of_logs = [warning for log in logs for warning in log.warnings]
    return tuple(dict.fromkeys([*of_setups, *of_logs]))


def fit_logs(
    case: Case,
    logs: Sequence[Log],
    setups: Sequence[Setup],
    folder: str | os.PathLike[str] | None,
    progress: Progress,
) -> Calibration:
    """Fit, and replace what the folder holds only if that succeeds."""
    from stefanfast import _estimation
    from stefanfast._loading.rewriting import original_of, rewritten
    from stefanfast._workflow.saving import (
        TYPICAL_FIGURES,
        open_calibration_results,
        write_calibration_results,
    )

    runs = [
        _estimation.LoggedRun(log.source, log.samples, setup.mesh)
        for log, setup in zip(logs, setups, strict=True)
    ]
    original = original_of(case)  # now, since the user may edit the file during the fit
    with nullcontext() if folder is None else open_calibration_results(folder, len(logs)) as opened:
        found = _estimation.calibrate(case, runs, progress)
        found = replace(found, warnings=(*early_warnings(logs, setups), *found.warnings))
        if opened is not None:
            text, warnings = rewritten(original, found.case, opened.folder.path)
            found = replace(found, warnings=(*found.warnings, *warnings))
            with ticking(progress, "report", TYPICAL_FIGURES):
                write_calibration_results(opened, case, found, text)
        return found
