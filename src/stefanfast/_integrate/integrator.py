"""A run of the plant from start to end, step by step."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._errors import ComputationError
from stefanfast._integrate.options import STEP_SIZE
from stefanfast._integrate.stepper import StepError, Stepper
from stefanfast._integrate.timeline import Timeline
from stefanfast._plant.plant import Plant
from stefanfast._plant.pulses import Pulses

_NO_CONVERGENCE = (
    "the iteration of a time step does not converge, even with short steps; "
    "lower time.min_step, or weaken the feedback or the disturbance"
)


@dataclass(frozen=True, eq=False)
class Step:
    """An accepted step: the time, state and commands at its end, and its disturbances."""

    t: float
    length: float
    z: Floats
    u: Floats
    amplitudes: Floats


class StepSizeController(Protocol):
    """Judges a step beside the one before: how long should it have been?"""

    def __call__(self, before: Step, after: Step) -> float: ...


def integrate(
    stepper: Stepper,
    pulses: Pulses,
    timeline: Timeline,
    controller: StepSizeController | None = None,
    start: Floats | None = None,
) -> Iterator[Step]:
    """Yield the start, then each accepted step, and count them in the stepper's statistics.

    The heaters rest at the commands `start` until t = 0. By default those are an open loop's first.

    Raises
    ------
    ComputationError
        If a phase vanishes, the mesh folds or the iteration fails.
    """
    plant = stepper.plant
    u = plant.heaters.within_bounds(stepper.control(0.0, 0.0).offset if start is None else start)
    z = plant.initial_state(u)
    yield (last := Step(0.0, 0.0, z, stepper.input(z, 0.0, u, 0.0), plant.no_disturbance))
    wanted = np.inf
    while not timeline.finished:
        last, wanted = advance(stepper, last, pulses, timeline, controller, wanted)
        yield last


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
        t, length = timeline.t, timeline.next_step(wanted) / 2**failures
        amplitudes = pulses.amplitudes(t + length / 2)
        try:
            z = stepper.step(last.z, last.u, t, length, amplitudes, timeline.at_jump)
        except StepError:
            if length < timeline.shortest / 2**STEP_SIZE.rescue_halvings:
                cause = collapse(stepper.plant, last.z) or _NO_CONVERGENCE
                raise ComputationError(f"at t = {t:.6g} {cause}") from None
            failures += 1
        else:
            end = timeline.after(length)
            step = Step(end, length, z, stepper.input(z, end, last.u, length), amplitudes)
            wanted, failures = controller(last, step) if controller else np.inf, 0
            if wanted >= length / STEP_SIZE.growth or not timeline.can_halve(length):
                _check_properties(stepper.plant, step)
                timeline.advance(length)
                stepper.statistics["steps"] += 1
                return step, wanted
        stepper.statistics["rejected_steps"] += 1
        stepper.restart()


def _check_properties(plant: Plant, step: Step) -> None:
    if objection := plant.materials.objection(plant.temperature(step.z), plant.points(step.z)):
        raise ComputationError(f"at t = {step.t:.6g} {' '.join(objection)}")


def collapse(plant: Plant, z: Floats) -> str | None:
    """What has collapsed in this state, or is about to."""
    mesh = plant.mesh
    before, now = plant.elements.areas(mesh.points), plant.elements.areas(plant.points(z))
    worst = np.argmin(now / before)
    if now[worst] >= STEP_SIZE.collapsed * before[worst]:
        return None
    for name, phase in (("solid", mesh.solid), ("liquid", ~mesh.solid)):
        if now[phase].sum() < STEP_SIZE.collapsed * before[phase].sum():
            return f"the {name} phase vanishes"
    x, y = plant.points(z)[mesh.triangles[worst]].mean(axis=0)
    return f"the mesh folds near ({x:.4g}, {y:.4g}): the front has moved or bent too far"
