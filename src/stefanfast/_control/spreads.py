"""How far a limited quantity strays in a closed loop from sensors, as its filter predicts."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import median_filter

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Controller, sampling_period
from stefanfast._control.joining import with_zeros
from stefanfast._control.options import SPREADS
from stefanfast._control.reduced_chain import ReducedChain, ReducedLink, reduced_chain
from stefanfast._control.regulator import LoopMoment, closed_loop_run
from stefanfast._control.schedules import spaced
from stefanfast._control.sensor_design import regulator_of, sensors_used
from stefanfast._integrate.nominal import NominalChain
from stefanfast._limits.side import Side
from stefanfast._planning.demands import Spread
from stefanfast._progress import tick
from stefanfast._records import Draft
from stefanfast._sampled import FilterModel


def loop_spreads(draft: Draft, sides: Sequence[Side]) -> dict[Side, Spread]:
    """For each side, the largest standard deviation that any of the case's filters expects."""
    chain = NominalChain(draft)
    filtering = [c for c in draft.case.controllers if c.feedback == "sensors"]
    times = np.linspace(0, chain.end, SPREADS.times)
    largest = np.max([_spreads(chain, c, sides, times) for c in filtering], axis=0)
    return {side: (times, spread) for side, spread in zip(sides, largest, strict=True)}


def _spreads(
    chain: NominalChain, controller: Controller, sides: Sequence[Side], times: Floats
) -> Floats:
    """A margin needs no second digit, so a few of the plan's meshes stand for all."""
    case = chain[0].plant.case
    period = sampling_period(case)
    sensors = [case.sensors[index] for index in sensors_used(case, controller)]
    even = np.linspace(0, chain.end, SPREADS.meshes, endpoint=False)
    meshes = sorted({chain.after(t) for t in even})
    reduced = reduced_chain(chain, controller, sensors, lambda done: tick(), meshes=meshes)
    gain, _ = regulator_of(reduced, controller)
    links = {
        sample: link for link in reduced.links for sample in _calm_samples(reduced, link).tolist()
    }
    found = [
        _deviations(reduced, links[moment.sample], sides, moment, period)
        for moment in closed_loop_run(reduced.model, gain)
        if moment.sample in links
    ]
    # A model that stands for its neighbours may be a poor one, so no single mesh sets a margin.
    window = 3 if len(meshes) == len(chain) else 2 * (len(found) // len(meshes)) + 3
    smooth = median_filter(np.array(found), size=(window, 1), mode="nearest")
    return np.array([np.interp(times, period * np.array([*links]), row) for row in smooth.T])


def _calm_samples(reduced: ReducedChain, link: ReducedLink) -> Indices:
    """Some of a mesh's own. A change of mesh is no motion, and takes a while to die away."""
    samples = link.samples
    if link is not reduced.links[0]:
        samples = samples[len(samples) // 4 :]
    if link is not reduced.links[-1]:
        samples = samples[:-1]
    return spaced(samples, reduced.model.samples / SPREADS.times) if len(samples) else samples


def _deviations(
    reduced: ReducedChain,
    link: ReducedLink,
    sides: Sequence[Side],
    moment: LoopMoment,
    period: float,
) -> Floats:
    """The standard deviation of each side's quantity at one sample. A rate is a difference."""
    linear = link.linear.jacobians
    plant = linear.plant
    now = link.along.nominal.at(min(moment.sample * period, link.linear.times[-1]))
    V = link.along.whole(link.reduction.V)
    front = plant.layout.front
    rows = np.zeros((2, len(sides), V.shape[1]))
    for index, side in enumerate(sides):
        quantity = side.on(plant, plant)
        if quantity is not None:
            parts = quantity.parts(now)
            rows[1, index] = parts.by_speed[0] / linear.units[front] @ V[front] / period
            rows[0, index] = parts.by_state[0, linear.entries] / linear.units @ V - rows[1, index]
    present, following = with_zeros(rows, link.reduction.V.shape[1], reduced.order, 2)
    return np.sqrt(_variances(reduced.model, moment, present, following).clip(0))


def _variances(
    model: FilterModel, moment: LoopMoment, present: Floats, following: Floats
) -> Floats:
    """Those of present x + following x⁺, where x is the estimate plus its independent error."""
    size = present.shape[1]
    transition, forcing, loads = model.step(moment.sample)
    by_estimate = following @ moment.step[:size]
    by_estimate[:, :size] += present
    by_error = following @ transition[:size]
    by_error[:, :size] += present
    by_noise = following @ np.hstack([loads, forcing * model.jitter])[:size]
    error = moment.error[: by_error.shape[1], : by_error.shape[1]]
    steered = np.vecdot(by_estimate @ moment.estimate, by_estimate)
    return steered + np.vecdot(by_error @ error, by_error) + np.vecdot(by_noise, by_noise)
