"""The reference: the undisturbed run under a given or a planned input."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case
from stefanfast._chain.remesher import Remesher
from stefanfast._integrate.integrator import Step, as_links, integrate
from stefanfast._integrate.law import open_loop
from stefanfast._integrate.recorder import Recorder
from stefanfast._integrate.stepper import Stepper
from stefanfast._integrate.timeline import case_timeline
from stefanfast._limits.side import Side, sides_of
from stefanfast._limits.watch import LimitWatch
from stefanfast._linalg import single_threaded
from stefanfast._linear.stability import GrowingModes
from stefanfast._mesh import Mesh
from stefanfast._planning.holding import Holding, plant_to_plan_on, unstable_start
from stefanfast._planning.options import DEMANDS
from stefanfast._planning.target import TargetFront, target_front
from stefanfast._plant.feedforward import Feedforward, feedforward
from stefanfast._plant.plant import Plant
from stefanfast._plant.pulses import draw_pulses
from stefanfast._progress import Progress, open_ended, silent
from stefanfast._records import Link, Reference

if TYPE_CHECKING:
    from stefanfast._planning.gauss_newton import Spreads

FRAMES = 101
_PLANNING = 0.7  # the share of the progress bar that goes to finding the input
_TYPICAL_STEPS = 250  # of the trials and their sensitivities, halfway
_MOST_REPAIRS = 5


class _Attempt(NamedTuple):
    """A reference, its limited quantities over time, and its worst excess over each demand."""

    reference: Reference
    values: dict[Side, Floats]
    excesses: Floats

    def share_of(self, earlier: "_Attempt") -> float:
        """The least share that is left of any of the earlier one's excesses."""
        broken = earlier.excesses > 0
        return float((self.excesses[broken] / earlier.excesses[broken]).min())


@single_threaded()
def plan(
    case: Case, mesh: Mesh, progress: Progress = silent, spreads: "Spreads | None" = None
) -> Reference:
    """With the `spreads` of its closed loops, a plan leaves them a margin at its limits."""
    started = time.perf_counter()
    plant = Plant(case, mesh)
    modes = unstable_start(plant)
    target = target_front(plant)
    done = 0.0

    def report(fraction: float) -> None:
        nonlocal done
        done = max(done, fraction)
        progress("reference", done)

    if target is None:
        no_spline = np.empty(0), np.empty((0, len(case.inputs)))
        given = _ReferenceRun(plant, modes, None, no_spline, sides_of(case))
        reference = given.record(report)
        trajectory = given.watch.checked(reference.trajectory)
    else:
        reference = _planned(plant, modes, target, spreads, report)
        trajectory = reference.trajectory
    return replace(reference, trajectory=replace(trajectory, seconds=time.perf_counter() - started))


def _planned(
    plant: Plant,
    modes: GrowingModes | None,
    target: TargetFront,
    spreads: "Spreads | None",
    report: Callable[[float], None],
) -> Reference:
    """A run after a repair keeps to the meshes of the one before, so that the repair holds."""
    from stefanfast._planning.demands import where_wanted_to_grow
    from stefanfast._planning.gauss_newton import Planner
    from stefanfast._planning.verdict import judged

    planned_on = plant_to_plan_on(plant, modes)
    with open_ended(lambda done: report(_PLANNING * done), _TYPICAL_STEPS):
        planner = Planner(planned_on, target, spreads)
    sides = list(dict.fromkeys(demand.side for demand in planner.demands))
    meshes: Sequence[Link] = ()
    best: _Attempt | None = None
    for repairs in range(_MOST_REPAIRS + 1):
        run = _ReferenceRun(plant, modes, target, planner.spline(), sides)
        reference = run.record(partial(_report_run, report, repairs), meshes)
        values = run.watch.values(reference.trajectory)
        for demand in planner.demands:
            if demand.kind == "default":
                applies = where_wanted_to_grow(target, run.plants, run.links, run.inputs)
                values[demand.side] = np.where(applies, values[demand.side], np.nan)
        attempt = _Attempt(reference, values, planner.excesses(reference.trajectory.t, values))
        left = 0.0 if best is None else attempt.share_of(best)
        if left < 1:
            best = attempt
        if left > DEMANDS.progress or repairs == _MOST_REPAIRS:
            break
        if not planner.repair(reference.trajectory.t, values):
            break
        meshes = run.links
    assert best is not None
    trajectory = judged(plant, target, planner.demands, best.reference.trajectory, best.values)
    report(1.0)
    return replace(best.reference, trajectory=trajectory)


def _report_run(report: Callable[[float], None], repairs: int, done: float) -> None:
    """Any run may be followed by a repair, so each takes only half of what is left of the bar."""
    left = (1 - _PLANNING) / 2**repairs
    report(1 - left + done * left / 2)


class _ReferenceRun:
    """The plant on the case's own steps, under a spline or else the case's input."""

    def __init__(
        self,
        plant: Plant,
        modes: GrowingModes | None,
        target: TargetFront | None,
        spline: tuple[Floats, Floats],
        sides: Sequence[Side],
    ) -> None:
        self._plant = plant
        self._target = target
        self._spline = spline
        self.inputs: Feedforward = feedforward(plant.case, *spline)
        self._holding = None if modes is None else Holding(plant, self.inputs, modes)
        self._stepper = Stepper(plant, self._holding or open_loop(self.inputs))
        self.watch = LimitWatch(self._stepper, sides)
        self.plants: list[Plant] = []
        self.links: list[Link] = []

    def record(self, report: Callable[[float], None], meshes: Sequence[Link] = ()) -> Reference:
        recorder = Recorder(self._stepper, "reference", self.inputs, self._distance, FRAMES)
        trajectory = recorder.record(self._steps(meshes), lambda _, done: report(done), "reference")
        reference = Reference(self._plant.case, trajectory, tuple(self.links), *self._spline)
        return self._holding.absorbed(reference) if self._holding else reference

    def _steps(self, meshes: Sequence[Link]) -> Iterator[Step]:
        plant = self._plant
        pulses = draw_pulses(plant.case, None)
        timeline = case_timeline(plant.case, plant.jumps)
        remesher = Remesher(plant, meshes, trial=bool(meshes))
        taken = []
        for step in integrate(self._stepper, pulses, timeline, None, self.inputs(0.0), remesher):
            if self._holding:
                self._holding.follow(step)
            taken.append(replace(step, z=step.z[: step.plant.size].copy()))
            self.watch.follow(step)
            yield step
        self.plants, self.links = as_links(taken)

    def _distance(self, plant: Plant, front: Floats, times: Floats) -> Floats:
        if self._target is None:
            return np.zeros(front.shape[:2])
        wanted = self._target.on(plant, times[0])
        if not plant.mesh.front:
            return wanted.lacking(times)[:, None]
        return wanted.distance(front, times)[0]
