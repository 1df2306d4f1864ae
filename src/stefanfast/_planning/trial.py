"""A run of the plant under trial inputs, and how far it is from the wanted front."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case
from stefanfast._chain.remesher import Remesher
from stefanfast._errors import ComputationError
from stefanfast._integrate.integrator import Step, as_links, collapse, integrate
from stefanfast._integrate.law import open_loop
from stefanfast._integrate.options import STEP_SIZE
from stefanfast._integrate.stepper import Stepper
from stefanfast._integrate.timeline import Timeline, case_times
from stefanfast._limits.side import Side
from stefanfast._limits.watch import Readings
from stefanfast._planning.demands import Demand, where_wanted_to_grow
from stefanfast._planning.target import AnyTarget, HeldFront, TargetFront
from stefanfast._plant.feedforward import Feedforward
from stefanfast._plant.plant import Plant
from stefanfast._plant.pulses import draw_pulses
from stefanfast._records import Link

_STEPS = 80  # a smooth input needs no more; the reference then takes the case's own steps
_FINAL_WEIGHT = 0.05  # without it the plan lets go of the front just before the end


@dataclass(frozen=True, eq=False)
class TrialRun:
    """A run with some coefficients, as far as it got.

    Attributes
    ----------
    in_time
        The root of the cost's weight at each of the `times`.
    misses, slopes
        The weighted distances, time after time and node after node, and the derivative of each by
        the displacement of its own node.
    frontless
        The cost of the times at which there is no front to move.
    values
        Each side's quantity at the `times`, and NaN where the side does not apply.
    """

    coefficients: Floats
    plants: list[Plant]
    links: list[Link]
    complete: bool
    times: Floats
    in_time: Floats
    misses: Floats
    slopes: Floats
    frontless: float
    values: dict[Side, Floats]


def coarse_timeline(case: Case) -> Timeline:
    steps = min(case.time.steps, _STEPS)
    shortest = max(case.time.min_step, case.time.end / _STEPS / 16)
    return Timeline(case_times(case.time.end, steps), np.empty(0), shortest, STEP_SIZE.grading)


def run_trial(
    plant: Plant,
    target: AnyTarget,
    demands: Sequence[Demand],
    coefficients: Floats,
    inputs: Feedforward,
    meshes: Sequence[Link],
    tick: Callable[[], None],
) -> TrialRun:
    """It keeps to the `meshes` where they fit, so that the cost is smooth."""
    case = plant.case
    stepper = Stepper(plant, open_loop(inputs), rough=True)
    readings = Readings(stepper, list(dict.fromkeys(demand.side for demand in demands)))
    held = isinstance(target, HeldFront)
    remesher = None if held else Remesher(plant, meshes, trial=True, borrows=True)
    rows: list[Step] = []
    with suppress(ComputationError):
        pulses = draw_pulses(case, None)
        for step in integrate(stepper, pulses, coarse_timeline(case), remesher=remesher):
            if (held or step.plant.mesh.drawn is None) and collapse(step.plant, step.z):
                break
            if rows and rows[-1].plant.mesh.front and _has_lost_its_front(target, step):
                break
            rows.append(replace(step, z=step.z[: step.plant.size].copy()))
            readings.follow(step)
            tick()
    complete = rows[-1].t == case.time.end or rows[-1].finished
    if not complete:
        # Near a collapse nothing is linear. What went before still shows the way.
        rows = [row for row in rows if row.t <= 0.8 * rows[-1].t]
    plants, links = as_links(rows)
    times = np.unique(np.concatenate([link.t for link in links]))
    in_time = _weights_in_time(times, target.settle)
    values = readings.values(len(times))
    for demand in demands:
        if demand.kind == "default" and isinstance(target, TargetFront):
            values[demand.side][~where_wanted_to_grow(target, plants, links, inputs)] = np.nan
    misses = _misses(target, plants, links, times, in_time)
    return TrialRun(coefficients, plants, links, complete, times, in_time, *misses, values)


def _has_lost_its_front(target: AnyTarget, step: Step) -> bool:
    if step.plant.mesh.front or isinstance(target, HeldFront):
        return False
    return target.on(step.plant, step.t).is_lost(step.t)


def _weights_in_time(times: Floats, settle: float) -> Floats:
    settle = min(settle, times[-1])
    ramp = np.minimum(times / settle, 1.0) ** 4 if settle else 1.0
    spans = np.gradient(times) / times[-1] if len(times) > 1 else np.ones(1)
    spans[-1] += _FINAL_WEIGHT
    return ramp * np.sqrt(spans)


def _misses(
    whole: AnyTarget, plants: list[Plant], links: list[Link], times: Floats, in_time: Floats
) -> tuple[Floats, Floats, float]:
    parts = []
    frontless = 0.0
    for plant, link in zip(plants, links, strict=True):
        rows = slice(int(link is not links[0]), None)
        corners = np.array([plant.corners(z) for z in link.states])
        target = whole.on(plant, link.t[0])
        found = target.distance(corners[rows], link.t[rows])
        lengths = plant.front.weights(corners[0])
        roots = in_time[times.searchsorted(link.t[rows])]
        weights = np.outer(roots, np.sqrt(lengths / lengths.sum()))
        parts.append([(weights * values).ravel() for values in found])
        if isinstance(target, TargetFront) and not plant.mesh.front:
            frontless += float(((roots * target.lacking(link.t[rows])) ** 2).sum())
    misses, slopes = np.concatenate(parts, axis=1)
    return misses, slopes, frontless
