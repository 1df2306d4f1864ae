"""A steady state with flow, from the one without it, by raising gravity in steps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case
from stefanfast._chain.lining import coarseness
from stefanfast._chain.next_mesh import next_mesh, with_fields
from stefanfast._chain.options import LINING
from stefanfast._chain.wear import Wear
from stefanfast._errors import ComputationError
from stefanfast._mesh import Mesh
from stefanfast._mesh.regions.blueprint import blueprint_of
from stefanfast._planning.input_fit import Misses, Wanted
from stefanfast._planning.options import GRAVITY, STEADY
from stefanfast._planning.steady import settle
from stefanfast._plant.flow_limits import layer_thickness
from stefanfast._plant.plant import Plant

Fit = Callable[[Plant], Misses] | None
"""For a wanted front: its misses on each plant."""


def with_flow(case: Case, mesh: Mesh, u: Floats, fit: Fit) -> Mesh:
    """The mesh with the steady fields, from one with those of a melt that stands still."""
    blueprint = blueprint_of(case, mesh)
    plant = Plant(case, mesh)
    z = plant.initial_state(u)
    thickness = layer_thickness(plant.melt, mesh.points, plant.temperature(z))
    if np.isinf(thickness):
        return _on_final_mesh(plant, *_settled(plant, z, u, fit), fit)
    rayleigh = (plant.melt.height(mesh.points) / thickness) ** 4
    if coarseness(plant, z) > LINING.first:
        plant = Plant(case, next_mesh(blueprint, plant, z))
        z = plant.initial_state(u)

    reached = 0.0
    step = min(GRAVITY.first_rayleigh / rayleigh, 1.0)
    for _ in range(GRAVITY.most_steps):
        share = min(reached + step, 1.0)
        try:
            z, u = _settled(Plant(_lighter(case, share), plant.mesh), z, u, fit, share == 1)
        except ComputationError:
            step = (share - reached) / GRAVITY.shrinking
            if step < GRAVITY.least_step * reached:
                break
            continue
        if share == 1:
            return _on_final_mesh(plant, z, u, fit)
        reached = share
        step *= GRAVITY.growth
        if Wear(plant, lambda: blueprint)(plant.points(z)) > GRAVITY.worn:
            plant = Plant(case, next_mesh(blueprint, plant, z))
            z = plant.initial_state(u)
    raise ComputationError(
        f"no steady flow was found beyond {100 * reached:.2g}% of flow.gravity, where the melt "
        "may start to swing or a phase to vanish"
    )


def _lighter(case: Case, share: float) -> Case:
    assert case.flow is not None
    gx, gy = case.flow.gravity
    return replace(case, flow=replace(case.flow, gravity=(share * gx, share * gy)))


def _settled(
    plant: Plant, z: Floats, u: Floats, fit: Fit, last: bool = True
) -> tuple[Floats, Floats]:
    wanted = Wanted(fit(plant), u) if fit and plant.mesh.front else None
    tolerance = STEADY.tolerance if last else GRAVITY.tolerance
    return settle(plant, z, u, wanted=wanted, tolerance=tolerance, patience=GRAVITY.patience)


def _on_final_mesh(plant: Plant, z: Floats, u: Floats, fit: Fit) -> Mesh:
    """Cut the mesh again until the front settles about where it was cut."""
    blueprint = blueprint_of(plant.case, plant.mesh)
    for _ in range(STEADY.most_meshes):
        moved = np.abs(plant.displacement(z)).max(initial=0.0)
        if moved < STEADY.moved * blueprint.interface_size and coarseness(plant, z) < LINING.worn:
            break
        plant = Plant(plant.case, next_mesh(blueprint, plant, z))
        z, u = _settled(plant, plant.initial_state(u), u, fit)
    if objection := plant.objection(z):
        raise ComputationError(f"in the steady state {objection}")
    return with_fields(replace(plant.mesh, points=plant.points(z).copy()), plant, z)
