"""Step sizes that follow the change of the feedback."""

from operator import mul, sub

from stefanfast._integrate.integrator import Step
from stefanfast._integrate.options import STEP_SIZE
from stefanfast._plant.feedforward import Feedforward
from stefanfast._plant.plant import Plant


class FeedbackStepSize:
    """A step-size controller that aims at one relative change of the feedback in each step."""

    def __init__(self, plant: Plant, inputs: Feedforward) -> None:
        self._inputs, self._effects, self._peak = inputs, plant.input_effects.tolist(), 0.0

    def __call__(self, before: Step, after: Step) -> float:
        old, new = self._feedback(before), self._feedback(after)
        self._peak = max(self._peak, *map(abs, old))
        floor = STEP_SIZE.floor_of_peak * self._peak + STEP_SIZE.floor_of_typical
        change = max(map(abs, map(sub, new, old))) / (max(map(abs, old + new)) + floor)
        return after.length / max(change / STEP_SIZE.feedback_change, 1 / STEP_SIZE.growth)

    def _feedback(self, step: Step) -> list[float]:
        return list(map(mul, (step.u - self._inputs(step.t)).tolist(), self._effects))
