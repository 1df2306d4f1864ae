"""The records of sampled sensors, and of the filter and the feedback that read them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stefanfast._arrays import Floats, Indices


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """What a data logger records: the heaters' commands and the sensors' readings.

    Attributes
    ----------
    t
        The sample times, ascending.
    input_names, sensor_names
        The names of the columns of `input` and `readings`, in the case's order.
    input
        The total command from each time on, shaped (samples, inputs).
    readings
        With noise, offset and lag, shaped (samples, sensors). A missing reading is NaN.
    noiseless
        The same without the noise, or None for a log. The reference's are the set points that a
        controller of your own may need.
    """

    t: Floats
    input_names: tuple[str, ...]
    input: Floats
    sensor_names: tuple[str, ...]
    readings: Floats
    noiseless: Floats | None = None

    def __repr__(self) -> str:
        return f"<Samples: {len(self.t)} of {len(self.sensor_names)} sensor(s)>"


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """What a Kalman filter makes of the readings up to each sample time.

    Attributes
    ----------
    t
        The sample times.
    interface, solid_area
        The mean height of the estimated front, and the area of the solid's plane section.
    spread
        The standard deviation that the filter gives the front's mean position along its normal.
    error
        In a simulation, the estimated mean position less the true one, positive towards the
        liquid. None for a log.
    unknown, unknown_spread
        For the key of each unknown constant, its estimate and standard deviation at each time.
    sensor_names, misfit
        The sensors that the filter uses, and how far each reading lies from what the model and
        the other sensors predict, in standard deviations, shaped (samples, sensors). It is NaN
        for a missing reading.
    inseparable
        Groups of constants of which the sensors see only a combination. A group of one is a
        constant that they hardly see at all.
    warnings
        What the user should know about this estimate.
    """

    t: Floats
    interface: Floats
    solid_area: Floats
    spread: Floats
    error: Floats | None
    unknown: dict[str, Floats]
    unknown_spread: dict[str, Floats]
    sensor_names: tuple[str, ...]
    misfit: Floats
    inseparable: tuple[tuple[str, ...], ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Estimate: {len(self.t)} samples to t = {self.t[-1]:g}>"


@dataclass(frozen=True, eq=False, repr=False)
class SampledLaw:
    """A Kalman filter and its feedback, as tables. It is all that a furnace needs to run them.

    Sample k is at t = k period. The state x starts at zero and the last command at `start`. With
    ν the usable readings less ``expected + observation x``, a sample does

        x ← x + cross_covariance innovation_covariance⁻¹ ν       (on the usable sensors alone)
        u = feedforward - gain x, cut to rate × period about the last command, then to the bounds
        x ← transition x + forcing (ū - feedforward)

    ū is the mean input while a heater moves to u at its rate: with Δ the change of the command,
    u - Δ|Δ| / (2 rate period).

    Attributes
    ----------
    input_names, sensor_names
        Those of the whole case, in its order.
    used
        The p sensors that the filter reads, as ascending indices into `sensor_names`.
    lowest, highest, rate, start
        For each of the m inputs. A limit that is not set is infinite.
    gate
        For each used sensor, the largest |ν| of a usable reading. NaN is never usable.
    feedforward, expected
        The reference's commands and readings, shaped (samples, m) and (samples, p).
    observation, cross_covariance, innovation_covariance, gain
        For each sample, shaped (p, n), (n, p), (p, p) and (m, n).
    knots
        Ascending sample numbers, at least two, from the first sample to the last.
    transition, forcing
        For each knot, shaped (n, n) and (n, m). Between knots they are linear in k.
    """

    period: float
    input_names: tuple[str, ...]
    sensor_names: tuple[str, ...]
    used: Indices
    lowest: Floats
    highest: Floats
    rate: Floats
    start: Floats
    gate: Floats
    feedforward: Floats
    expected: Floats
    observation: Floats
    cross_covariance: Floats
    innovation_covariance: Floats
    gain: Floats
    knots: Indices
    transition: Floats
    forcing: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Readout:
    """Turns the states of a SampledLaw into an Estimate.

    Attributes
    ----------
    unknown_keys
        The c unknown constants.
    nominal, rows
        The front's mean position less the reference's, its mean height, the solid's area and
        the constants are ``nominal + rows x``. For each sample, shaped (3 + c,) and (3 + c, n).
    spread
        Their standard deviations, shaped (samples, 3 + c).
    groups
        For each constant, the number of its inseparable group, or -1.
    order, error_bound
        How many states the reduced model of the field has, and the bound that chose them.
    """

    unknown_keys: tuple[str, ...]
    nominal: Floats
    rows: Floats
    spread: Floats
    groups: Indices
    order: int
    error_bound: float


@dataclass(frozen=True, eq=False, repr=False)
class SensorFeedback:
    """The design of a controller that sees only sensors."""

    law: SampledLaw
    readout: Readout
