"""The disturbed plant, with or without feedback."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._control.feedback import Feedback
from stefanfast._integrate.dense_output import DenseOutput
from stefanfast._integrate.integrator import Sample, integrate
from stefanfast._integrate.law import open_loop
from stefanfast._integrate.recorder import Recorder
from stefanfast._integrate.step_size import FeedbackStepSize
from stefanfast._integrate.timeline import case_timeline
from stefanfast._kernels.edges import signed_distance
from stefanfast._linalg import single_threaded
from stefanfast._linear.output_checks import far_side_warnings
from stefanfast._planning.reference import FRAMES
from stefanfast._plant.feedforward import feedforward
from stefanfast._plant.plant import Plant
from stefanfast._plant.pulses import draw_pulses
from stefanfast._progress import Progress, silent
from stefanfast._records import Gains, Reference, Trajectory, mesh_of, spline_of, states_of


@single_threaded()
def simulate(
    reference: Reference,
    gains: Gains | None = None,
    *,
    draw: int = 0,
    frames: int = FRAMES,
    progress: Progress = silent,
) -> Trajectory:
    case, name = reference.case, "uncontrolled" if gains is None else gains.name
    plant = Plant(case, mesh_of(reference))
    history = DenseOutput(reference.trajectory.t, states_of(reference), plant.jumps)
    inputs = feedforward(case, *spline_of(reference))
    pulses = draw_pulses(case, draw)
    timeline = case_timeline(case, np.append(plant.jumps, pulses.edges))
    planned_front = DenseOutput(history.times, history.states[:, plant.vertices :], plant.jumps)

    def distance(front: Floats, times: Floats) -> Floats:
        targets = (front[0] + planned_front.state(t)[:, None] * plant.directions for t in times)
        pairs = zip(front, targets, strict=True)
        return np.array([signed_distance(own, target, plant.front.edges) for own, target in pairs])

    recorder, stage = Recorder(plant, name, inputs, distance, frames), f"simulate {name}"
    if gains is None:
        return recorder.record(
            integrate(plant, open_loop(inputs), pulses, timeline), progress, stage
        )

    feedback, costs = Feedback(plant, history, inputs, gains, pulses.starts.min(initial=np.inf)), []

    def samples() -> Iterator[Sample]:
        for sample in integrate(plant, feedback, pulses, timeline, FeedbackStepSize(plant, inputs)):
            costs.append(feedback.running_cost(sample))
            yield sample

    trajectory = recorder.record(samples(), progress, stage)
    warnings = far_side_warnings(plant, gains) + trajectory.warnings
    return replace(trajectory, cost=float(np.trapezoid(costs, trajectory.t)), warnings=warnings)
