"""The disturbed plant, with or without feedback."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._control.feedback import Feedback
from stefanfast._control.output_checks import far_side_warnings
from stefanfast._control.pace import FeedbackPace
from stefanfast._control.path import Path
from stefanfast._control.recorder import Recorder
from stefanfast._control.reference import FRAMES
from stefanfast._control.schedule import open_loop, schedule
from stefanfast._kernels.edges import signed_distance
from stefanfast._linalg import single_threaded
from stefanfast._plant.march import Sample, march
from stefanfast._plant.plant import Plant
from stefanfast._plant.pulses import draw_pulses
from stefanfast._plant.timeline import case_timeline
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
    case, name = reference.case, "uncontrolled" if gains is None else gains.name
    plant = Plant(case, reference._mesh)
    path = Path(reference.trajectory.t, reference._states, plant.jumps)
    inputs = schedule(case, reference._knots, reference._coefficients)
    pulses = draw_pulses(case, draw)
    timeline = case_timeline(case, np.append(plant.jumps, pulses.edges))
    planned_front = Path(path.times, path.states[:, plant.vertices :], plant.jumps)

    def distance(front: Floats, times: Floats) -> Floats:
        targets = (front[0] + planned_front.state(t)[:, None] * plant.directions for t in times)
        pairs = zip(front, targets, strict=True)
        return np.array([signed_distance(own, target, plant.front.edges) for own, target in pairs])

    recorder, stage = Recorder(plant, name, inputs, distance, frames), f"simulate {name}"
    if gains is None:
        return recorder.record(march(plant, open_loop(inputs), pulses, timeline), progress, stage)

    feedback, costs = Feedback(plant, path, inputs, gains, pulses.starts.min(initial=np.inf)), []

    def samples() -> Iterator[Sample]:
        for sample in march(plant, feedback, pulses, timeline, FeedbackPace(plant, inputs)):
            costs.append(feedback.running_cost(sample))
            yield sample

    trajectory = recorder.record(samples(), progress, stage)
    warnings = far_side_warnings(plant, gains) + trajectory.warnings
    return replace(trajectory, cost=float(np.trapezoid(costs, trajectory.t)), warnings=warnings)
