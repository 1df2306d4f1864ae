"""The filter's model along the whole reference, from a reduced one on each of its meshes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Controller, Sensor, sampling_period
from stefanfast._control import assumptions
from stefanfast._control.joining import joined, with_zeros
from stefanfast._control.options import REDUCTION, WATCH
from stefanfast._control.sampled_model import (
    AlongReference,
    Reducer,
    SampledModel,
    initial_factor,
    reducer,
    sample_model,
)
from stefanfast._control.schedules import thinned
from stefanfast._integrate.dense_output import DenseOutput
from stefanfast._integrate.nominal import NominalChain
from stefanfast._integrate.timeline import sample_times
from stefanfast._linalg.cores import pipelined
from stefanfast._linear.augmented import AugmentedModel, filters_case
from stefanfast._linear.balancing import Reduction
from stefanfast._linear.linearisation import Linearisation
from stefanfast._linear.sensors import reference_readings
from stefanfast._sampled import FilterModel, Schedule

_REDUCING = 0.45  # its share of the work on a mesh


@dataclass(frozen=True, eq=False)
class ReducedLink:
    """The model on one of the reference's meshes. `projector` undoes `reduction.V`."""

    linear: Linearisation
    along: AlongReference
    reduction: Reduction
    projector: Floats
    samples: Indices


@dataclass(frozen=True, eq=False)
class ReducedChain:
    """The models on all meshes, joined. The reduced field has `order` states on each."""

    links: list[ReducedLink]
    sampled: SampledModel
    model: FilterModel
    times: Floats
    order: int


def reduced_chain(
    chain: NominalChain,
    controller: Controller,
    sensors: Sequence[Sensor],
    progress: Callable[[float], None],
    tolerance: float | None = None,
    meshes: Sequence[int] | None = None,
) -> ReducedChain:
    """For a filter that reads these sensors, and a regulator with the controller's outputs.

    A `tolerance` for the reduction takes the place of the one that a controller needs. If
    only some `meshes` are to be used, each model stays as it ends until the next one's time.
    """
    plant = chain[0].plant
    known = filters_case(plant.case, sensors)
    doubts = assumptions.doubts(plant, known.sensors)
    period = sampling_period(known)
    times = sample_times(max(chain.end, period), period)
    expected = reference_readings(chain, known.sensors, times)
    meshes = meshes or range(len(chain))
    owners = np.searchsorted(meshes, [chain.after(t) for t in times], side="right") - 1

    def report(index: int, start: float, share: float, done: float) -> None:
        progress((index + start + share * done) / len(meshes))

    alongs: list[AlongReference] = []

    def reducers() -> Iterator[Reducer]:
        for mesh in meshes:
            linear = Linearisation(chain[mesh], controller)
            like = alongs[-1].model if alongs else None
            augmented = AugmentedModel(known, linear.plant.mesh, doubts, like)
            alongs.append(AlongReference(augmented, linear, DenseOutput(times, expected)))
            yield reducer(alongs[-1], period, tolerance)

    reductions: Iterator[Reduction]
    if len(meshes) == 1:
        reductions = (reduce(partial(report, 0, 0.0, _REDUCING)) for reduce in reducers())
    else:
        reductions = pipelined(lambda reduce: reduce(lambda done: None), reducers())
    links = []
    models = []
    for index, reduction in enumerate(reductions):
        along = alongs[index]
        linear = along.linear
        mass, _ = along.model.linear.matrices(along.at(float(linear.times[[0, -1]].mean())))
        tested = (mass[: linear.on_mesh, : linear.on_mesh].T @ reduction.W).T
        projector = np.linalg.solve(tested @ reduction.V, tested)
        samples = np.flatnonzero(owners == index)
        links.append(ReducedLink(linear, along, reduction, projector, samples))
        if len(samples):
            sampling = partial(report, index, _REDUCING, 1 - _REDUCING)
            models.append(sample_model(along, reduction, samples, period, sampling))
    orders = [link.reduction.V.shape[1] for link in links if len(link.samples)]
    sampled = joined(models, orders, _changes(links))
    model = _reading(_filter_model(links[0], sampled, expected, max(orders)), len(sensors))
    return ReducedChain(links, sampled, model, times, max(orders))


def _filter_model(
    first: ReducedLink, sampled: SampledModel, expected: Floats, order: int
) -> FilterModel:
    """It has only the prior of the run's start, since the others depend on the regulator."""
    augmented = first.along.model
    plant = augmented.plant
    noise = assumptions.reading_noise(augmented)
    input_lags, sensor_lags = assumptions.lag_spreads(plant.case)
    span = float(np.ptp(expected))
    prior = initial_factor(first.along, first.reduction)
    prior = with_zeros(prior, first.reduction.V.shape[1], order, 0)
    square = np.linalg.qr(np.pad(prior, ((0, 0), (0, len(prior)))).T).R.T
    return FilterModel(
        samples=len(expected),
        loads=len(augmented.lasting),
        transition=sampled.transition,
        expected=thinned(expected, REDUCTION.tabled * noise),
        observation=sampled.observation,
        jitter=assumptions.jitter(plant),
        wander=np.sqrt(augmented.intensity[augmented.loads.stop :] * sampling_period(plant.case)),
        noise=noise,
        misplacement=sampled.misplacement,
        input_lags=input_lags,
        sensor_lags=sensor_lags,
        gate=assumptions.gate(augmented, span),
        fault_size=assumptions.fault_size(plant, span),
        watch=asdict(WATCH),
        prior_starts=np.zeros(1, int),
        priors=square[None],
    )


def _reading(model: FilterModel, count: int) -> FilterModel:
    """The model with its first sensors alone. Only the furnace's own loops read the others."""

    def first(schedule: Schedule) -> Schedule:
        return replace(schedule, values=schedule.values[:, :count])

    return replace(
        model,
        expected=first(model.expected),
        observation=first(model.observation),
        misplacement=first(model.misplacement),
        noise=model.noise[:count],
        sensor_lags=model.sensor_lags[:count],
        gate=model.gate[:count],
    )


def _changes(links: list[ReducedLink]) -> list[Floats]:
    """From the reduced field on each mesh that has samples to that on the next such mesh."""
    changes = []
    basis = links[0].reduction.V
    for before, link in pairwise(links):
        P = link.linear.transfer(before.linear)[: link.linear.on_mesh, : before.linear.on_mesh]
        basis = P @ basis
        if len(link.samples):
            changes.append(link.projector @ basis)
            basis = link.reduction.V
    return changes
