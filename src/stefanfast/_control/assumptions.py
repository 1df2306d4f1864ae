"""The noise that a filter allows for, with defaults that scale with the problem."""

import math
from collections.abc import Sequence

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case, Input, Sensor, keys_moved_by, sampling_period
from stefanfast._case.loops import loop_sensors, setpoints
from stefanfast._control.options import FILTER
from stefanfast._kernels.edges import signed_distance
from stefanfast._linear.augmented import AugmentedModel, Doubts
from stefanfast._plant.plant import Plant


def typical_inputs(plant: Plant) -> Floats:
    """Changes of the inputs that, if independent, together bring the heat that is conducted."""
    return 1 / (plant.input_units * np.sqrt(len(plant.input_units)))


def jitter(plant: Plant) -> Floats:
    """The standard deviation of each input's noise in one sample."""
    defaults = FILTER.jitter * typical_inputs(plant)
    return np.array([h.jitter or own for h, own in zip(plant.case.inputs, defaults, strict=True)])


def reading_noise(model: AugmentedModel) -> Floats:
    return np.maximum(model.sensors.noise, FILTER.least_noise * model.plant.temperature_range)


def _listed(case: Case) -> set[str]:
    return keys_moved_by(case, (unknown.key for unknown in case.unknowns if unknown.key))


def doubts(plant: Plant, sensors: Sequence[Sensor]) -> Doubts:
    """The case's own, or else the defaults. An [[unknown]] for the same thing takes their place."""
    case = plant.case
    listed = _listed(case)
    corners = plant.mesh.points[plant.mesh.triangles[plant.mesh.charge]]
    diagonal = np.linalg.norm(np.ptp(corners, axis=(0, 1)))
    accuracy = np.zeros(len(sensors))
    placement = np.zeros((len(sensors), 2))
    for index, sensor in enumerate(sensors):
        key = f"sensor.{sensor.name}"
        if f"{key}.offset" not in listed:
            accuracy[index] = _given(sensor.accuracy, FILTER.accuracy * sensor.noise)
        for axis in range(2):
            if sensor.at is not None and f"{key}.at.{axis}" not in listed:
                placement[index, axis] = _given(sensor.placement, FILTER.placement * diagonal)
    initial = _given(case.initial.accuracy, FILTER.initial * plant.temperature_range)
    return Doubts(accuracy, FILTER.common_offset * accuracy, placement, initial)


def lag_spreads(case: Case) -> tuple[Floats, Floats]:
    """Those of the inputs and of the sensors, in periods."""
    listed = _listed(case)
    period = sampling_period(case)

    def spread(table: str, entry: Input | Sensor, least: float) -> float:
        if f"{table}.{entry.name}.lag" in listed:
            return 0.0
        return _given(entry.lag_spread, max(FILTER.lag * entry.lag, least * period)) / period

    inputs = [spread("input", entry, FILTER.heater_lag) for entry in case.inputs]
    sensors = [spread("sensor", entry, FILTER.sensor_lag) for entry in case.sensors]
    # To a loop, a reading that is later than it thinks is as a setpoint that is earlier.
    for index, sensor in zip(setpoints(case), loop_sensors(case), strict=True):
        inputs[index] = math.hypot(inputs[index], spread("sensor", sensor, FILTER.sensor_lag))
    return np.array(inputs), np.array(sensors)


def misplacement(model: AugmentedModel, z: Floats) -> Floats:
    """A further noise for each sensor whose doubtful place may be on either side of the front.

    The gradient jumps there, so the reading is far from linear in that place.
    """
    plant = model.plant
    if not plant.mesh.front:
        return np.zeros(len(plant.case.sensors))
    places = np.array([sensor.at or (0, 0) for sensor in plant.case.sensors], dtype=float)
    distances = np.abs(signed_distance(places, plant.corners(z), plant.front.edges))
    overlaps = FILTER.reach * model.doubts.placement.max(axis=1) - distances
    return FILTER.kink * np.hypot(*model.sensors.gradients(z).T) * overlaps.clip(0)


def fault_size(plant: Plant, span: float = 0.0) -> float:
    """`span` is that of the readings over the run, which may exceed the range at the start."""
    return FILTER.fault_size * max(plant.temperature_range, span)


def _given(value: float | None, default: float) -> float:
    return float(default if value is None else value)


def least_spread(plant: Plant) -> float:
    """The front is known no better than the plant resolves it, even at the start."""
    return FILTER.least_spread * plant.diameter


def gate(model: AugmentedModel, span: float = 0.0) -> Floats:
    """For each sensor, the largest innovation of a reading that is believed at all."""
    errors = np.maximum(reading_noise(model), model.doubts.accuracy / FILTER.accuracy)
    return max(model.plant.temperature_range, span) + FILTER.gate * errors
