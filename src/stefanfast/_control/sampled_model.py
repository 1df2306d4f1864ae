"""The reduced model along the reference, from one sample to the next.

    x⁺ = Φ x + Γ u + noise,      y = H x + noise,      z = C x.

x holds the reduced states on the mesh, those off the mesh, and the few of the augmented model.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag, expm

from stefanfast._arrays import Floats, Indices
from stefanfast._control.assumptions import jitter, misplacement, reading_noise
from stefanfast._control.options import REDUCTION
from stefanfast._control.schedules import bisected, spaced
from stefanfast._integrate.dense_output import DenseOutput
from stefanfast._linear.augmented import AugmentedModel, Dynamics
from stefanfast._linear.balancing import FrozenSystem, Reduction, balanced_truncation
from stefanfast._linear.linearisation import Linearisation
from stefanfast._linear.stability import ripple_rates
from stefanfast._plant.term import Instant
from stefanfast._sampled import Schedule

Reducer = Callable[[Callable[[float], None]], Reduction]
"""Makes a reduction, and reports its progress. It needs no plant, so any thread may call it."""


@dataclass(frozen=True, eq=False)
class SampledModel:
    """The schedules of a `FilterModel` and a `SampledLaw`, and the controlled outputs' C."""

    transition: Schedule
    observation: Schedule
    misplacement: Schedule
    outputs: Schedule
    front: Schedule
    front_rows: Schedule


class AlongReference:
    """An augmented model and a controller's outputs, as functions of time.

    `readings` are the reference's own, whose rates tell the effect of an unknown lag.
    """

    def __init__(self, model: AugmentedModel, linear: Linearisation, readings: DenseOutput) -> None:
        self.model = model
        self.nominal = linear.nominal
        self.linear = linear
        self._readings = readings

    def at(self, t: float) -> Instant:
        """The reference, with none of the unknown loads."""
        return replace(self.nominal.at(t), amplitudes=self.model.plant.no_disturbance)

    def dynamics(self, t: float) -> Dynamics:
        return self.model.dynamics(self.at(t), self._readings.rate(t))

    def outputs(self, t: float) -> Floats:
        return self.linear.C(t)[:, : self.model.linear.order]

    def summary(self, t: float) -> Floats:
        return self.model.summary(self.nominal.state(t))

    def frozen(self, t: float) -> FrozenSystem:
        """The states on the mesh, with typical inputs, and outputs in units of their noise."""
        model = self.model
        plant = model.plant
        now = self.at(t)
        dynamics = self.dynamics(t)
        typical = REDUCTION.input_size * jitter(plant) * plant.gains
        inputs = model.linear.loads(plant.by_inputs(now)) * typical
        B = [inputs, dynamics.A_xs[:, model.loads.start : model.constants.stop]]
        if not self.nominal.times[0]:
            start = dynamics.M @ model.initial_factor(now.commands)[0] / plant.case.time.end
            B.append(start[:, start.any(axis=0)])
        C: list[Floats] = [model.felt(now)[0] / reading_noise(model)[:, None]]
        accuracy = REDUCTION.output_accuracy * plant.temperature_range
        for rows in (self.outputs(t), self.summary(t)[:1]):
            C.append(rows / (accuracy * (np.abs(rows).sum(axis=1).max() or 1.0)))
        n = plant.layout.on_mesh
        M = dynamics.M[:n, :n]
        ripples = ripple_rates(plant, now)
        return FrozenSystem(M, dynamics.A[:n, :n], np.hstack(B)[:n], np.vstack(C)[:, :n], ripples)

    def whole(self, basis: Floats) -> Floats:
        """A basis on the mesh, with the states off the mesh beside it in the case's units."""
        return block_diag(basis, np.diag(self.model.linear.units[len(basis) :]))


def reducer(along: AlongReference, period: float, tolerance: float | None = None) -> Reducer:
    """For one of the reference's meshes, which gets its share of the frozen times."""
    end, (first, last) = along.model.plant.case.time.end, along.nominal.times[[0, -1]]
    intervals = int(np.ceil(REDUCTION.frozen_on_chain * (last - first) / end))
    count = min(1 + intervals, REDUCTION.frozen_times)
    systems = [along.frozen(t) for t in np.linspace(first, last, count)]
    rates = 1 / end, REDUCTION.fastest / period
    if tolerance is None:
        # The model need be no more exact than the best sensor's offset is known.
        offset = (along.model.doubts.accuracy / reading_noise(along.model)).min()
        tolerance = max(REDUCTION.tolerance, REDUCTION.of_offset * offset)
    return partial(balanced_truncation, systems, rates, tolerance)


def sample_model(
    along: AlongReference,
    reduction: Reduction,
    samples: Indices,
    period: float,
    progress: Callable[[float], None],
) -> SampledModel:
    """At some consecutive samples, all on one mesh."""
    model = along.model
    V = along.whole(reduction.V)
    horizon = model.plant.case.time.end / period
    first = spaced(samples, horizon / REDUCTION.first_intervals)
    step = partial(_step, along, V, along.whole(reduction.W), reduction.V.shape[1], period)
    transition = bisected(step, first, horizon / REDUCTION.knots)
    transition.values[...] += np.eye(*transition.values.shape[1:])

    knots = spaced(samples, horizon / REDUCTION.knots)
    beside = (0, 0), (0, model.loads.stop)
    rows = []
    for t in np.minimum(knots * period, along.nominal.times[-1]):
        now = along.at(t)
        C_x, C_s = model.observation(now)
        H = np.hstack([C_x @ V, C_s])
        C = along.outputs(t) @ V
        front = [0.0, model.plant.mean_height(now.points), model.plant.solid_area(now.points)]
        rows.append(
            (H, misplacement(model, now.state), C, front, np.pad(along.summary(t) @ V, beside))
        )
        progress(len(rows) / len(knots))
    return SampledModel(
        transition, *(Schedule(knots, np.array(v)) for v in zip(*rows, strict=True))
    )


def initial_factor(along: AlongReference, reduction: Reduction) -> Floats:
    """Columns whose product is the covariance of x at t = 0."""
    x, s = along.model.initial_factor(along.nominal.inputs(0.0))
    mass, _ = along.model.linear.matrices(along.at(0.0))
    tested = (mass.T @ along.whole(reduction.W)).T
    return np.vstack([np.linalg.solve(tested @ along.whole(reduction.V), tested @ x), s])


def _step(
    along: AlongReference, V: Floats, W: Floats, order: int, period: float, sample: int
) -> Floats:
    """Φ - I, Γ and Λ side by side, with the model frozen in the middle of the sample."""
    model = along.model
    now = along.dynamics(min((sample + 0.5) * period, along.nominal.times[-1]))
    small = model.driving
    driven = np.hstack([now.A @ V, now.A_xs[:, :small], now.B_x])
    field = np.linalg.solve(W.T @ (now.M @ V), W.T @ driven)
    field[:order] = without_false_growth(field[:order], REDUCTION.false_growth / period)

    # The inputs and the loads' noises are held over the sample, so they are states with no rate.
    states = len(field) + small
    loads = len(field) + np.arange(model.loads.start, model.loads.stop)
    rates = np.zeros((field.shape[1] + len(loads),) * 2)
    rates[: len(field), : field.shape[1]] = field
    rates[len(field) : states, :states] = np.hstack([now.A_sx @ V, now.A_ss[:, :small]])[:small]
    # A noise is as large as keeps its load's variance at 1.
    fading = np.exp(-period / model.lasting)
    sizes = np.sqrt((1 + fading) / (1 - fading)) / model.lasting
    rates[loads, field.shape[1] :] = np.diag(sizes)
    return (expm(period * rates) - np.eye(len(rates)))[: len(field) + model.loads.stop]


def without_false_growth(field: Floats, fastest: float) -> Floats:
    """[F, B] of x' = F x + B u, with each mode that grows faster than this made to decay.

    Between the times for which it was made, a projection can give a fast mode a negative mass.
    Turning the sign of that mode's equation keeps its steady response.
    """
    rates, modes = np.linalg.eig(field[:, : len(field)])
    if not (false := rates.real > fastest).any():
        return field
    return field - 2 * (modes[:, false] @ np.linalg.solve(modes, field)[false]).real
