"""Step sizes that follow the change of the feedback."""

import numpy as np

from stefanfast._integrate.integrator import Step
from stefanfast._integrate.options import STEP_SIZE
from stefanfast._plant.feedforward import Feedforward
from stefanfast._plant.plant import Plant


class FeedbackStepSize:
    """A step-size controller that aims at one relative change of the feedback in each step."""

    def __init__(self, plant: Plant, inputs: Feedforward) -> None:
        self._inputs, self._effects, self._peak = inputs, plant.input_effects, 0.0

    def __call__(self, before: Step, after: Step) -> float:
        old, new = ((s.u - self._inputs(s.t)) * self._effects for s in (before, after))
        self._peak = max(self._peak, np.abs(old).max())
        floor = STEP_SIZE.floor_of_peak * self._peak + STEP_SIZE.floor_of_typical
        change = np.abs(new - old).max() / (max(np.abs(old).max(), np.abs(new).max()) + floor)
        return after.length / max(change / STEP_SIZE.feedback_change, 1 / STEP_SIZE.growth)
