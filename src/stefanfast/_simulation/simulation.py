"""The disturbed plant, with or without feedback."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import draw_actual
from stefanfast._control.chain_feedback import ChainFeedback
from stefanfast._control.estimates import RecordedController
from stefanfast._control.protocol import SensorController
from stefanfast._control.sampled_controller import SampledController
from stefanfast._errors import ComputationError
from stefanfast._integrate.integrator import Step
from stefanfast._integrate.nominal import NominalChain
from stefanfast._integrate.recorder import Recorder
from stefanfast._limits.side import sides_of
from stefanfast._limits.watch import LimitWatch
from stefanfast._linalg import single_threaded
from stefanfast._linear.output_checks import far_side_warnings
from stefanfast._planning.reference import FRAMES
from stefanfast._plant.plant import Plant
from stefanfast._progress import Progress, open_ended, silent
from stefanfast._records import Gains, Reference, Trajectory, sensor_feedback_of
from stefanfast._simulation.actual_start import actual_start
from stefanfast._simulation.loops import ContinuousLoop, SampledLoop


@single_threaded()
def simulate(
    reference: Reference,
    controller: Gains | SensorController | None = None,
    *,
    draw: int = 0,
    frames: int = FRAMES,
    restart: float | None = None,
    progress: Progress = silent,
) -> Trajectory:
    """A filter among the gains forgets everything before its sample at the time `restart`."""
    name = "uncontrolled" if controller is None else str(getattr(controller, "name", "own"))
    stage = f"simulate {name}"
    # A steady start of the actual plant comes before the first step, and may take a while.
    with open_ended(lambda _: progress(stage, 0.0), 1):
        run = _Run(name, reference, controller, draw, restart)
    stepper = run.loop.stepper
    astray = stepper.plant.mesh is not run.chain.links[0].mesh
    recorder = Recorder(stepper, run.name, run.chain.inputs, run.distance, frames, astray)
    try:
        return run.completed(recorder.record(run.steps(), progress, stage))
    except ComputationError as error:
        if not isinstance(error.partial, Trajectory):
            raise
        raise ComputationError(str(error), run.annotated(error.partial)) from None


class _Restarting:
    """A controller that loses its power for a moment, just before the sample nearest to a time."""

    def __init__(self, recorded: RecordedController, time: float) -> None:
        assert isinstance(recorded.controller, SampledController)
        self._restart = recorded.controller.restart
        self._recorded = recorded
        self.period = recorded.period
        self._sample = round(time / self.period)

    def step(self, t: float, readings: Floats, applied: Floats | None = None) -> Floats:
        if round(t / self.period) == self._sample:
            self._restart()
        return self._recorded.step(t, readings, applied)


class _Run:
    """The plant of one draw in its loop, and what is measured on it beside its history."""

    def __init__(
        self,
        name: str,
        reference: Reference,
        controller: Gains | SensorController | None,
        draw: int,
        restart: float | None,
    ) -> None:
        self.chain = chain = NominalChain(reference)
        nominal = chain[0]
        self._actual = draw_actual(reference.case, draw)
        first_commands = chain.inputs(0.0)
        plant, z = actual_start(nominal.plant, self._actual, first_commands)
        self.name = name

        self._feedback: ChainFeedback | None = None
        self._filter: RecordedController | None = None
        self._warnings: tuple[str, ...] = ()
        self._costs: list[float] = []
        self._ahead: dict[float, float] = {}  # the mean distance from the reference, by time
        sampled = None if isinstance(controller, Gains) else controller
        if isinstance(controller, Gains):
            self._feedback = ChainFeedback(chain, controller, plant)
            self._feedback.follow(Step(0.0, 0.0, z, first_commands, plant.no_disturbance, plant))
            self._warnings = controller.warnings + far_side_warnings(nominal.plant, controller)
            if (design := sensor_feedback_of(controller)) is not None:
                sampled = self._filter = RecordedController(design)
                if restart is not None:
                    sampled = _Restarting(self._filter, restart)
        self.loop = (
            ContinuousLoop(plant, z, chain, draw, self._feedback)
            if sampled is None
            else SampledLoop(plant, z, chain, draw, sampled)
        )
        self._limits = LimitWatch(self.loop.stepper, sides_of(reference.case))

    def steps(self) -> Iterator[Step]:
        for step in self.loop.steps():
            self._limits.follow(step)
            if self._feedback is not None:
                if step.length or not self._costs:
                    self._costs.append(self._feedback.running_cost(step))
                self._feedback.follow(step)
            yield step

    def distance(self, plant: Plant, fronts: Floats, times: Floats) -> list[Floats]:
        """The gaps to the reference at each time, positive with less solid."""
        gaps = self.chain.gaps(plant, fronts, times)
        for t, corners, row in zip(times, fronts, gaps, strict=True) if self._filter else ():
            weights = plant.front.weights(corners) if len(corners) else np.ones(len(row))
            self._ahead[t] = -float(row[: len(weights)] @ weights / weights.sum())
        return gaps

    def completed(self, run: Trajectory) -> Trajectory:
        cost = float(np.trapezoid(self._costs, run.t)) if self._costs else None
        return replace(self.annotated(run), cost=cost)

    def annotated(self, run: Trajectory) -> Trajectory:
        run = self._limits.checked(run)
        samples, estimate, warnings = self.loop.samples(), None, self._warnings + run.warnings
        if self._filter is not None and samples is not None:
            ahead = [self._ahead.get(t, 0.0) for t in run.t]
            estimate = self._filter.estimate(np.interp(samples.t, run.t, ahead))
            warnings += tuple(f"{self.name}: {text}" for text in estimate.warnings)
        return replace(
            run, actual=self._actual, samples=samples, estimate=estimate, warnings=warnings
        )
