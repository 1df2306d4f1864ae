"""The records of sampled sensors, and of the filter and the feedback that read them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from stefanfast._arrays import Floats, Indices, Mask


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
        The same without noise and faults, or None for a log. The reference's are the set points
        that a controller of your own may need.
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
    doubt
        For each of those sensors, the probability that it is at fault, shaped like `misfit`. One is
        named in a warning when this passes 0.5.
    blind
        Whether the filter had no reading to trust, at each time.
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
    doubt: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    blind: Mask = field(default_factory=lambda: np.zeros(0, bool))

    def __repr__(self) -> str:
        return f"<Estimate: {len(self.t)} samples to t = {self.t[-1]:g}>"


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """An array for each of some ascending samples, the `knots`. Between them it is linear."""

    knots: Indices
    values: Floats

    def at(self, sample: float) -> Floats:
        """Beyond the knots it is constant."""
        after = int(self.knots.searchsorted(sample, "right"))
        if after in (0, len(self.knots)):
            return self.values[max(after - 1, 0)]
        share = (sample - self.knots[after - 1]) / (self.knots[after] - self.knots[after - 1])
        return (1 - share) * self.values[after - 1] + share * self.values[after]


@dataclass(frozen=True, eq=False, repr=False)
class FilterModel:
    """What a filter assumes of a furnace with m inputs, p sensors in use and l unknown loads.

    Its n states x are d that move, c unknown constants, and the sensors' offsets and places. With
    the feedback v = u - u_ref, and independent noises w of variance 1,

        x⁺ = Φ x + Γ (v + jitter w) + Λ w       for the states that move,
        x⁺ = x + wander w                       for the others,
        y = expected + H x + noise w.

    Attributes
    ----------
    samples
        How many there are. Sample k is at t = k period.
    transition
        Φ, Γ and Λ side by side, shaped (d, d + c + m + l). Here c also counts the errors of the
        sensors that the furnace's own loops read, which come first among the errors.
    expected, observation
        The reference's readings, and H shaped (p, n).
    input_lags, sensor_lags
        The spread of each lag, in periods. Times the last change of an input or a predicted
        reading, it adds to `jitter` or `noise`.
    misplacement
        A further noise of each sensor, while it is so near the front that it may be on either side.
    gate
        For each sensor, the largest innovation of a reading that could be right.
    fault_size
        The spread of a sensor's jump, and of its drift over the horizon.
    watch
        The numbers by which the filter judges its sensors, by their names in `WatchOptions`. They
        are kept here, so that a stored controller keeps its commands when the defaults change.
    prior_starts, priors
        A filter that starts at or after one of these samples has x = 0, and as its covariance the
        matching prior times its transpose. The first is that of the run's own start.
    """

    samples: int
    loads: int
    transition: Schedule
    expected: Schedule
    observation: Schedule
    jitter: Floats
    wander: Floats
    noise: Floats
    misplacement: Schedule
    input_lags: Floats
    sensor_lags: Floats
    gate: Floats
    fault_size: float
    watch: dict[str, float]
    prior_starts: Indices
    priors: Floats

    def step(self, sample: int) -> tuple[Floats, Floats, Floats]:
        """Φ, Γ and Λ from a sample to the next."""
        table = self.transition.at(sample)
        loads = table.shape[1] - self.loads
        inputs = loads - len(self.jitter)
        return table[:, :inputs], table[:, inputs:loads], table[:, loads:]


@dataclass(frozen=True, eq=False, repr=False)
class SampledLaw:
    """A Kalman filter and its feedback, as tables. It is all that a furnace needs to run them.

    Attributes
    ----------
    input_names, sensor_names
        Those of the whole case, in its order.
    used
        The sensors that the filter reads, as ascending indices into `sensor_names`.
    lowest, highest, rate, start
        For each input: its limits, infinite where there is none, and the command before the first.
    feedforward, gain
        The reference's commands, and K in v = -K [x; last v], shaped (m, d + c + m).
    handover
        After a hold, each sample keeps this share of the inputs' offset from those wanted.
    front, front_rows
        The front's mean position less the reference's, its mean height and the solid's area are
        ``front + front_rows x``, on the states that move.
    least_spread
        That position is known no better than this.
    constants, constant_spreads
        Each unknown constant is its value here plus its spread times its state.
    """

    period: float
    input_names: tuple[str, ...]
    sensor_names: tuple[str, ...]
    used: Indices
    lowest: Floats
    highest: Floats
    rate: Floats
    start: Floats
    model: FilterModel
    feedforward: Schedule
    gain: Schedule
    handover: float
    front: Schedule
    front_rows: Schedule
    least_spread: float
    constants: Floats
    constant_spreads: Floats


@dataclass(frozen=True)
class Margins:
    """What the frozen loop bears at every time, one change at a time.

    Attributes
    ----------
    weakest, strongest
        Factors on the strength of all heaters.
    delay
        Further samples between a command and the heaters.
    """

    weakest: float
    strongest: float
    delay: int


@dataclass(frozen=True, eq=False, repr=False)
class Readout:
    """What a design tells about itself.

    Attributes
    ----------
    unknown_keys, groups
        The unknown constants, and for each the number of its inseparable group, or -1.
    order, error_bound
        How many states the reduced model of the field has, and the bound that chose them.
    """

    unknown_keys: tuple[str, ...]
    groups: Indices
    order: int
    error_bound: float
    margins: Margins


@dataclass(frozen=True, eq=False, repr=False)
class SensorFeedback:
    """The design of a controller that sees only sensors."""

    law: SampledLaw
    readout: Readout
