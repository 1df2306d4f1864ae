"""A rehearsal: the public function, and the checks that it shares with the command."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from stefanfast._case import Case
from stefanfast._loading import load_case
from stefanfast._progress import Progress, silent
from stefanfast._workflow.arguments import with_sensor_feedback_alone

if TYPE_CHECKING:
    from stefanfast._case.load import CaseSource
    from stefanfast._store.rehearsal import Rehearsal


def rehearse(
    case: CaseSource,
    run: str | None = None,
    folder: str | os.PathLike[str] | None = None,
    *,
    progress: Progress | None = None,
) -> Rehearsal:
    """Run a controller under each single fault, a manual hold and a restart, beside no control.

    It plans and designs once. The runs go side by side, on as many cores as the process may use.

    Parameters
    ----------
    case : Case, str, path or mapping
        A case, or anything that `load_case` takes. Its own faults are left out.
    run : str, optional
        The name of a controller with feedback from sensors. A case's only one needs no naming.
    folder : str or path, optional
        Write rehearsal.csv and a report there, as ``stefanfast rehearse`` does.
    progress : callable, optional
        Called with the name of a stage and the fraction of it that is done, from any thread.

    Returns
    -------
    Rehearsal
        A row for each run, also for one that failed.

    Raises
    ------
    InputError
        If the case is wrong, the controller reads no sensors, or the folder cannot be used.
    ComputationError
        If the plan or the design fails.
    """
    case = rehearsed_case(load_case(case), run)
    from stefanfast._workflow.preparation import prepare_with
    from stefanfast._workflow.rehearsing import rehearse_case

    return rehearse_case(prepare_with(progress, case), folder, progress or silent)


def rehearsed_case(case: Case, run: str | None) -> Case:
    """The case with that controller alone, which must have feedback from sensors."""
    return with_sensor_feedback_alone(case, run, "a rehearsal")
