"""Step sizes that follow the change of the feedback."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._integrate.integrator import Sample
from stefanfast._plant.feedforward import Feedforward
from stefanfast._plant.plant import Plant

_CHANGE = 0.1  # the relative change of the feedback that one step should see
# A change is relative to the feedback plus a floor, so that a quiet loop takes long steps. The
# floor is these shares of the largest feedback so far and of a typical input.
_OF_PEAK, _OF_TYPICAL = 0.05, 0.003


class FeedbackStepSize:
    def __init__(self, plant: Plant, inputs: Feedforward) -> None:
        self._inputs, self._per_typical, self._peak = inputs, _per_typical_input(plant), 0.0

    def __call__(self, before: Sample, after: Sample) -> float:
        old, new = ((s.u - self._inputs(s.t)) * self._per_typical for s in (before, after))
        self._peak = max(self._peak, np.abs(old).max())
        size = max(np.abs(old).max(), np.abs(new).max()) + _OF_PEAK * self._peak + _OF_TYPICAL
        change = np.abs(new - old).max() / size
        return after.step * _CHANGE / max(change, _CHANGE / 4)


def _per_typical_input(plant: Plant) -> Floats:
    """The heat from a unit of each input, as a share of what the body typically conducts."""
    points = plant.mesh.points
    heat = np.abs(plant.loads.by_input(points, 0.0)).sum(axis=0)
    radius = points[:, 0].mean() if plant.elements.axisymmetric else 1.0
    return heat / (plant.elements.conductivity.mean() * plant.temperature_range * radius)
