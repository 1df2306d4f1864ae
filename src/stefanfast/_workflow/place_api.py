"""A choice of sensors: the public function, and the checks that it shares with the command."""

from __future__ import annotations

import os
from numbers import Integral
from typing import TYPE_CHECKING

from stefanfast._case import Case, source_of
from stefanfast._case.names import shown
from stefanfast._errors import InputError
from stefanfast._loading import load_case
from stefanfast._progress import Progress, silent
from stefanfast._workflow.arguments import with_sensor_feedback_alone

if TYPE_CHECKING:
    from stefanfast._case.load import CaseSource
    from stefanfast._store.placement import Placement

_MOST_PLANTS = 1000
_MOST_SENSORS = 1000


def place(
    case: CaseSource,
    run: str | None = None,
    folder: str | os.PathLike[str] | None = None,
    *,
    count: int,
    along: str | None = None,
    plants: int = 8,
    progress: Progress | None = None,
) -> Placement:
    """Choose the sensors with which a controller is predicted to leave the least deviation.

    Parameters
    ----------
    case : Case, str, path or mapping
        A case, or anything that `load_case` takes.
    run : str, optional
        The name of a controller with feedback from sensors. A case's only one needs no naming.
    folder : str or path, optional
        Write placement.csv there, as ``stefanfast place`` does.
    count : int
        How many sensors to choose.
    along : str, optional
        A part of the boundary. The candidates are then evenly spaced places on it, and not the
        case's sensors.
    plants : int
        On how many drawn plants the leading choices are simulated. With 0 the linear model alone
        decides, which is quicker and less sure.
    progress : callable, optional
        Called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    Placement
        The choices that were judged, best first.

    Raises
    ------
    InputError
        If the case, the controller, the count or the part is wrong, or the folder cannot be used.
    ComputationError
        If the plan or the reduction of the model fails.
    """
    case = placed_case(load_case(case), run, count, along, plants)
    from stefanfast._workflow.placing import place_sensors
    from stefanfast._workflow.preparation import prepare_with

    setup = prepare_with(progress, case)
    return place_sensors(setup, int(count), along, int(plants), folder, progress or silent)


def placed_case(case: Case, run: str | None, count: object, along: object, plants: object) -> Case:
    """The case with that controller alone, after the checks that need no mesh."""
    case = with_sensor_feedback_alone(case, run, "a choice of sensors")
    if not isinstance(along, str | None):
        raise InputError(f"along must be the name of a part of the boundary, not {shown(along)}")
    _whole_number("plants", plants, 0, _MOST_PLANTS)
    if _whole_number("count", count, 1, _MOST_SENSORS) > len(case.sensors) and along is None:
        raise InputError(
            f"{source_of(case)}: count is {count}, but the case has only {len(case.sensors)} "
            "sensor(s) to choose from"
        )
    return case


def _whole_number(name: str, value: object, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(
            f"{name} must be a whole number from {least} to {most}, not {shown(value)}"
        )
    return int(value)
