"""The plant of [actual], and the state in which it starts."""

from collections.abc import Mapping
from typing import Any

from stefanfast._arrays import Floats
from stefanfast._case import with_values
from stefanfast._case.body import rests_at_start
from stefanfast._case.loops import loop_faults, loop_sensors
from stefanfast._errors import ComputationError
from stefanfast._mesh.topology import MeshError
from stefanfast._plant.plant import Plant


def actual_start(nominal: Plant, values: Mapping[str, Any], u: Floats) -> tuple[Plant, Floats]:
    """The plant with these values, and its state at t = 0 after a long rest at the commands u.

    From a steady start that is its own steady state, unless it starts `as_planned`. It keeps the
    reference's mesh if that fits, since a run there shares its errors of discretisation.
    """
    plant = nominal
    faults = loop_faults(nominal.case)
    if values or faults:
        plant = Plant(with_values(nominal.case, values), nominal.mesh, nominal, faults)
    u = plant.heaters.within_bounds(u)
    if not rests_at_start(plant.case) or not any(_moves(plant, key) for key in values):
        return plant, plant.initial_state(u)
    from stefanfast._planning.steady_mesh import mesh_at_rest, settled_in_place

    z = settled_in_place(plant, u)
    if z is not None:
        return plant, z
    try:
        mesh = mesh_at_rest(plant.case, nominal.mesh.drawn or nominal.mesh, u)
    except (ComputationError, MeshError) as error:
        raise ComputationError(f"the plant of [actual] has no steady start: {error}") from None
    plant = Plant(plant.case, mesh, nominal, faults)
    return plant, plant.initial_state(u)


def _moves(plant: Plant, key: str) -> bool:
    """Whether the steady state may depend on a value. A sensor matters only to a loop."""
    in_loops = tuple(f"sensor.{sensor.name}." for sensor in loop_sensors(plant.case))
    return key.startswith(in_loops) or not key.startswith("sensor.")
