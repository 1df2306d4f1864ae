"""The steady start: the field and the front that stay as they are under the data of t = 0.

The field is first found on a mesh without a front. That is cut along its isotherm, and Newton's
method then settles field and front together. For a wanted front the inputs are unknowns too.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case, case_error, without_flow
from stefanfast._case.body import radiates
from stefanfast._chain.next_mesh import next_mesh, with_fields
from stefanfast._chain.transfer import interpolation
from stefanfast._chain.wear import Wear
from stefanfast._errors import ComputationError
from stefanfast._mesh import Mesh
from stefanfast._mesh.mesh import CHARGE
from stefanfast._mesh.regions.blueprint import Blueprint, blueprint_of
from stefanfast._mesh.regions.contours import contours
from stefanfast._mesh.regions.cutting import cut
from stefanfast._mesh.regions.fronts import fitted
from stefanfast._mesh.topology import MeshError, sides
from stefanfast._planning.input_fit import Misses, Wanted
from stefanfast._planning.options import STEADY
from stefanfast._planning.sinks import check_sinks
from stefanfast._planning.steady import Frontless, settle
from stefanfast._planning.steady_flow import with_flow
from stefanfast._planning.steady_inputs import first_fit
from stefanfast._planning.target import TargetFront
from stefanfast._plant.feedforward import feedforward
from stefanfast._plant.options import TOLERANCES
from stefanfast._plant.plant import Plant

_REMEDY = "Check the heaters and ambient temperatures at t = 0, and try a finer mesh"


def steady_mesh(case: Case, mesh: Mesh) -> Mesh:
    """The mesh round the steady front, with the steady temperature. `mesh` has no front.

    If no steady state keeps the limits, it is found without them, so that a check can name them.
    """
    if case.limits and case.reference.input is None:
        with suppress(ComputationError, MeshError):
            return mesh_at_rest(case, mesh)
    try:
        return mesh_at_rest(replace(case, limits=()), mesh)
    except MeshError as error:
        cause = f"the steady front cannot be meshed: {error}"
    except ComputationError as error:
        check_sinks(Frontless(case, mesh).plant)
        cause = f"{error}. {_REMEDY}; or give initial.temperature"
    raise case_error(case, "initial.steady", cause)


def mesh_at_rest(case: Case, mesh: Mesh, u: Floats | None = None) -> Mesh:
    """`steady_mesh` under the commands u, or else the case's. It passes on what goes wrong."""
    still, found = _standing(without_flow(case), mesh, u)
    if case.flow is None:
        return still
    fit = _on_target if u is None and case.reference.input is None else None
    flowing = Plant(case, with_flow(case, still, found, fit))
    allowed = STEADY.overshoot * flowing.temperature_range
    before = Plant(without_flow(case), still)
    allowed += _wrong_side(before, before.initial_state())
    if _wrong_side(flowing, flowing.initial_state()) > allowed:
        raise ComputationError("the flow would make a front that the melt at rest does not have")
    return flowing.mesh


def _standing(case: Case, mesh: Mesh, u: Floats | None) -> tuple[Mesh, Floats]:
    """The mesh of a case that has no flow, and about the commands under which it is steady."""
    frontless = Frontless(case, mesh)
    if radiates(case):
        check_sinks(frontless.plant)
    fit = u is None and case.reference.input is None
    if fit:
        u = first_fit(frontless)
    else:
        u = feedforward(case, np.empty(0), np.empty(0))(0.0) if u is None else u
        frontless.settle(u, 0.0, None)
    above = frontless.temperature() - case.material.melting_temperature
    # At an end of the charge, a phase may be too thin to mesh, or vanish as its front settles.
    trials = [above]
    depths = _film_depths(mesh, above)
    for thinnest in () if fit else STEADY.films:
        trial = np.where(depths < thinnest, -above, above)
        if not np.array_equal(trial, trials[-1]):
            trials.append(trial)
    for trial in trials[:-1]:
        with suppress(ComputationError, MeshError):
            return _round_isotherm(case, mesh, frontless, trial, u, fit), u
    return _round_isotherm(case, mesh, frontless, trials[-1], u, fit), u


def settled_in_place(plant: Plant, u: Floats) -> Floats | None:
    """The steady state on the plant's mesh, unless it wears that out or needs another front."""
    start = plant.initial_state(u)
    try:
        z, _ = settle(plant, start, u)
    except ComputationError:
        return None
    wear = Wear(plant, lambda: blueprint_of(plant.case, plant.mesh))
    allowed = _wrong_side(plant, start) + TOLERANCES.overshoot * plant.temperature_range
    return z if wear(plant.points(z)) <= 1 and _wrong_side(plant, z) <= allowed else None


def _wrong_side(plant: Plant, z: Floats) -> float:
    """How far a phase lies beyond the melting point, where no fixed temperature holds it."""
    mesh = plant.mesh
    above = plant.temperature(z) - plant.case.material.melting_temperature
    above[plant.fixed.nodes] = 0.0
    excess = np.append(above[mesh.triangles[mesh.solid]], -above[mesh.triangles[mesh.liquid]])
    return float(excess.max(initial=0.0))


def _film_depths(mesh: Mesh, above: Floats) -> Floats:
    """For each node, the share of an edge that its phase reaches into the charge from the wall.

    It is infinite off the walls, and where the phase reaches a node off the walls.
    """
    walls, left, _ = mesh.skeleton
    on_wall = np.isin(np.arange(len(above)), walls[left == CHARGE])
    edges = sides(mesh.triangles[mesh.charge])
    outer, inner = edges[on_wall[edges[:, 0]] & ~on_wall[edges[:, 1]]].T
    crossed = (above[outer] < 0) != (above[inner] < 0)
    shares = np.full(len(outer), np.inf)
    shares[crossed] = above[outer[crossed]] / (above[outer] - above[inner])[crossed]
    depths = np.full(len(above), -np.inf)
    np.maximum.at(depths, outer, shares)
    # A corner may have no neighbour off the walls. It goes with those that it has.
    corner, beside = edges[np.isneginf(depths)[edges[:, 0]] & on_wall[edges[:, 0]]].T
    alike = (above[corner] < 0) == (above[beside] < 0)
    np.maximum.at(depths, corner, np.where(alike, depths[beside], 0.0))
    return np.where(on_wall, depths, np.inf)


def _round_isotherm(
    case: Case, mesh: Mesh, frontless: Frontless, above: Floats, u: Floats, fit: bool
) -> Mesh:
    """The steady state whose front begins its search where `above` is zero."""
    blueprint = blueprint_of(case, mesh)
    theta = frontless.temperature()
    lines = [fitted(blueprint, line) for line in contours(mesh, above)]
    if not lines:
        frozen = above[mesh.triangles[mesh.charge]].mean() < 0
        plant = Plant(case, replace(mesh, solid=mesh.charge & frozen, temperature=theta))
        z, _ = settle(plant, plant.initial_state(), u)
        return with_fields(plant.mesh, plant, z)
    new = cut(blueprint, lines)
    onto_new, _ = interpolation(frontless.plant, frontless.z, new.points, new)
    new = replace(new, temperature=onto_new @ theta)
    for _ in range(STEADY.most_meshes):
        plant, z, u = _settled(blueprint, Plant(case, new), u, fit)
        if np.abs(plant.displacement(z)).max() < STEADY.moved * blueprint.interface_size:
            break
        new = next_mesh(blueprint, plant, z)
    return with_fields(replace(plant.mesh, points=plant.points(z).copy()), plant, z)


def _settled(
    blueprint: Blueprint, plant: Plant, u: Floats, fit: bool
) -> tuple[Plant, Floats, Floats]:
    """The steady state. A front that is too far from it for its mesh goes there on others."""
    strides = 0
    while True:
        wanted = Wanted(_on_target(plant), u) if fit else None
        try:
            return plant, *settle(plant, plant.initial_state(), u, wanted=wanted)
        except ComputationError:
            strides += 1
            extent = np.ptp(plant.mesh.points[plant.front.nodes], axis=0).max()
            if strides > STEADY.most_strides or extent < STEADY.speck * blueprint.interface_size:
                raise
        z, u = settle(plant, plant.initial_state(), u, wanted=wanted, reach=STEADY.stride)
        plant = Plant(plant.case, next_mesh(blueprint, plant, z))


def _on_target(plant: Plant) -> Misses:
    target = TargetFront(plant)
    weights = plant.front.weights(plant.mesh.points[plant.front.nodes])
    roots = np.sqrt(weights / weights.sum())

    def misses(z: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        distance, slope = target.distance(plant.corners(z)[None], np.zeros(1))
        return roots * distance[0], lambda change: roots * slope[0] * plant.displacement(change)

    return misses
