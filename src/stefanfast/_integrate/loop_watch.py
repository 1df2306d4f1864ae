"""The power that the furnace's own loops give in a run, and when they are at their limits."""

from collections.abc import Iterator, Sequence

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case.loops import setpoints
from stefanfast._integrate.integrator import Step
from stefanfast._plant.options import LOOPS
from stefanfast._plant.plant import Plant
from stefanfast._plant.terms.loops import POWER


class LoopWatch:
    """It must be shown the start and each step that has a length."""

    def __init__(self, plant: Plant) -> None:
        self._heaters = [plant.case.inputs[index] for index in setpoints(plant.case)]
        self._steps: list[tuple[float, float]] = []
        self._powers: list[Floats] = []
        # For each step and loop: by how much it is too cold at its upper limit, or too hot at its
        # lower one. The latter counts as negative.
        self._misses: list[Floats] = []

    def look(self, step: Step, stages: Sequence[tuple[float, float, Floats]]) -> None:
        """Take the mean power over the stepper's `stages`, which is the heat that the step got."""
        plant = step.plant
        loops = plant.loops
        if loops is None:
            return
        entries = plant.layout.slices[POWER]
        power = step.z[entries]
        output = power
        if step.length:
            start = power
            mean = np.zeros(len(power))
            for length, h, rate in reversed(stages):
                start = start - length * rate[entries]
                mean += length / step.length * (start + h * rate[entries])
            output = mean + loops.heater_lag * (power - start) / step.length
            power = np.clip(mean, *loops.limits)
        low, high = loops.limits
        margin = LOOPS.at_limit * loops.typical_power
        least = LOOPS.least_miss * plant.temperature_range
        miss = loops.misses(plant.instant(step.z, None, step.t, step.u))
        too_cold = (output > high - margin) & (miss > least)
        too_hot = (output < low + margin) & (miss < -least)
        self._steps.append((step.t, step.length))
        self._powers.append(power.copy())
        self._misses.append(miss * (too_cold | too_hot))

    def powers(self) -> dict[str, Floats]:
        names = [heater.name for heater in self._heaters]
        return dict(zip(names, np.transpose(self._powers), strict=True))

    def warnings(self) -> Iterator[str]:
        for heater, misses in zip(self._heaters, np.transpose(self._misses), strict=True):
            t, lengths = np.transpose(self._steps)
            for sign, limit, side in ((1, "most", "below"), (-1, "least", "above")):
                rows = np.flatnonzero(sign * misses > 0)
                duration = lengths[rows].sum()
                if duration > LOOPS.leaning * t[-1]:
                    yield (
                        f"the loop {heater.name!r} is saturated at its {limit} power for "
                        f"{duration / t[-1]:.1%} of the run, between t = "
                        f"{t[rows[0]] - lengths[rows[0]]:.4g} and t = {t[rows[-1]]:.4g}. Its "
                        f"reading is then up to {np.abs(misses[rows]).max():.3g} {side} the "
                        "setpoint, and does not answer to it; widen "
                        f"input.{heater.name}.power, or ask for less"
                    )
