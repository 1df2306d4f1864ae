"""Feedback from sensors: a Kalman filter and a regulator on a reduced, sampled model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import sampling_period
from stefanfast._control.assumptions import gate, reading_noise
from stefanfast._control.diagnosis import group_constants
from stefanfast._control.rate_limits import response_times
from stefanfast._control.recursions import kalman_recursion, regulator_recursion
from stefanfast._control.sampled_controller import between
from stefanfast._control.sampled_model import AlongReference, SampledModel, reduce, sample_model
from stefanfast._integrate.dense_output import DenseOutput
from stefanfast._integrate.nominal import Nominal
from stefanfast._integrate.timeline import sample_times
from stefanfast._linear.augmented import AugmentedModel, filters_case
from stefanfast._linear.balancing import Reduction
from stefanfast._linear.linearisation import Linearisation
from stefanfast._linear.sensors import reference_readings
from stefanfast._records import Gains
from stefanfast._sampled import Readout, SampledLaw, SensorFeedback

_REDUCING, _SAMPLING = 0.4, 0.55  # their shares of the progress bar


def design_from_sensors(linear: Linearisation, progress: Callable[[float], None]) -> Gains:
    nominal, controller, plant = linear.nominal, linear.controller, linear.plant
    case, period = plant.case, sampling_period(plant.case)
    names = tuple(sensor.name for sensor in case.sensors)
    used = np.flatnonzero(np.isin(names, controller.sensors or names))
    model = AugmentedModel(filters_case(case, [case.sensors[i] for i in used]), plant.mesh)
    times = sample_times(case.time.end, period)
    expected = reference_readings(nominal, model.sensors, times)

    along = AlongReference(model, linear, DenseOutput(times, expected))
    reduction = reduce(along, period, lambda done: progress(_REDUCING * done))
    sampled = sample_model(
        along, reduction, times, period, lambda done: progress(_REDUCING + _SAMPLING * done)
    )
    sampled, moves = _with_last_commands(sampled, response_times(plant) / period)
    gain = regulator_recursion(sampled, controller.weight, np.sqrt(controller.weight) * moves)

    values, rows = _readout_rows(along, reduction, times, gain.shape[2])
    cross, innovation, spread = [], [], []
    for own, (*tables, P) in zip(
        rows, kalman_recursion(sampled, reading_noise(model)), strict=True
    ):
        cross.append(tables[0])
        innovation.append(tables[1])
        spread.append(np.sqrt(((own @ P) * own).sum(axis=1).clip(0)))
    order = reduction.V.shape[1]
    constants = P[order:, order:][model.constants, model.constants]
    groups = group_constants(constants, 1 + times[-1] / case.time.end)

    heaters = plant.heaters
    law = SampledLaw(
        period=period,
        input_names=tuple(heater.name for heater in case.inputs),
        sensor_names=names,
        used=used,
        lowest=heaters.lowest,
        highest=heaters.highest,
        rate=heaters.rate,
        start=heaters.within_bounds(nominal.inputs(0.0)),
        gate=gate(model),
        feedforward=heaters.within_bounds(_held_inputs(nominal, times, period)),
        expected=expected,
        observation=sampled.observation,
        cross_covariance=np.array(cross),
        innovation_covariance=np.array(innovation),
        gain=gain,
        knots=sampled.knots,
        transition=sampled.transition,
        forcing=np.ascontiguousarray(sampled.forcing),
    )
    readout = Readout(
        model.keys, values, rows, np.array(spread), groups, order, reduction.error_bound
    )
    progress(1.0)
    K = _gain_on_field(linear, along, reduction, times, gain)
    return linear.gains(controller.name, K, SensorFeedback(law, readout))


def _held_inputs(nominal: Nominal, times: Floats, period: float) -> Floats:
    """The reference's mean input over each sample, which brings the same heat when held."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    inside = np.minimum(times[:, None] + period * (nodes + 1) / 2, nominal.plant.case.time.end)
    return np.array([weights / 2 @ [nominal.inputs(t) for t in own] for own in inside])


def _with_last_commands(model: SampledModel, samples: Floats) -> tuple[SampledModel, Floats]:
    """Append the last command of each input that needs some samples to respond.

    Also return the rows that give each change of command times those samples, from [x; u].
    """
    slow = np.flatnonzero(samples)
    keep, size, more = np.eye(len(samples))[slow], model.transition.shape[1], (0, len(slow))
    same = (0, 0)
    forcing = np.pad(model.forcing, (same, more, same))
    forcing[:, size:] = keep
    wider = replace(
        model,
        transition=np.pad(model.transition, (same, more, more)),
        forcing=forcing,
        noise=np.pad(model.noise, (same, more, more)),
        observation=np.pad(model.observation, (same, same, more)),
        outputs=np.pad(model.outputs, (same, same, more)),
        initial=np.pad(model.initial, (more, same)),
    )
    changes = np.hstack([np.zeros((len(slow), size)), -np.eye(len(slow)), keep])
    return wider, samples[slow, None] * changes


def _readout_rows(
    along: AlongReference, reduction: Reduction, times: Floats, size: int
) -> tuple[Floats, Floats]:
    model, plant, order = along.model, along.model.plant, reduction.V.shape[1]
    values = np.zeros((len(times), 3 + len(model.keys)))
    rows = np.zeros((*values.shape, size))
    values[:, 3:] = model.values
    rows[:, 3:, order:][..., model.constants] = np.diag(model.spreads)
    for k, t in enumerate(times):
        z = along.nominal.at(t)[0]
        values[k, 1:3] = (
            plant.front.mean_height(plant.corners(z)),
            plant.solid_area(plant.points(z)),
        )
        rows[k, :3, :order] = along.summary(t) @ reduction.V
    return values, rows


def _gain_on_field(
    linear: Linearisation, along: AlongReference, reduction: Reduction, times: Floats, gain: Floats
) -> Floats:
    V, W, lifted = reduction.V, reduction.W, []
    tested = (along.dynamics(times[-1] / 2).M.T @ W).T
    projector = np.linalg.solve(tested @ V, tested) * along.model.field.units
    for t in linear.times:
        sample, share = between(times, min(t, times[-1]))
        field, small = np.hsplit(
            (1 - share) * gain[sample] + share * gain[sample + 1], [V.shape[1]]
        )
        lifted.append(np.hstack([field @ projector, small[:, along.model.heaters]]))
    return np.array(lifted)
