"""The power that a furnace's own loop asks for, which a plan keeps within the loop's limits.

What it gives would not do: in saturation that does not answer to the setpoint, so a plan that had
strayed there could not find its way back.
"""

import math
from dataclasses import dataclass

import numpy as np

from stefanfast._case import Case, Formula, Limit
from stefanfast._case.loops import power_limits, setpoints
from stefanfast._limits.quantity import Parts, Quantity
from stefanfast._limits.side import Side
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant
from stefanfast._plant.terms.loops import INTEGRAL, READING


class AskedPower(Quantity):
    """K (u - y - b) + I of one loop."""

    def __init__(self, plant: Plant, loop: int) -> None:
        super().__init__(plant)
        assert plant.loops is not None
        self._loops = plant.loops
        self._loop = loop
        self.by_commands = np.zeros(len(plant.case.inputs))
        self.by_commands[plant.loops.inputs[loop]] = plant.loops.gain[loop]

    def value(self, now: Instant) -> float:
        asked = self._loops.gain * self._loops.misses(now) + now.values[INTEGRAL]
        return float(asked[self._loop])

    def parts(self, now: Instant) -> Parts:
        parts = self._parts(self.value(now))
        row = self.plant.layout.split(parts.by_state[0])
        row[INTEGRAL][self._loop] = 1.0
        row[READING][self._loop] = -self._loops.gain[self._loop]
        return parts


@dataclass(frozen=True, eq=False)
class PowerSide(Side):
    """One limit of the loop with this number. Its name is the input's."""

    loop: int

    def on(self, plant: Plant, first: Plant) -> Quantity:
        return AskedPower(plant, self.loop)


def power_sides(case: Case) -> list[Side]:
    """The finite limits of the loops whose setpoints are planned."""
    sides: list[Side] = []
    for loop, index in enumerate(setpoints(case)):
        heater = case.inputs[index]
        if heater.name not in (case.reference.use or [heater.name]):
            continue
        key = f"input.{heater.name}.power"
        for sign, bound in zip((-1, 1), power_limits(heater), strict=True):
            if math.isfinite(bound):
                formula = Formula(repr(float(bound)))
                sides.append(
                    PowerSide(heater.name, key, Limit(quantity="power"), sign, formula, loop)
                )
    return sides
