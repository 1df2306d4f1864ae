"""The case's sensors on a plant: what they feel, and how their readings lag behind it."""

from collections.abc import Sequence
from functools import cached_property
from itertools import groupby

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Sensor
from stefanfast._integrate.nominal import NominalChain
from stefanfast._linear.temperature_outputs import Thermometer
from stefanfast._plant.plant import Plant
from stefanfast._plant.probes import probe_of


class Sensors:
    """A sensor that feels h shows y + offset + noise, where lag y' = h - y.

    Attributes
    ----------
    noise, offset, lag
        For each sensor.
    """

    def __init__(self, plant: Plant, sensors: Sequence[Sensor]) -> None:
        self._plant, self.names = plant, tuple(sensor.name for sensor in sensors)
        values = [(sensor.noise, sensor.offset, sensor.lag) for sensor in sensors]
        self.noise, self.offset, self.lag = np.reshape(values, (-1, 3)).T
        self._sensors = sensors

    @cached_property
    def _measures(self) -> list[Thermometer]:
        """Made on first use, since a filter reads few of the plants that it varies."""
        return [Thermometer(self._plant, probe_of(self._plant, sensor)) for sensor in self._sensors]

    def rows(self, z: Floats) -> tuple[Floats, Floats]:
        """The weights of h on each node's temperature, and its derivatives by the displacements."""
        by_temperature, by_front = zip(*(measure(z)[0] for measure in self._measures), strict=True)
        return np.array(by_temperature), np.array([row() for row in by_front])

    def felt(self, z: Floats) -> Floats:
        """h in a state."""
        return np.array([measure.value(z) for measure in self._measures])

    def gradients(self, z: Floats) -> Floats:
        """The derivatives of h by each sensor's place, shaped (sensors, 2)."""
        return np.array([measure.gradient(z) for measure in self._measures])

    def follow(self, y: Floats, before: Floats, after: Floats, time: float) -> Floats:
        """y after a time in which h goes evenly from `before` to `after`."""
        if time <= 0:
            return y
        with np.errstate(divide="ignore"):
            lags = time / self.lag
        return after + (y - before) * np.exp(-lags) + (after - before) * np.expm1(-lags) / lags


def reference_readings(chain: NominalChain, entries: Sequence[Sensor], times: Floats) -> Floats:
    """What these sensors show along the reference, without noise, shaped (times, sensors)."""
    lagging = any(sensor.lag for sensor in entries)
    stops = np.unique(np.concatenate([times, *(link.t for link in chain.links if lagging)]))
    felt = []
    for index, own in groupby(stops, chain.until):
        nominal, sensors = chain[index], Sensors(chain[index].plant, entries)
        felt += [sensors.felt(nominal.plant.with_points(nominal.history.state(t))) for t in own]
    shown = [felt[0]]
    for before, after, time in zip(felt, felt[1:], np.diff(stops), strict=False):
        shown.append(sensors.follow(shown[-1], before, after, time))
    return np.array(shown)[np.searchsorted(stops, times)] + sensors.offset
