"""The reference as a function of time, on the plant that it was planned for."""

from functools import cached_property, lru_cache

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._integrate.dense_output import DenseOutput
from stefanfast._integrate.law import open_loop
from stefanfast._integrate.options import DENSE_OUTPUT, STEP_SIZE
from stefanfast._integrate.schemes import AFTER_A_JUMP, FRACTIONAL_STEP
from stefanfast._integrate.stepper import StepError, Stepper
from stefanfast._plant.feedforward import feedforward
from stefanfast._plant.plant import Plant
from stefanfast._records import Reference, mesh_of, spline_of, states_of


class Nominal:
    """All that a design or a controller may know: the case's own plant, and its reference.

    Attributes
    ----------
    plant
        The plant without [actual].
    history
        The reference's states, without their positions.
    inputs
        Its commands.
    """

    def __init__(self, reference: Reference) -> None:
        self.plant = Plant(reference.case, mesh_of(reference))
        self.history = DenseOutput(reference.trajectory.t, states_of(reference), self.plant.jumps)
        self.inputs = feedforward(reference.case, *spline_of(reference))
        # Callers ask for one thing after the other, all at the same time.
        self.at = lru_cache(maxsize=1)(self._at)
        self.stage = lru_cache(maxsize=1)(self._stage)
        self._stages = lru_cache(maxsize=1)(self._replay)

    def _at(self, t: float) -> tuple[Floats, Floats, Floats]:
        """The state and its rate, both with positions, and the inputs that act."""
        plant, z = self.plant, self.history.state(t)
        acting = plant.acting(z, self.inputs(t))
        return plant.with_points(z), plant.with_shifts(self.history.rate(t)), acting

    def _stage(self, t: float, bias: float) -> Floats:
        """The state that the scheme computes at t inside a step, with that bias, if undisturbed.

        Where the reference is smooth this is z(t) + bias z''(t). Long steps do not resolve a start
        or a jump, and no polynomial then follows the scheme. Such a step is taken again, and gives
        its own stages. A feedback that compared with anything else would fight the scheme's error.
        """
        history = self.history
        step = history.step_at(t)
        first, last = history.times[step : step + 2]
        scheme = AFTER_A_JUMP if history.starts_afresh(step) else FRACTIONAL_STEP
        for index, (start, _, euler, own) in enumerate(scheme):
            gap = abs((t - first) / (last - first) - start - euler)
            matches = gap + abs(bias / (last - first) ** 2 - own) < STEP_SIZE.same_time
            if matches and (stages := self._stages(step)):
                return stages[index]
        return history.state(t, bias)

    def _replay(self, step: int) -> list[Floats]:
        """The stages of one of the reference's steps, or none if interpolation will do."""
        plant, history, stepper = self.plant, self.history, self._stepper
        third, jump = history.third_difference(step), history.starts_afresh(step)
        if third is not None and not jump and plant.size_of(third) < DENSE_OUTPUT.rough:
            return []
        t, z = history.times[step], plant.with_points(history.states[step])
        length = history.times[step + 1] - t
        stepper.restart()
        try:
            stepper.step(z, self.inputs(t), t, length, plant.no_disturbance, jump)
        except StepError:
            return []
        return [(z + h * rate)[: plant.size] for z, h, rate in stepper.stages]

    @cached_property
    def _stepper(self) -> Stepper:
        return Stepper(self.plant, open_loop(self.inputs))

    def front(self, times: Floats) -> Floats:
        """The front's nodes, shaped (times, front nodes, 2)."""
        plant, history = self.plant, self.history
        moves = DenseOutput(history.times, history.states[:, plant.displacements], plant.jumps)
        shifts = np.array([moves.state(t) for t in times])[..., None] * plant.directions
        return plant.mesh.points[plant.front.nodes] + shifts
