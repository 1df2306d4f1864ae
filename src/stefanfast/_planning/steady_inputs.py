"""The inputs under which a wanted front would be steady, found on a mesh without a front."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy

from stefanfast._arrays import Floats
from stefanfast._case import Case, case_error
from stefanfast._chain.transfer import interpolation
from stefanfast._errors import ComputationError
from stefanfast._mesh import Mesh
from stefanfast._mesh.regions.blueprint import element_sizes
from stefanfast._mesh.regions.contours import formula_contours
from stefanfast._planning.guess import planned_inputs
from stefanfast._planning.input_fit import Clearance, Wanted, mildest_inputs
from stefanfast._planning.options import STEADY
from stefanfast._planning.steady import Frontless
from stefanfast._planning.target import wanted_level
from stefanfast._plant.plant import Plant


def wanted_isotherm(plant: Plant, t: float, sign: int = 1) -> tuple[Wanted, Floats] | None:
    """For a frontless plant: the fit to the wanted front, and the latent heat that it frees.

    The melt lies where the wanted level has this sign.
    """
    case = plant.case
    _, size = element_sizes(case, plant.mesh)

    def level(points: Floats, time: float = t) -> Floats:
        return wanted_level(case, points[None], np.array([time]))[0]

    lines = formula_contours(plant.mesh, level, size)
    if not lines:
        return None
    edges = np.vstack([np.stack([p[:-1], p[1:]], axis=1) for p, _ in lines])
    middles = edges.mean(axis=1)
    steps = edges[:, 1] - edges[:, 0]
    lengths = np.linalg.norm(steps, axis=1)
    normals = steps[:, ::-1] * [-1, 1]
    areas = lengths * (middles[:, 0] if case.mesh.axisymmetric else 1.0)
    W = interpolation(plant, plant.initial_state(), middles)[0]

    def on_front(z: Floats) -> Floats:
        values = W @ plant.temperature(z)
        # A body all at its melting point would fit any shape, so the shape counts for little.
        mean = np.average(values, weights=areas)
        return np.sqrt(areas / areas.sum()) * (mean + STEADY.shape * (values - mean))

    def misses(z: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        return on_front(z - case.material.melting_temperature), on_front

    moment = 1e-6 * case.time.end
    here = level(middles)
    slope = (level(middles + 1e-3 * normals) - here) / (1e-3 * lengths)
    speed = (level(middles, max(t - moment, 0.0)) - here) / (moment * slope)
    clearance = _clearance(plant, middles, lambda points: sign * level(points))
    return Wanted(misses, mildest_inputs(plant), clearance), W.T @ (
        plant.latent_heat * speed * areas
    )


def _clearance(plant: Plant, front: Floats, level: Callable[[Floats], Floats]) -> Clearance:
    """The nodes near the front are left out, since its shape cannot be chosen."""
    mesh = plant.mesh
    nodes = np.unique(mesh.triangles[mesh.charge])
    distances = scipy.spatial.KDTree(front).query(mesh.points[nodes])[0]
    depths = np.copysign(distances, level(mesh.points[nodes]))
    far = np.empty(0, int)
    for signed in (depths, -depths):
        phase = np.flatnonzero(signed > STEADY.beside * max(signed.max(), 0.0))
        far = np.append(far, phase[:: 1 + len(phase) // STEADY.samples])
    return Clearance(nodes[far], depths[far] / np.linalg.norm(np.ptp(mesh.points[nodes], axis=0)))


def first_fit(frontless: Frontless) -> Floats:
    """Find the steady state of t = 0, and return its inputs.

    The solid lies on the side where the mildest inputs put it. If they leave that open, it lies
    where the wanted level is negative, unless only the other side can be had.
    """
    case = frontless.plant.case
    isotherm = wanted_isotherm(frontless.plant, 0.0)
    if isotherm is None:
        raise case_error(case, "initial.steady", "at t = 0 no wanted front is in the charge")
    wanted, _ = isotherm
    clearance = wanted.clearance
    assert clearance is not None
    used, low, high = planned_inputs(frontless.plant)
    u = wanted.near.copy()
    u[used] = np.clip(u[used], low, high)
    with suppress(ComputationError):
        u = frontless.settle(u, 0.0, replace(wanted, clearance=None))
        if _has_its_phases(frontless, clearance.reversed()):
            clearance = clearance.reversed()
    for attempt in (clearance, clearance.reversed(), clearance):
        u = frontless.settle(u, 0.0, replace(wanted, clearance=attempt))
        if _has_its_phases(frontless, attempt):
            break
    return u


def _has_its_phases(frontless: Frontless, clearance: Clearance) -> bool:
    superheats = clearance.superheats(frontless.plant, frontless.z + frontless.depth)
    return bool(np.mean(superheats / clearance.depths > STEADY.decided) > STEADY.agreeing)


def inputs_along(case: Case, mesh: Mesh, first: Floats) -> tuple[Floats, Floats, Floats]:
    """Some times, and the steady inputs at each: within their bounds, and free of them.

    They are the mildest. But a gradient cannot be fitted without a front, so where one is wanted
    they stay near the `first`, which give it.
    """
    frontless = Frontless(case, mesh)
    used, low, high = planned_inputs(frontless.plant)
    centres = mesh.points[mesh.triangles[mesh.liquid]].mean(axis=1)
    in_melt = np.sign(wanted_level(case, centres[None], np.zeros(1))).sum()
    times = [0.0]
    bounded = [first]
    free = [first]
    for t in np.linspace(0, case.time.end, STEADY.guesses + 1)[1:]:
        isotherm = wanted_isotherm(frontless.plant, t, 1 if in_melt >= 0 else -1)
        if isotherm is None:
            break
        wanted, latent = isotherm
        if case.reference.gradient_liquid or case.reference.gradient_solid:
            wanted = replace(wanted, near=first)
        try:
            u = frontless.settle(bounded[-1], t, wanted, latent)
        except ComputationError:
            break
        times.append(t)
        bounded.append(u)
        room = np.minimum(u[used] - low, high - u[used]) * frontless.plant.input_units[used]
        if room.min() < STEADY.rough:
            with suppress(ComputationError):
                u = frontless.settle(u, t, replace(wanted, bounded=False), latent)
        free.append(u)
    return np.array(times), np.array(bounded), np.array(free)
