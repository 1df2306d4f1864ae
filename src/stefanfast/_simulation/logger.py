"""The data logger of a simulated furnace."""

import zlib
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case, sampling_period
from stefanfast._integrate.integrator import Step
from stefanfast._integrate.nominal import NominalChain
from stefanfast._integrate.timeline import SAME_SAMPLE, sample_times
from stefanfast._linalg import single_threaded
from stefanfast._linear.sensors import Sensors, reference_readings
from stefanfast._plant.feedforward import Feedforward
from stefanfast._plant.plant import Plant
from stefanfast._records import Reference, Trajectory
from stefanfast._sampled import Samples

_NOISE_STREAM = 2  # keeps these random numbers apart from those of the pulses and of [actual]


class DataLogger:
    """Reads a plant's sensors at the sample times. Within a step it takes them to change evenly."""

    def __init__(self, plant: Plant, period: float, draw: int) -> None:
        self._plant, self._sensors = plant, Sensors(plant, plant.case.sensors)
        self.times, self._slack = sample_times(plant.case.time.end, period), SAME_SAMPLE * period
        self._noise = _noise(plant.case, draw, len(self.times))
        self._noiseless: list[Floats] = []
        self._felt: Floats = np.empty(0)
        self._shown: Floats = self._felt

    @property
    def latest(self) -> Floats:
        """The readings of the last sample."""
        return self._noiseless[-1] + self._noise[len(self._noiseless) - 1]

    def follow(self, step: Step) -> bool:
        """Take the samples that fall in a step, and say whether there was one."""
        if step.plant is not self._plant:
            self._plant, self._sensors = step.plant, Sensors(step.plant, step.plant.case.sensors)
        sensors, felt, taken = self._sensors, self._sensors.felt(step.z), len(self._noiseless)
        if not taken:
            self._felt = self._shown = felt
        for k in range(taken, int(self.times.searchsorted(step.t + self._slack, "right"))):
            elapsed = step.length - max(step.t - self.times[k], 0.0)
            there = self._felt + (felt - self._felt) * elapsed / (step.length or 1.0)
            shown = sensors.follow(self._shown, self._felt, there, elapsed)
            self._noiseless.append(shown + sensors.offset)
        self._felt, self._shown = felt, sensors.follow(self._shown, self._felt, felt, step.length)
        return len(self._noiseless) > taken

    def samples(self, commands: Floats) -> Samples | None:
        count = len(commands)
        return _samples(
            self._plant.case,
            self.times[:count],
            commands,
            np.array(self._noiseless[:count]),
            self._noise[:count],
        )

    def commands(self, run: Trajectory, inputs: Feedforward) -> Floats:
        """The commands at the samples so far, in a run whose input is not held."""
        times = self.times[: len(self._noiseless)]
        feedback = [np.interp(times, run.t, column) for column in run.feedback.T]
        total = np.array([inputs(t) for t in times]) + np.reshape(feedback, (-1, len(times))).T
        return self._plant.heaters.within_bounds(total)


@single_threaded()
def with_samples(reference: Reference) -> Reference:
    """The reference with what its case's sensors would show, in the first draw of their noise."""
    case, samples = reference.case, None
    if case.sensors:
        chain = NominalChain(reference)
        times = sample_times(chain.end, sampling_period(case))
        readings = reference_readings(chain, case.sensors, times)
        commands = np.array([chain.inputs(t) for t in times])
        samples = _samples(case, times, commands, readings, _noise(case, 0, len(times)))
    return replace(reference, trajectory=replace(reference.trajectory, samples=samples))


def _samples(
    case: Case, times: Floats, commands: Floats, noiseless: Floats, noise: Floats
) -> Samples | None:
    if not case.sensors:
        return None
    inputs, sensors = (tuple(entry.name for entry in own) for own in (case.inputs, case.sensors))
    return Samples(times, inputs, commands, sensors, noiseless + noise, noiseless)


def _noise(case: Case, draw: int, count: int) -> Floats:
    """Each sensor's own sequence, which depends on the seed, the draw and its name alone."""
    noise = np.empty((count, len(case.sensors)))
    for column, sensor in zip(noise.T, case.sensors, strict=True):
        seed = [case.seed, draw, _NOISE_STREAM, zlib.crc32(sensor.name.encode())]
        column[:] = sensor.noise * np.random.default_rng(seed).standard_normal(count)
    return noise
