"""Feedback from sensors: a Kalman filter and a regulator on a reduced, sampled model."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Case, Controller, sampling_period
from stefanfast._control.assumptions import least_spread
from stefanfast._control.diagnosis import group_constants
from stefanfast._control.margins import FrozenLoop, frozen_loops, measure_margins, softened
from stefanfast._control.options import FEEDBACK, MARGINS, REDUCTION
from stefanfast._control.rate_limits import response_times
from stefanfast._control.reduced_chain import ReducedChain, ReducedLink, reduced_chain
from stefanfast._control.regulator import closed_loop_factors, regulator_gains
from stefanfast._control.schedules import spaced, thinned
from stefanfast._integrate.nominal import Nominal, NominalChain
from stefanfast._records import Gains
from stefanfast._sampled import (
    FilterModel,
    Margins,
    Readout,
    SampledLaw,
    Schedule,
    SensorFeedback,
)

_MODELLING = 0.7  # its share of the progress bar


def design_from_sensors(
    chain: NominalChain, controller: Controller, progress: Callable[[float], None]
) -> list[Gains]:
    """The gains on each mesh. The first carries the filter and the law, which know of no mesh."""
    nominal = chain[0]
    plant = nominal.plant
    case = plant.case
    period = sampling_period(case)
    names = tuple(sensor.name for sensor in case.sensors)
    used = sensors_used(case, controller)
    sensors = [case.sensors[index] for index in used]
    reduced = reduced_chain(chain, controller, sensors, lambda done: progress(_MODELLING * done))
    augmented = reduced.links[0].along.model
    gain, loops = regulator_of(reduced, controller)
    margins = measure_margins(loops, gain)

    heaters = plant.heaters
    commands = heaters.within_bounds(_held_inputs(nominal, reduced.times, period))
    law = SampledLaw(
        period=period,
        input_names=tuple(heater.name for heater in case.inputs),
        sensor_names=names,
        used=used,
        lowest=heaters.lowest,
        highest=heaters.highest,
        rate=heaters.rate,
        start=heaters.within_bounds(nominal.inputs(0.0)),
        model=_with_restarts(reduced, gain),
        feedforward=thinned(commands, REDUCTION.tabled * reduced.model.jitter),
        gain=gain,
        handover=FEEDBACK.handover,
        front=reduced.sampled.front,
        front_rows=reduced.sampled.front_rows,
        least_spread=least_spread(plant),
        constants=augmented.values,
        constant_spreads=augmented.spreads,
    )
    bound = max(link.reduction.error_bound for link in reduced.links)
    inseparable = _inseparable(reduced, loops[-1].covariance)
    readout = Readout(augmented.keys, inseparable, reduced.order, bound, margins)
    progress(1.0)
    first, *later = (
        link.linear.gains(controller.name, _gain_on_field(link, gain, period, reduced.order))
        for link in reduced.links
    )
    warnings = first.warnings + tuple(_lacking(controller, margins))
    feedback = SensorFeedback(law, readout)
    return [
        replace(first, warnings=warnings, _sensor_feedback=feedback, _method="recursion"),
        *later,
    ]


def sensors_used(case: Case, controller: Controller) -> Indices:
    names = [sensor.name for sensor in case.sensors]
    return np.flatnonzero(np.isin(names, controller.sensors or names))


def regulator_of(
    reduced: ReducedChain, controller: Controller
) -> tuple[Schedule, list[FrozenLoop]]:
    """The gains, softened until they have their margins, and the loops that those are judged on."""
    plant = reduced.links[0].linear.plant
    period = sampling_period(plant.case)

    def regulator(softness: Schedule) -> Schedule:
        slowness = np.hypot(softness.values[:, None], response_times(plant) / period)
        schedule = replace(softness, values=slowness)
        return regulator_gains(reduced.model, reduced.sampled.outputs, controller.weight, schedule)

    loops = frozen_loops(reduced.model, _frozen_samples(reduced))
    firm = Schedule(np.zeros(1, int), np.zeros(1))
    unstable = any(link.reduction.unstable for link in reduced.links)
    gain = regulator(firm) if controller.margins is False else softened(loops, regulator, unstable)
    return gain, loops


def _frozen_samples(reduced: ReducedChain) -> Indices:
    """Soon after the start the filter changes fastest. A mesh's last sample is no frozen model."""
    count = reduced.model.samples
    early = 4 ** np.arange(int(np.log(count) / np.log(4)) + 1)
    wanted = np.append(early, spaced(np.arange(count), count / MARGINS.times))
    changing = [link.samples[-1] for link in reduced.links[:-1] if len(link.samples)]
    fit = np.setdiff1d(np.arange(count), changing)
    return np.unique(fit[fit.searchsorted(wanted).clip(max=len(fit) - 1)])


def _lacking(controller: Controller, margins: Margins) -> Iterator[str]:
    weakest, strongest = MARGINS.strengths
    if margins.weakest > weakest or margins.strongest < strongest or margins.delay < MARGINS.delay:
        cause = "margins = false" if controller.margins is False else "no softening gives them"
        yield (
            f"{controller.name}: the loop lacks its margins, since {cause}. It bears heaters from "
            f"{margins.weakest:g} to {margins.strongest:g} times as strong, and {margins.delay} "
            "more sample(s) of delay. Sample faster, raise the weight, or move sensors nearer the "
            "heaters"
        )


def _with_restarts(reduced: ReducedChain, gain: Schedule) -> FilterModel:
    """The model with a prior for a start at any later sample. Each mesh needs its own."""
    model = reduced.model
    even = spaced(np.arange(1, model.samples + 1), model.samples / REDUCTION.restarts)
    meshes = [link.samples[0] for link in reduced.links[1:] if len(link.samples)]
    bounds = np.union1d(even, meshes).astype(int)
    priors = closed_loop_factors(model, gain, (bounds[:-1] + bounds[1:] - 1) // 2)
    starts = np.append(0, bounds[:-1])
    return replace(model, prior_starts=starts, priors=np.concatenate([model.priors, priors]))


def _inseparable(reduced: ReducedChain, last_covariance: Floats) -> Indices:
    augmented = reduced.links[0].along.model
    small = last_covariance[-augmented.small :, -augmented.small :]
    covariance = small[augmented.constants, augmented.constants]
    return group_constants(covariance, augmented.prior_variance(reduced.times[-1]))


def _held_inputs(nominal: Nominal, times: Floats, period: float) -> Floats:
    """The reference's mean input over each sample, which brings the same heat when held."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    inside = np.minimum(times[:, None] + period * (nodes + 1) / 2, nominal.plant.case.time.end)
    return np.array([weights / 2 @ [nominal.inputs(t) for t in row] for row in inside])


def _gain_on_field(link: ReducedLink, gain: Schedule, period: float, order: int) -> Floats:
    """On a mesh between two samples no command is given, and the gain is zero."""
    linear = link.linear
    projector = link.projector * linear.units[: linear.on_mesh]
    off_mesh = slice(order, order + len(linear.units) - linear.on_mesh)
    lifted = np.zeros((len(linear.times), gain.values.shape[1], len(linear.units)))
    if len(link.samples):
        for K, t in zip(lifted, linear.times, strict=True):
            reduced = gain.at(np.clip(t / period, *link.samples[[0, -1]]))
            K[:] = np.hstack([reduced[:, : len(projector)] @ projector, reduced[:, off_mesh]])
    return lifted
