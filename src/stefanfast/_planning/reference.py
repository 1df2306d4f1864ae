"""The reference: the undisturbed run under a given or a planned input."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case
from stefanfast._chain.remesher import Remesher
from stefanfast._integrate.integrator import Step, as_links, integrate
from stefanfast._integrate.law import open_loop
from stefanfast._integrate.recorder import Recorder
from stefanfast._integrate.stepper import Stepper
from stefanfast._integrate.timeline import case_timeline
from stefanfast._linalg import single_threaded
from stefanfast._mesh import Mesh
from stefanfast._planning.holding import Holding, plant_to_plan_on, unstable_start
from stefanfast._planning.target import TargetFront, target_front
from stefanfast._plant.feedforward import feedforward
from stefanfast._plant.plant import Plant
from stefanfast._plant.pulses import draw_pulses
from stefanfast._progress import Progress, silent
from stefanfast._records import Reference, Trajectory

FRAMES = 101
_PLANNING = 0.7  # the share of the progress bar that goes to finding the input


@single_threaded()
def plan(case: Case, mesh: Mesh, progress: Progress = silent) -> Reference:
    started = time.perf_counter()
    plant = Plant(case, mesh)
    modes = unstable_start(plant)
    target = target_front(plant)
    done = 0.0 if target is None else _PLANNING

    def report(stage: str, fraction: float) -> None:
        progress(stage, done + (1 - done) * fraction)

    knots: Floats = np.empty(0)
    coefficients: Floats = np.empty((0, len(case.inputs)))
    if target is not None:
        from stefanfast._planning.gauss_newton import optimal_input

        knots, coefficients = optimal_input(
            plant_to_plan_on(plant, modes), target, lambda s: progress("reference", done * s)
        )
    inputs, taken = feedforward(case, knots, coefficients), []

    holding = None if modes is None else Holding(plant, inputs, modes)
    stepper = Stepper(plant, holding or open_loop(inputs))

    def steps() -> Iterator[Step]:
        pulses = draw_pulses(case, None)
        timeline = case_timeline(case, plant.jumps)
        for step in integrate(stepper, pulses, timeline, None, inputs(0.0), Remesher(plant)):
            if holding:
                holding.follow(step)
            taken.append(replace(step, z=step.z[: step.plant.size].copy()))
            yield step

    def distance(present: Plant, front: Floats, times: Floats) -> Floats:
        if target is None:
            return np.zeros(front.shape[:2])
        wanted = target.on(present, times[0])
        if not present.mesh.front:
            return wanted.lacking(times)[:, None]
        return wanted.distance(front, times)[0]

    recorder = Recorder(stepper, "reference", inputs, distance, FRAMES)
    trajectory = recorder.record(steps(), report, "reference")
    trajectory = replace(
        trajectory,
        warnings=trajectory.warnings + _missed(trajectory, target),
        seconds=time.perf_counter() - started,
    )
    reference = Reference(case, trajectory, tuple(as_links(taken)[1]), knots, coefficients)
    return holding.absorbed(reference) if holding else reference


def _missed(trajectory: Trajectory, target: TargetFront | None) -> tuple[str, ...]:
    if target is None:
        return ()
    distance = np.abs(trajectory.deviation) * (trajectory.t >= target.settle)
    missed = distance > target.tolerance
    if not missed.any():
        return ()
    before_any = np.cumsum(np.isfinite(trajectory.front).any(axis=(1, 2))) == 0
    late = trajectory.t[missed & before_any]
    if len(late):
        return (
            f"reference: no front has formed by t = {late[-1]:.4g}, and the plan cannot steer "
            "before there is one; start nearer the melting point, or give reference.input",
        )
    return (
        f"reference: the best plan stays up to {distance.max():.3g} from the wanted front (at "
        f"t = {trajectory.t[distance.argmax()]:.4g}), more than the tolerance "
        f"{target.tolerance:.3g}; widen the bounds, add inputs, lower reference.smoothing or "
        "ask for less",
    )
