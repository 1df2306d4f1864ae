"""A run of the plant from start to end, step by step."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Protocol

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._chain.remesher import Remesher
from stefanfast._errors import ComputationError
from stefanfast._integrate.options import STEP_SIZE
from stefanfast._integrate.stepper import StepError, Stepper
from stefanfast._integrate.timeline import Timeline
from stefanfast._plant.plant import Plant
from stefanfast._plant.pulses import Pulses
from stefanfast._records import Link

_NO_CONVERGENCE = (
    "the iteration of a time step does not converge, even in a step of {:.3g}. Look there for a "
    "load or a feedback that is far too strong, or else lower time.min_step"
)


class StuckError(ComputationError):
    """No step succeeds on this mesh."""


@dataclass(frozen=True, eq=False)
class Step:
    """An accepted step: the time, state and commands at its end, and its disturbances.

    The start and each change of mesh are steps of no length.
    """

    t: float
    length: float
    z: Floats
    u: Floats
    amplitudes: Floats
    plant: Plant
    finished: bool = False  # whether the charge is now as `time.until` asks
    heat_in: float = 0.0  # since the start, if the stepper counts it


class StepSizeController(Protocol):
    """Judges a step beside the one before: how long should it have been?

    0 asks for a shorter one even below the timeline's shortest.
    """

    def __call__(self, before: Step, after: Step) -> float: ...


def integrate(
    stepper: Stepper,
    pulses: Pulses,
    timeline: Timeline,
    controller: StepSizeController | None = None,
    start: Floats | None = None,
    remesher: Remesher | None = None,
    state: Floats | None = None,
) -> Iterator[Step]:
    """Yield the start, then each accepted step, and count them in the stepper's statistics.

    The heaters rest at the commands `start` until t = 0. By default those are an open loop's first.
    The plant starts in `state`, or else as its case says.
    Without `remesher` the run keeps its mesh, and goes on to the timeline's end.

    Raises
    ------
    ComputationError
        If no step succeeds, even on a new mesh.
    """
    plant = stepper.plant
    u = plant.heaters.within_bounds(stepper.control(0.0, 0.0).offset if start is None else start)
    z = plant.initial_state(u) if state is None else state
    u = stepper.input(z, 0.0, u, 0.0)
    last = Step(0.0, 0.0, z, u, plant.no_disturbance, plant)
    yield last
    steps_at_least = min(timeline.spans, plant.case.time.steps)
    timeline.follow(plant.timetable(bool(pulses.sizes.any()), steps=steps_at_least))
    if remesher is not None:
        timeline.land_on(remesher.times)
    wanted = np.inf
    while not (timeline.finished or last.finished):
        steps = advance_on_chain(stepper, last, pulses, timeline, remesher, controller, wanted)
        for outcome in steps:
            last, wanted = outcome
            yield last


def advance_on_chain(
    stepper: Stepper,
    last: Step,
    pulses: Pulses,
    timeline: Timeline,
    remesher: Remesher | None,
    controller: StepSizeController | None = None,
    wanted: float = np.inf,
) -> Iterator[tuple[Step, float]]:
    """Yield what `advance` returns, then any change of mesh. If no step succeeds, only that."""
    if remesher is None:
        yield advance(stepper, last, pulses, timeline, controller, wanted)
        return

    def both(before: Step, after: Step) -> float:
        if not before.length and remesher.leaks(before.z, after.z):
            return 0.0
        longest = remesher.longest_step(before.z, after.z, after.length)
        return min(longest, controller(before, after)) if controller else longest

    try:
        last, wanted = advance(stepper, last, pulses, timeline, both, wanted)
    except StuckError as error:
        renewed = remesher.renewed(last.t, last.z, stuck=True)
        if renewed is None:
            obstacle = remesher.obstacle()
            if obstacle:
                raise StuckError(f"{error}. {obstacle}") from None
            raise
    else:
        last = replace(last, finished=True) if remesher.finished(last.z) else last
        yield last, wanted
        if timeline.finished or last.finished:
            return
        renewed = remesher.renewed(last.t, last.z)
        if renewed is None:
            return
    stepper.move_to(renewed[0])
    yield replace(last, length=0.0, z=renewed[1], plant=renewed[0]), wanted


def advance(
    stepper: Stepper,
    last: Step,
    pulses: Pulses,
    timeline: Timeline,
    controller: StepSizeController | None = None,
    wanted: float = np.inf,
) -> tuple[Step, float]:
    """Try steps until one is accepted. Return it, and the length that the next should have."""
    failures = 0
    while True:
        t = timeline.t
        length = timeline.next_step(wanted) / 2**failures
        amplitudes = pulses.amplitudes(t + length / 2)
        try:
            # A change of mesh excites the fast modes, as a jump does.
            z = stepper.step(
                last.z, last.u, t, length, amplitudes, timeline.at_jump or not last.length
            )
        except StepError:
            if length < timeline.last_resort:
                cause = collapse(stepper.plant, last.z) or _NO_CONVERGENCE.format(length)
                raise StuckError(f"at t = {t:.6g} {cause}") from None
            failures += 1
        else:
            end = timeline.after(length)
            u = stepper.input(z, end, last.u, length)
            heat_in = last.heat_in + stepper.heat
            step = Step(end, length, z, u, amplitudes, stepper.plant, heat_in=heat_in)
            judged = controller(last, step) if controller else np.inf
            if not judged and length >= timeline.last_resort:
                failures += 1
            elif judged < length / STEP_SIZE.growth and timeline.can_halve(length):
                wanted = judged
                failures = 0
            else:
                _check_state(step)
                timeline.advance(length)
                stepper.statistics["steps"] += 1
                return step, judged
        stepper.statistics["rejected_steps"] += 1
        stepper.restart()


def _check_state(step: Step) -> None:
    if objection := step.plant.objection(step.z):
        raise ComputationError(f"at t = {step.t:.6g} {objection}")


def as_links(steps: Iterable[Step]) -> tuple[list[Plant], list[Link]]:
    """The plants that a run passed through, and its states on each. Each took at least a step."""
    plants: list[Plant] = []
    links: list[Link] = []
    for plant, group in groupby(steps, lambda step: step.plant):
        times, states = zip(*((step.t, step.z[: plant.size]) for step in group), strict=True)
        if len(times) > 1 or not links:
            plants.append(plant)
            links.append(Link(plant.mesh, np.array(times), np.array(states), plant.layout.sizes))
    return plants, links


def collapse(plant: Plant, z: Floats) -> str | None:
    """What has collapsed in this state, or is about to."""
    mesh = plant.mesh
    before = plant.elements.areas(mesh.points)
    now = plant.elements.areas(plant.points(z))
    worst = np.argmin(now / before)
    if now[worst] >= STEP_SIZE.collapsed * before[worst]:
        return None
    for name, phase in (("solid", mesh.solid), ("liquid", mesh.liquid)):
        if now[phase].sum() < STEP_SIZE.collapsed * before[phase].sum():
            return f"the {name} phase vanishes"
    x, y = plant.points(z)[mesh.triangles[worst]].mean(axis=0)
    return f"the mesh folds near ({x:.4g}, {y:.4g}): the front has moved or bent too far"
