"""A run of the plant from start to end, step by step."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._errors import ComputationError
from stefanfast._integrate.law import Control
from stefanfast._integrate.stepper import StepError, Stepper
from stefanfast._integrate.timeline import Timeline
from stefanfast._plant.plant import Plant
from stefanfast._plant.pulses import Pulses

_RESCUE_HALVINGS = 6  # how far below the shortest step a failing iteration may go
_GONE = 0.03  # a phase, or a triangle, with less than this share of its area has collapsed
_NO_CONVERGENCE = (
    "the iteration of a time step does not converge, even with short steps; "
    "lower time.min_step, or weaken the feedback or the disturbance"
)


@dataclass(frozen=True, eq=False)
class Sample:
    """The state and inputs at t, and the length and disturbances of the step that ends there."""

    t: float
    step: float
    z: Floats
    u: Floats
    amplitudes: Floats


class StepSizeController(Protocol):
    """Judges a step by the samples at its ends: how long should it have been?"""

    def __call__(self, before: Sample, after: Sample) -> float: ...


def integrate(
    plant: Plant,
    control: Control,
    pulses: Pulses,
    timeline: Timeline,
    controller: StepSizeController | None = None,
) -> Iterator[Sample]:
    """Yield the start, then the end of each accepted step.

    Raises
    ------
    ComputationError
        If a phase vanishes, the mesh folds or the iteration fails.
    """
    stepper, z = Stepper(plant, control), plant.initial_state()
    sample = Sample(0.0, 0.0, z, stepper.input(z, 0.0), plant.no_disturbance)
    yield sample
    wanted, failures = np.inf, 0
    while not timeline.finished:
        t, step = timeline.t, timeline.next_step(wanted) / 2**failures
        amplitudes = pulses.amplitudes(t + step / 2)
        try:
            z = stepper.step(sample.z, t, step, amplitudes, timeline.at_jump)
        except StepError:
            if step < timeline.shortest / 2**_RESCUE_HALVINGS:
                cause = collapse(plant, sample.z) or _NO_CONVERGENCE
                raise ComputationError(f"at t = {t:.6g} {cause}") from None
            failures += 1
            stepper.restart()
            continue
        end = timeline.after(step)
        candidate = Sample(end, step, z, stepper.input(z, end), amplitudes)
        wanted, failures = controller(sample, candidate) if controller else np.inf, 0
        if wanted < step / 4 and timeline.can_halve(step):
            stepper.restart()
            continue
        timeline.advance(step)
        yield (sample := candidate)


def collapse(plant: Plant, z: Floats) -> str | None:
    """What has collapsed in this state, or is about to."""
    mesh = plant.mesh
    before, now = plant.elements.areas(mesh.points), plant.elements.areas(plant.points(z))
    worst = np.argmin(now / before)
    if now[worst] >= _GONE * before[worst]:
        return None
    for name, phase in (("solid", mesh.solid), ("liquid", ~mesh.solid)):
        if now[phase].sum() < _GONE * before[phase].sum():
            return f"the {name} phase vanishes"
    x, y = plant.points(z)[mesh.triangles[worst]].mean(axis=0)
    return f"the mesh folds near ({x:.4g}, {y:.4g}): the front has moved or bent too far"
