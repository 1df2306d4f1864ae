"""Steady states, and the inputs that hold a steady front nearest to the wanted one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import lsq_linear

from stefanfast._arrays import Floats
from stefanfast._case import Case
from stefanfast._chain.transfer import interpolation
from stefanfast._errors import ComputationError
from stefanfast._integrate.newton import SimplifiedNewton
from stefanfast._linalg import SingularMatrixError
from stefanfast._mesh import Mesh
from stefanfast._mesh.regions.blueprint import element_sizes
from stefanfast._mesh.regions.contours import formula_contours
from stefanfast._planning.guess import planned_inputs
from stefanfast._planning.options import STEADY
from stefanfast._planning.target import wanted_level
from stefanfast._plant.plant import Plant
from stefanfast._plant.property_tables import either_phase

Misses = Callable[[Floats], tuple[Floats, Callable[[Floats], Floats]]]
"""From a state to how far it is from the wanted one, and how that answers to a change of state."""


def frontless_plant(case: Case, mesh: Mesh) -> Plant:
    """The charge in one piece, with the conductivity of the phase that its temperature asks for."""
    material, drawn = case.material, mesh.drawn or mesh
    either = replace(material.liquid, conductivity=either_phase(material))
    melted = replace(
        drawn,
        solid=np.zeros_like(drawn.solid),
        temperature=np.full(len(drawn.points), material.melting_temperature),
    )
    return Plant(replace(case, material=replace(material, liquid=either)), melted)


def middle_inputs(plant: Plant) -> Floats:
    """What the inputs are where the wanted front does not say: the middle of their bounds."""
    used, low, high = planned_inputs(plant)
    melting, u = plant.case.material.melting_temperature, np.zeros(len(plant.case.inputs))
    for index, bottom, top in zip(used, low, high, strict=True):
        idle = melting if plant.case.inputs[index].kind == "ambient" else 0.0
        u[index] = (bottom + top) / 2 if top - bottom < np.inf else np.clip(idle, bottom, top)
    return u


def wanted_isotherm(plant: Plant, t: float) -> tuple[Misses, Floats] | None:
    """For a frontless plant: the misses on the wanted front, and the latent heat that it frees."""
    case, size = plant.case, element_sizes(plant.case, plant.mesh)[1]

    def level(points: Floats, time: float = t) -> Floats:
        return wanted_level(case, points[None], np.array([time]))[0]

    if not (lines := formula_contours(plant.mesh, level, size)):
        return None
    edges = np.vstack([np.stack([p[:-1], p[1:]], axis=1) for p, _ in lines])
    middles, steps = edges.mean(axis=1), edges[:, 1] - edges[:, 0]
    lengths, normals = np.linalg.norm(steps, axis=1), steps[:, ::-1] * [-1, 1]
    areas = lengths * (middles[:, 0] if case.mesh.axisymmetric else 1.0)
    W = interpolation(plant, plant.initial_state(), middles)[0]

    def on_front(z: Floats) -> Floats:
        values = W @ plant.temperature(z)
        # A body all at its melting point would fit any shape, so the shape counts for little.
        mean = np.average(values, weights=areas)
        return np.sqrt(areas) * (mean + STEADY.shape * (values - mean))

    def misses(z: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        return on_front(z - case.material.melting_temperature), on_front

    moment, here = 1e-6 * case.time.end, level(middles)
    slope = (level(middles + 1e-3 * normals) - here) / (1e-3 * lengths)
    speed = (level(middles, max(t - moment, 0.0)) - here) / (moment * slope)
    return misses, W.T @ (plant.latent_heat * speed * areas)


def inputs_along(case: Case, mesh: Mesh, first: Floats) -> tuple[Floats, Floats]:
    """Some times, and the inputs at each under which the wanted front would be steady."""
    plant, times, rows = frontless_plant(case, mesh), [0.0], [first]
    z, middle = plant.initial_state(), middle_inputs(plant)
    for t in np.linspace(0, case.time.end, STEADY.guesses + 1)[1:]:
        if (wanted := wanted_isotherm(plant, t)) is None:
            break
        misses, latent = wanted
        try:
            z, u = settle(plant, z, rows[-1], t, (misses, middle), latent)
        except ComputationError:
            break
        times.append(t)
        rows.append(u)
    return np.array(times), np.array(rows)


def settle(
    plant: Plant,
    z: Floats,
    u: Floats,
    t: float = 0.0,
    wanted: tuple[Misses, Floats] | None = None,
    source: Floats | float = 0.0,
    reach: float = np.inf,
) -> tuple[Floats, Floats]:
    """Newton's method for G(z, 0, t) = source, in steps that neither fold the mesh nor overshoot.

    With `wanted`, misses and the inputs to stay near, the inputs are unknowns too. It stops short
    once the front has moved by `reach` of its edges.
    """
    newton, rest, z = SimplifiedNewton(plant), np.zeros_like(z), z.copy()
    case, spacing = plant.case, plant.front.spacing(plant.corners(z))
    # Without a front the conductivity jumps at an isotherm, about which a fit would dither.
    rough = wanted is not None and not plant.mesh.front
    for iteration in range(STEADY.most_iterations):
        z[plant.fixed.nodes] = plant.fixed.values(plant.points(z), t, plant.no_disturbance)
        G, upright = plant.residual(z, rest, t, plant.drive(u))
        if not upright:
            break
        try:
            newton.refresh(z, rest, t, plant.drive(u), STEADY.long * case.time.end)
            change, du = newton.correction(G - source), np.zeros_like(u)
        except SingularMatrixError:
            break
        if wanted is not None:
            miss, answer = wanted[0](z)
            effects = np.column_stack([answer(response) for response in newton.responses])
            du = _input_change(plant, effects, miss + answer(change), u, wanted[1])
            change += du @ newton.responses
        growth = max(np.ptp(plant.temperature(z)) / plant.temperature_range, 1.0)
        if plant.size_of(change) < growth * (
            STEADY.rough * iteration if rough else STEADY.tolerance
        ):
            return z + change, u + du
        excess = np.abs(plant.displacement(change)).max(initial=0.0) / spacing
        excess = max(excess, iteration / STEADY.undamped if rough else 1.0)
        if case.radiation is not None:
            absolute = plant.temperature(z).max() - case.radiation.absolute_zero
            excess = max(excess, 2 * np.abs(plant.temperature(change)).max() / absolute)
        z, u = z + change / max(excess, 1.0), u + du / max(excess, 1.0)
        if np.abs(plant.displacement(z)).max(initial=0.0) >= reach * spacing:
            return z, u
    raise ComputationError(f"no steady state was found for the data of t = {t:g}")


def _input_change(plant: Plant, effects: Floats, miss: Floats, u: Floats, near: Floats) -> Floats:
    """Damped least squares within the bounds. An input's unit is the heat that it brings."""
    used, low, high = planned_inputs(plant)
    units = np.where(plant.input_effects > 0, plant.input_effects, 1.0)[used]
    effects = effects[:, used] / units
    size = np.linalg.norm(effects, 2) or 1.0
    matrix = np.vstack([effects / size, STEADY.damping * np.eye(len(used))])
    target = -np.append(miss / size, STEADY.damping * units * (u - near)[used])
    bounds = (low - u[used]) * units, (high - u[used]) * units
    du = np.zeros_like(u)
    du[used] = lsq_linear(matrix, target, bounds, method="bvls", tol=1e-14).x / units
    return du
