"""The disturbed plant, with or without feedback."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import draw_actual, with_values
from stefanfast._control.state_feedback import StateFeedback
from stefanfast._integrate.integrator import Step, integrate
from stefanfast._integrate.law import open_loop
from stefanfast._integrate.nominal import Nominal
from stefanfast._integrate.recorder import Recorder
from stefanfast._integrate.step_size import FeedbackStepSize
from stefanfast._integrate.stepper import Stepper
from stefanfast._integrate.timeline import case_timeline
from stefanfast._kernels.edges import signed_distance
from stefanfast._linalg import single_threaded
from stefanfast._linear.output_checks import far_side_warnings
from stefanfast._planning.reference import FRAMES
from stefanfast._plant.plant import Plant
from stefanfast._plant.pulses import draw_pulses
from stefanfast._progress import Progress, silent
from stefanfast._records import Gains, Reference, Trajectory


@single_threaded()
def simulate(
    reference: Reference,
    gains: Gains | None = None,
    *,
    draw: int = 0,
    frames: int = FRAMES,
    progress: Progress = silent,
) -> Trajectory:
    nominal, name = Nominal(reference), "uncontrolled" if gains is None else gains.name
    actual = draw_actual(reference.case, draw)
    case = with_values(reference.case, actual)
    plant = Plant(case, nominal.plant.mesh, nominal.plant.heaters.lagging)
    pulses, inputs = draw_pulses(case, draw), nominal.inputs
    timeline = case_timeline(case, np.concatenate([nominal.plant.jumps, plant.jumps, pulses.edges]))

    def distance(front: Floats, times: Floats) -> Floats:
        pairs = zip(front, nominal.front(times), strict=True)
        return np.array([signed_distance(own, target, plant.front.edges) for own, target in pairs])

    stage = f"simulate {name}"
    if gains is None:
        stepper = Stepper(plant, open_loop(inputs))
        recorder = Recorder(stepper, name, inputs, distance, frames)
        return replace(
            recorder.record(integrate(stepper, pulses, timeline), progress, stage), actual=actual
        )

    feedback, costs = StateFeedback(nominal, gains, plant.heaters.lagging), []
    stepper = Stepper(plant, feedback)

    def steps() -> Iterator[Step]:
        for step in integrate(
            stepper, pulses, timeline, FeedbackStepSize(plant, inputs), inputs(0.0)
        ):
            costs.append(feedback.running_cost(step))
            yield step

    trajectory = Recorder(stepper, name, inputs, distance, frames).record(steps(), progress, stage)
    warnings = gains.warnings + far_side_warnings(nominal.plant, gains) + trajectory.warnings
    return replace(
        trajectory, cost=float(np.trapezoid(costs, trajectory.t)), warnings=warnings, actual=actual
    )
