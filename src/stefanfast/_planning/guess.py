"""A constant input from which planning can start."""

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._integrate.newton import SimplifiedNewton
from stefanfast._planning.target import AnyTarget
from stefanfast._plant.feedforward import feedforward
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant
from stefanfast._plant.terms.loops import READING

_DAMPING = 0.03  # combinations of inputs with less than this share of the effect stay as they are
_NEWTON_STEPS = 6  # for an input that acts by its fourth power


def planned_inputs(plant: Plant) -> tuple[Indices, Floats, Floats]:
    """The inputs to plan with, and the tighter of their own bounds and the plan's."""
    reference = plant.case.reference
    heaters = plant.heaters
    names = [heater.name for heater in plant.case.inputs]
    used = np.flatnonzero(np.isin(names, names if reference.use is None else reference.use))
    low, high = reference.bounds or (-np.inf, np.inf)
    return used, np.maximum(heaters.lowest[used], low), np.minimum(heaters.highest[used], high)


def first_inputs(plant: Plant) -> Floats:
    """The commands at t = 0: the case's own, or else those that fit the initial temperature."""
    if plant.case.reference.input is not None:
        return feedforward(plant.case, np.empty(0), np.empty(0))(0.0)
    used, _, _ = planned_inputs(plant)
    z = plant.initial_state()
    u = np.zeros(len(plant.case.inputs))
    u[used] = plant.heaters.idle[used]
    for _ in range(_NEWTON_STEPS):
        plant.rest(z, u)
        now = plant.instant(z, None, 0.0, u)
        G = plant.temperature(plant.residual(now))
        B = plant.temperature(plant.by_inputs(now))
        u[used] -= _fit(B[plant.free][:, used], G[plant.free], damping=1e-8)

    if plant.loops is not None:
        # What the fit gave them are powers. The setpoints that fit are the readings.
        readings = u.copy()
        readings[plant.loops.inputs] = z[plant.layout.slices[READING]] + plant.loops.offset
        u[used] = readings[used]
    return u


def first_guess(plant: Plant, target: AnyTarget, used: Indices) -> tuple[Floats, Floats]:
    """The used inputs at t = 0, and those for the front at half time.

    The second start from the first, since zero means nothing for a heater set in kelvin. One long,
    linearised, implicit step corrects them.
    """
    u = first_inputs(plant)
    h = plant.case.time.end / 2
    z = plant.initial_state(u)
    now = plant.instant(z, None, h, u)
    newton = SimplifiedNewton(Jacobians(plant))
    newton.refresh(now, h)
    change = newton.correction(plant.residual(now))
    distance, slope = target.distance(plant.corners(z)[None], np.array([h]))
    effect = slope.T * newton.steering(now).responses[used, plant.displacements].T
    miss = distance[0] + slope[0] * plant.displacement(change)
    return u[used], u[used] - _fit(effect, miss, _DAMPING)


def _fit(matrix: Floats, target: Floats, damping: float) -> Floats:
    """Damped least squares that does not depend on the columns' units."""
    sizes = np.linalg.norm(matrix, axis=0)
    sizes[sizes == 0] = 1.0
    stacked = np.vstack([matrix / sizes, damping * np.eye(len(sizes))])
    return np.linalg.lstsq(stacked, np.append(target, np.zeros(len(sizes))))[0] / sizes
