"""The three ways in which a run gets its inputs: planned, from the state, or from samples."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import sampling_period
from stefanfast._chain.remesher import Remesher
from stefanfast._control.protocol import SensorController, ask, checked_period
from stefanfast._integrate.integrator import Step, integrate
from stefanfast._integrate.law import Control, open_loop
from stefanfast._integrate.nominal import NominalChain
from stefanfast._integrate.schemes import L_STABLE
from stefanfast._integrate.step_size import FeedbackStepSize
from stefanfast._integrate.stepper import Stepper
from stefanfast._integrate.timeline import case_timeline
from stefanfast._plant.plant import Plant
from stefanfast._plant.pulses import Pulses, draw_pulses
from stefanfast._records import Trajectory
from stefanfast._sampled import Samples
from stefanfast._simulation.logger import DataLogger


class ContinuousLoop:
    """Inputs that may change at any time: the reference's, or those of a state feedback."""

    def __init__(
        self, plant: Plant, chain: NominalChain, draw: int, feedback: Control | None
    ) -> None:
        self._inputs, self._logger = chain.inputs, None
        self._pulses, jumps = _events(plant, chain, draw)
        self._timeline = case_timeline(plant.case, jumps)
        self._timeline.end_at(chain.end)
        self._remesher = Remesher(plant, chain.links)
        self._controller = None if feedback is None else FeedbackStepSize(plant, chain.inputs)
        lender = chain[0].stepper if feedback and plant is chain[0].plant else None
        self.stepper = Stepper(plant, feedback or open_loop(chain.inputs), lender=lender)
        if plant.case.sensors:
            self._logger = DataLogger(plant, sampling_period(plant.case), draw)

    def steps(self) -> Iterator[Step]:
        settings = self._controller, self._inputs(0.0), self._remesher
        for step in integrate(self.stepper, self._pulses, self._timeline, *settings):
            if self._logger is not None:
                self._logger.follow(step)
            yield step

    def samples(self, run: Trajectory) -> Samples | None:
        logger = self._logger
        return None if logger is None else logger.samples(logger.commands(run, self._inputs))


class SampledLoop:
    """Inputs that a controller sets at its sample times, from the readings alone.

    Attributes
    ----------
    commands
        What was held after each sample so far, within the bounds and the rate limits.
    """

    def __init__(
        self, plant: Plant, chain: NominalChain, draw: int, controller: SensorController
    ) -> None:
        self._controller, self._period = controller, checked_period(controller, plant.case)
        self._logger = DataLogger(plant, self._period, draw)
        self._pulses, jumps = _events(plant, chain, draw)
        self._timeline = case_timeline(plant.case, jumps, self._logger.times)
        self._timeline.end_at(chain.end)
        self._remesher = Remesher(plant, chain.links)
        self._held = plant.heaters.within_bounds(chain.inputs(0.0))
        self.stepper = Stepper(plant, open_loop(lambda t: self._held), L_STABLE)
        self.commands: list[Floats] = []

    def steps(self) -> Iterator[Step]:
        """Each step with the commands from its end on, as far as a heater can take them at once."""
        stepper, logger, plant = self.stepper, self._logger, self.stepper.plant
        for step in integrate(stepper, self._pulses, self._timeline, remesher=self._remesher):
            if logger.follow(step):
                t = float(logger.times[len(self.commands)])
                asked = ask(self._controller, t, logger.latest, plant.case)
                self._held = np.clip(asked, *plant.heaters.reach(self._held, self._period))
                self.commands.append(self._held)
            yield replace(step, u=stepper.input(step.z, step.t, step.u, 0.0))

    def samples(self, run: Trajectory) -> Samples | None:
        return self._logger.samples(np.array(self.commands))


def _events(plant: Plant, chain: NominalChain, draw: int) -> tuple[Pulses, Floats]:
    """The pulses, and all the times at which the plant's data or the reference's input jump."""
    pulses = draw_pulses(plant.case, draw)
    return pulses, np.concatenate([chain[0].plant.jumps, plant.jumps, pulses.edges])
