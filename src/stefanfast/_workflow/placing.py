"""A choice of sensors, from the set-up to its table."""

import os
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import numpy as np

from stefanfast import _placement
from stefanfast._case import Sensor, source_of
from stefanfast._case.names import find, shown, suggest
from stefanfast._errors import ComputationError, InputError
from stefanfast._integrate.nominal import NominalChain
from stefanfast._linalg import single_threaded
from stefanfast._plant.plant import Plant
from stefanfast._progress import Progress
from stefanfast._store.placement import TABLE, Placement, open_placement_folder, write_placement
from stefanfast._workflow.finalists import simulated_deviations
from stefanfast._workflow.finite import require_finite
from stefanfast._workflow.planning import plan_reference
from stefanfast._workflow.preparation import Setup


def place_sensors(
    setup: Setup,
    count: int,
    along: str | None,
    plants: int,
    path: str | os.PathLike[str] | None,
    progress: Progress,
) -> Placement:
    """For a case's only controller. The table is saved if there is a folder."""
    if not setup.mesh.front:
        raise InputError(f"{source_of(setup.case)}: it has no front whose deviation to predict")
    candidates = setup.case.sensors if along is None else _places(setup, count, along)
    with nullcontext() if path is None else open_placement_folder(path) as folder:
        placement = _ranked(setup, candidates, count, plants, progress)
        if folder is not None:
            folder.write(TABLE, partial(write_placement, placement))
    return placement


def _places(setup: Setup, count: int, along: str) -> tuple[Sensor, ...]:
    """Candidates on a part, which are like the first sensor that the controller reads."""
    case = setup.case
    if find(along, setup.mesh.parts) is None:
        raise InputError(
            f"{source_of(case)}: the boundary has no part {shown(along)}. "
            f"{suggest(along, setup.mesh.parts, 'parts')}"
        )
    if count > _placement.PLACES:
        raise InputError(f"count is {count}, but a part has only {_placement.PLACES} places")
    read = case.controllers[0].sensors
    like = next(sensor for sensor in case.sensors if read is None or sensor.name in read)
    return _placement.sensors_along(Plant(case, setup.mesh), along, like)


@single_threaded()
def _ranked(
    setup: Setup, candidates: tuple[Sensor, ...], count: int, plants: int, progress: Progress
) -> Placement:
    # A fault would name a sensor that is no longer among the candidates.
    case = replace(setup.case, faults=())
    reference = plan_reference(case, setup.mesh, progress)
    require_finite(reference)
    predictor = _placement.LoopPredictor(
        NominalChain(reference), case.controllers[0], candidates, partial(progress, "model")
    )
    ranked = _placement.ranked_choices(
        predictor, len(candidates), count, partial(progress, "choices")
    )
    if not np.isfinite([deviation for _, deviation in ranked]).all():
        raise ComputationError(
            "the predicted deviation is not finite; raise the controller's weight"
        )

    warnings = [*setup.warnings, *reference.trajectory.warnings]
    finalists = [choice for choice, _ in ranked[: _placement.FINALISTS]]
    simulated = simulated_deviations(setup, reference, candidates, finalists, plants, progress)
    if simulated is not None:
        ranked = _placement.corrected(ranked, simulated)
    elif plants:
        warnings.append(
            "no drawn plant could be simulated, so the ranking is that of the linear model alone; "
            "check the spreads of the unknowns"
        )
    if not case.unknowns:
        warnings.append(
            "the case has no [[unknown]], so the choice allows for no load and no wrong constant"
        )
    return Placement(
        sensors=tuple(tuple(candidates[index].name for index in choice) for choice, _ in ranked),
        predicted=np.array([deviation for _, deviation in ranked]),
        best=tuple(candidates[index] for index in ranked[0][0]),
        exhaustive=_placement.is_exhaustive(len(candidates), count),
        warnings=tuple(dict.fromkeys(warnings)),
    )
