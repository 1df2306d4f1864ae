"""The inputs of a steady state whose front is wanted: one step of their least-squares fit.

Many inputs hold a front in one place, each with its own gradient. The fit takes the mildest that
keep the melt clear of its melting point. A bound has a say only where the inputs rest on it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from stefanfast._arrays import Floats, Indices
from stefanfast._limits.options import LIMITS
from stefanfast._limits.side import RATES
from stefanfast._planning.demands import demands_of
from stefanfast._planning.guess import planned_inputs
from stefanfast._planning.least_squares import Band, Elastic, constrained_least_squares
from stefanfast._planning.options import DEMANDS, STEADY
from stefanfast._planning.steady_loops import power_room
from stefanfast._plant.model_state import gradients, on_moving_nodes
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant

Misses = Callable[[Floats], tuple[Floats, Callable[[Floats], Floats]]]
"""From a state to how far it is from the wanted one, and how that answers to a change of state.

The misses are weighted so that their norm is a mean.
"""


@dataclass(frozen=True, eq=False)
class Clearance:
    """Some nodes of a charge without a front, and how deep each is to lie in the melt.

    A depth is a share of the charge's diagonal, and negative in the solid.
    """

    nodes: Indices
    depths: Floats

    def reversed(self) -> "Clearance":
        return Clearance(self.nodes, -self.depths)

    def superheats(self, plant: Plant, z: Floats) -> Floats:
        """In units of the least that the melt should gain over the diagonal."""
        above = plant.temperature(z)[self.nodes] - plant.case.material.melting_temperature
        return above / _superheat(plant)


@dataclass(frozen=True, eq=False)
class Wanted:
    """The misses of a fit, the inputs that it should stay near, and whether bounds hold."""

    misses: Misses
    near: Floats
    clearance: Clearance | None = None
    bounded: bool = True


def mildest_inputs(plant: Plant) -> Floats:
    """The planned heaters idle, and a pull at its own velocity."""
    used, _, _ = planned_inputs(plant)
    is_speed = [entry.kind == "speed" for entry in plant.case.inputs]
    u = np.zeros(len(is_speed))
    u[used] = np.where(is_speed, 1.0, plant.heaters.idle)[used]
    return u


def input_change(
    plant: Plant, wanted: Wanted, now: Instant, z: Floats, change: Floats, responses: Floats
) -> Floats:
    """Newton's step from z is `change`, plus `responses` for each unit of an input's change."""
    used, low, high = planned_inputs(plant)
    if not wanted.bounded:
        low, high = np.outer([-np.inf, np.inf], np.ones(len(used)))
    u = now.commands[used]
    # An input's unit is the heat that it brings.
    units = plant.input_units[used]
    by_unit = responses[used] / units[:, None]
    miss, answer = wanted.misses(z)
    effects = np.column_stack([answer(response) for response in by_unit])
    size = float(np.linalg.norm(effects, 2)) or 1.0
    Q, R = qr(np.vstack([effects / size, STEADY.damping * np.eye(len(used))]), mode="economic")
    room = power_room(plant, z + change, responses)
    limits = (low - u) * units, (high - u) * units, Band(room.rows[:, used] / units, *room[1:])

    def fit(near: Floats, elastic: list[Elastic]) -> Floats:
        b = Q.T @ np.append(-(miss + answer(change)) / size, STEADY.damping * near)
        return constrained_least_squares(R, b, *limits, elastic)

    near: Floats = (wanted.near[used] - u) * units
    demands = list(_demands(plant, now, change, by_unit, size)) if plant.mesh.front else []
    # A first fit chooses among the inputs that hold the front, and the second then holds it.
    if wanted.clearance is not None:
        near = fit(near, [_clear(plant, wanted.clearance, z + change, by_unit, size)])
    elif demands:
        near = fit(near, demands)
    du = np.zeros_like(now.commands)
    du[used] = fit(near, demands) / units
    return du


def _superheat(plant: Plant) -> float:
    capacity = plant.materials.capacity[plant.mesh.charge].max()
    return float(STEADY.superheat * plant.latent_heat / capacity)


def _clear(
    plant: Plant, clearance: Clearance, z: Floats, responses: Floats, size: float
) -> Elastic:
    """The solid is below the melting point, and the melt ever more above it away from the front."""
    count = len(clearance.nodes)
    sides = np.sign(clearance.depths)
    unit = _superheat(plant)
    rows = -sides[:, None] * plant.temperature(responses.T)[clearance.nodes] / unit
    offsets = clearance.depths.clip(0) - sides * clearance.superheats(plant, z)
    weights = np.full(count, (STEADY.clearance * unit / size) ** 2 / count)
    return Elastic(rows, offsets, np.arange(count), weights)


def _demands(
    plant: Plant, now: Instant, change: Floats, responses: Floats, size: float
) -> Iterator[Elastic]:
    """The limits and the wanted values at t = 0, but for those that are nothing at rest."""
    for demand in demands_of(plant.case):
        side = demand.side
        quantity = side.on(plant, plant)
        is_nothing = side.limit.quantity in (*RATES, "heat_in", "enthalpy")
        if quantity is None or is_nothing or side.limit.start or demand.kind == "power":
            continue
        parts = side.parts(quantity, now)
        rows = parts.by_state * (plant.layout.unknowns >= 0)
        on_moving_nodes(plant, rows, gradients(plant, now.state, now.points))
        beyond = parts.values + rows @ change[: plant.size] - side.sign * side.bound(np.zeros(1))
        if demand.kind == "wanted":
            unit = demand.unit(plant, parts.values)
            price = demand.price(np.ones(1))
        else:
            unit = side.typical(plant, parts.values)
            price = np.array([DEMANDS.dear_at_rest])
            beyond += LIMITS.at_start * unit
        by_inputs = rows @ responses[:, : plant.size].T
        weights = price * (plant.diameter / size) ** 2
        yield Elastic(by_inputs / unit, beyond / unit, np.zeros(len(rows), int), weights)
