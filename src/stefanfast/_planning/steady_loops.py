"""The furnace's own loops in a steady state.

Each holds its reading at the setpoint, or else rests at a limit. Newton's method would jump from
one limit to the other. So each of its steps is that of loops without limits, and a small
complementarity problem then finds the setpoints that the limits let them reach.
"""

from typing import NamedTuple

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._integrate.law import bounded_input
from stefanfast._plant.plant import Plant
from stefanfast._plant.terms.loops import INTEGRAL, POWER, READING


class PowerRoom(NamedTuple):
    """The changes du of the inputs that the loops can follow: low ≤ rows du ≤ high."""

    rows: Floats
    low: Floats
    high: Floats


def on_setpoints(plant: Plant, z: Floats, u: Floats) -> Floats:
    """The state with each loop on its setpoint and within its limits, where it is linear."""
    loops = plant.loops
    if loops is None:
        return z
    z = z.copy()
    values = plant.layout.split(z)
    values[READING][:] = u[loops.inputs] - loops.offset
    values[POWER][:] = np.clip(values[POWER], *loops.limits)
    values[INTEGRAL][:] = values[POWER]
    return z


def power_room(plant: Plant, z: Floats, responses: Floats) -> PowerRoom:
    """About the state z, in typical powers. `responses` has its change for a unit of each input."""
    loops = plant.loops
    if loops is None:
        return PowerRoom(np.empty((0, len(responses))), np.empty(0), np.empty(0))
    powers = plant.layout.slices[POWER]
    low, high = ((limit - z[powers]) / loops.typical_power for limit in loops.limits)
    return PowerRoom(responses[:, powers].T / loops.typical_power, low, high)


def saturation(plant: Plant, z: Floats, responses: Floats) -> Floats:
    """The change that takes a steady state of loops without limits to one with them.

    The setpoints that they reach differ by d, which makes the powers P = P₀ + R d. At rest, each
    loop then has P = clip(P - K d).
    """
    loops = plant.loops
    if loops is None:
        return np.zeros_like(z)
    powers = plant.layout.slices[POWER]
    of_setpoints = responses[loops.inputs]
    inverse = np.linalg.inv(of_setpoints[:, powers].T)
    feedback = loops.gain[:, None] * inverse
    limited = bounded_input(feedback @ z[powers], feedback - np.eye(len(inverse)), loops.limits)
    return inverse @ (limited - z[powers]) @ of_setpoints
