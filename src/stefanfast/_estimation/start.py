"""Where a log begins. A furnace that starts at rest does so in its own steady state.

That state moves with the unknown constants, and far from linearly where the front passes a sensor.
So the filter takes the first readings again and again, each time linearised about the steady state
of its last estimate. This is the Gauss-Newton method, and the readings count only once.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case, sampling_period, with_constants
from stefanfast._case.body import rests_at_start
from stefanfast._case.settings import Target
from stefanfast._chain.next_mesh import with_fields
from stefanfast._control import assumptions
from stefanfast._errors import ComputationError, InputError
from stefanfast._estimation.extended_filter import ExtendedFilter
from stefanfast._estimation.options import LOGS
from stefanfast._linear.augmented import AugmentedModel, filters_case
from stefanfast._mesh import Mesh
from stefanfast._mesh.topology import MeshError
from stefanfast._planning.steady_mesh import mesh_at_rest, settled_in_place
from stefanfast._plant.plant import Plant
from stefanfast._sampled import Samples


def stated_model(case: Case, mesh: Mesh) -> AugmentedModel:
    """The model with the case's own constants, and without its reference."""
    known = filters_case(replace(case, reference=Target()), case.sensors)
    return AugmentedModel(known, mesh, assumptions.doubts(Plant(known, mesh), case.sensors))


def started_filter(case: Case, mesh: Mesh, log: Samples) -> ExtendedFilter:
    """For a steady start, the `mesh` must be at rest under the log's first commands."""
    stated = stated_model(case, mesh)
    if not rests_at_start(case) or not stated.keys:
        return ExtendedFilter(stated, log, stated.values)
    opening = _opening(case, log)
    model = stated
    wanted = _first_constants(model, log, stated.values, opening)
    for _ in range(LOGS.most_starts):
        if np.abs((wanted - model.values) / model.spreads).max() < LOGS.start_tolerance:
            break
        try:
            trial = model_with(stated, wanted, log.input[0], fresh=True)
            wanted = _first_constants(trial, log, stated.values, opening)
        except ComputationError:
            wanted = (model.values + wanted) / 2
        else:
            model = trial
    return ExtendedFilter(model, log, stated.values, opening)


def model_with(
    model: AugmentedModel, constants: Floats, commands: Floats, fresh: bool = False
) -> AugmentedModel:
    """The model at t = 0 with other constants, or a ComputationError if no furnace has them.

    A steady state keeps the model's mesh if that fits, and no `fresh` one is asked for. It is then
    a smooth function of the constants.
    """
    mesh = model.plant.mesh
    try:
        values = dict(zip(model.keys, constants.tolist(), strict=True))
        case = with_constants(model.plant.case, values)
        if rests_at_start(case):
            mesh = _at_rest(Plant(case, mesh), commands, fresh)
        return AugmentedModel(case, mesh, model.doubts)
    except (InputError, MeshError) as error:
        raise ComputationError(f"the readings ask for impossible constants: {error}") from None


def _at_rest(plant: Plant, commands: Floats, fresh: bool) -> Mesh:
    mesh = plant.mesh
    u = plant.heaters.within_bounds(commands)
    z = None if fresh else settled_in_place(plant, u)
    if z is None:
        return mesh_at_rest(plant.case, mesh.drawn or mesh, u)
    return with_fields(replace(mesh, points=plant.points(z).copy()), plant, z)


def _opening(case: Case, log: Samples) -> int:
    """The number of rows that hold the first reading of each sensor that is read early on."""
    present = ~np.isnan(log.readings)
    firsts = present.argmax(axis=0)[present.any(axis=0)]
    if not len(firsts):
        return 1
    early = log.t[firsts] <= log.t[firsts.min()] + LOGS.patience * sampling_period(case)
    return int(firsts[early].max()) + 1


def _first_constants(model: AugmentedModel, log: Samples, stated: Floats, opening: int) -> Floats:
    """What the opening rows say of the constants, while the plant stays at the model's."""
    findings = ExtendedFilter(model, log, stated, opening + 1).findings()
    return next(islice(findings, opening - 1, None)).constants
