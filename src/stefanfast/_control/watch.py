"""Weighs a filter's readings, and finds the sensors that lie.

A plain gate would drop sound sensors, since a load that steps surprises the filter as much as a
sensor that jumps. So explanations compete, each with its prior odds:

- A *burst*: one of the filter's noises, a load's or an input's, was far larger in the last sample.
- A *jump* or a *drift* of one sensor. For each the watch keeps one suspicion, with the time of
  onset that has fitted best. Its signature is what such a fault has done to the estimate since. So
  one filter's innovations give its size and its odds, as in Friedland's two-stage filter.
- A sensor that is *stuck* needs no statistics: it repeats itself while its prediction moves.

A sensor that is convicted is left out, and what it did to the estimate is undone. Its readings are
still compared with the others', and it is taken back once they fit again. Odds are logarithms.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from stefanfast._arrays import Floats, Mask
from stefanfast._control.options import WATCH, WatchOptions


@dataclass(frozen=True, eq=False)
class Weighting:
    """How a sample's readings are to be taken in.

    Attributes
    ----------
    inverse
        S⁻¹ with the bursts, and zero in the rows and columns of the readings that are not used.
    bursts
        For each noise, the variance that it had beyond its usual 1.
    """

    inverse: Floats
    bursts: Floats

    @property
    def used(self) -> Mask:
        return np.diag(self.inverse) > 0


class SensorWatch:
    """Follows p sensors. In each sample call `screen`, update the filter, and call `judge`.

    Attributes
    ----------
    signatures
        For each suspicion, jumps before drifts, what a unit of it has added to the estimate. The
        filter must carry these columns from sample to sample as it does its state.
    doubt
        For each sensor, the probability that it is at fault.
    innovation
        Each reading less its prediction, cut to the gate, and zero where it is missing.
    misfit
        How far each reading lay from what the model and the others predict, in standard deviations.
    blind
        Whether no reading is trusted, or fewer than are contradicted.
    """

    KEPT = (
        *("_left_out", "_odds", "_last_readings", "_repeats", "_predicted_before"),
        *("_resolution", "signatures", "_shapes", "_evidence", "_information", "blind"),
    )
    """What one sample hands to the next, and a saved state must hold."""

    def __init__(
        self,
        states: int,
        noise: Floats,
        gate: Floats,
        fault_size: float,
        options: WatchOptions = WATCH,
    ) -> None:
        self._options = options
        count = len(noise)
        self._noise = noise
        self._gate = gate
        self._least_fault = self._options.least_fault * noise
        self._fault_variance = fault_size**2
        self.doubt = np.zeros(count)
        self.misfit = np.full(count, np.nan)
        self.blind = False

        self._left_out = np.zeros(count, bool)
        self._odds = np.zeros(count)  # that a sensor which is left out is still at fault
        self._last_readings = np.full(count, np.nan)
        self._repeats = np.zeros(count, int)
        self._predicted_before = np.zeros(count)  # when the reading last changed
        self._resolution = np.full(count, np.nan)  # the least that it has changed by

        self.signatures: Floats = np.zeros((states, 2 * count))
        # Of each suspicion: the error that a unit makes now, and the sums of its least squares.
        self._shapes, self._evidence, self._information = np.zeros((3, 2 * count))
        self._priors = np.repeat([self._options.jump_odds, self._options.drift_odds], count)

    def pass_time(self, share: float) -> None:
        """Let the drifts grow over this share of the horizon."""
        self._shapes[len(self._noise) :] += share

    def allow_for(self, deviations: Floats) -> None:
        """A linear model errs by a share of how far it puts the readings from the reference's."""
        model_error = self._options.model_error * np.abs(deviations)
        self._least_fault = self._options.least_fault * self._noise + model_error

    def screen(self, readings: Floats, predicted: Floats, S: Floats, noises: Floats) -> Weighting:
        """Leave out what is absurd, stuck or has jumped, and find the bursts.

        S is the covariance of the innovations, and `noises` has a column for what each noise of the
        last sample has added to them.
        """
        repeated = self._repeated(readings, predicted)
        with np.errstate(over="ignore"):
            innovation = readings - predicted
        present = ~np.isnan(readings)
        self._leave_out(present & ~(np.abs(innovation) <= self._gate))
        innovation = np.nan_to_num(innovation).clip(-self._gate, self._gate)
        while True:
            used = present & ~repeated & ~self._left_out
            inverse = np.zeros_like(S)
            inverse[np.ix_(used, used)] = np.linalg.inv(S[np.ix_(used, used)])
            odds, weights = _explained(inverse, noises, innovation, self._options)
            jumped = self._jumped(inverse, noises, innovation, odds) & used
            if not jumped.any():
                break
            self._leave_out(jumped)

        contradicted = present & ~repeated & self._left_out
        self.blind = (present & ~self._left_out).sum() < max(contradicted.sum(), 1)
        self.misfit = np.where(present, innovation / np.sqrt(np.diag(S)), np.nan)
        precision = np.diag(weights.inverse)[used]
        self.misfit[used] = (weights.inverse @ innovation)[used] / np.sqrt(precision)
        self.innovation = innovation
        self._on_probation = contradicted
        return weights

    def judge(
        self, weights: Weighting, H: Floats, gain: Floats, S: Floats
    ) -> tuple[Floats, Floats]:
        """Weigh the suspicions, after an update with this gain. S now includes the bursts.

        Returns the change of the estimate that undoes a conviction, and a column that its
        covariance then gains. Both are zero if there is none.
        """
        weighted = weights.inverse @ self.innovation
        self._review(weights, S, weighted)
        self._follow(weights.inverse, weighted, H, gain)
        self._weigh_suspicions()
        undone, column = np.zeros((2, len(gain)))
        probabilities = self._suspected.reshape(2, -1).sum(axis=0)
        sensor = probabilities.argmax()
        # A drift must be undone too if its sensor has just been left out for something else.
        matters = self._left_out[sensor] or self._suspected_doubt()[sensor] > self._options.named
        if matters and probabilities[sensor] > self._options.conviction:
            fault = sensor + len(H) * self._suspected[sensor :: len(H)].argmax()
            spread = 1 / np.sqrt(self._information[fault] + 1 / self._fault_variance)
            undone = -self._sizes[fault] * self.signatures[:, fault]
            column = spread * self.signatures[:, fault]
            self._leave_out(np.arange(len(H)) == sensor)
            self._drop(np.ones(len(self._shapes), bool))  # they rest on the same innovations
            self._weigh_suspicions()
        self._drop(np.tile(self._left_out, 2))
        self.doubt = np.where(
            self._left_out, scipy.special.expit(self._odds), self._suspected_doubt()
        )
        return undone, column

    def correction(self) -> Floats:
        """What the estimate should change by for the open suspicions, each by its probability."""
        return -self.signatures @ (self._suspected * self._sizes)

    def _suspected_doubt(self) -> Floats:
        """A small error is allowed for, but is no fault: the model's own are as large."""
        errors = np.abs(self._sizes * self._shapes).reshape(2, -1)
        matters = np.minimum(errors / self._least_fault, 1.0) ** 2
        return (self._suspected.reshape(2, -1) * matters).sum(axis=0)

    def _leave_out(self, sensors: Mask) -> None:
        self._left_out |= sensors
        self._odds[sensors] = self._options.most_odds

    def _repeated(self, readings: Floats, predicted: Floats) -> Mask:
        """The readings that tell nothing new. If they should have moved, the sensor is stuck.

        A logger that rounds repeats a sound reading too, until that has moved by a whole digit.
        """
        changed = (readings != self._last_readings) & ~np.isnan(readings)
        self._repeats = np.where(changed, 0, self._repeats + (readings == self._last_readings))
        with np.errstate(over="ignore"):
            change = np.abs(readings[changed] - self._last_readings[changed])
        self._resolution[changed] = np.fmin(self._resolution[changed], change)
        self._last_readings[changed] = readings[changed]
        self._predicted_before[changed] = predicted[changed]
        moved = np.abs(predicted - self._predicted_before)
        has_moved = moved / self._options.stuck_move > np.fmax(self._noise, self._resolution)
        self._leave_out((self._repeats >= self._options.stuck_repeats) & has_moved)
        return self._repeats >= self._options.ignored_repeats

    def _jumped(self, inverse: Floats, noises: Floats, innovation: Floats, sound: float) -> Mask:
        """The one sensor, if any, whose jump explains the readings far better than bursts alone."""
        odds = np.full(len(innovation), -np.inf)
        weighted = inverse @ innovation
        precision = np.diag(inverse)
        alone = self._options.jump_odds + _odds(weighted, precision, self._fault_variance)
        is_large = np.abs(weighted) > precision * self._least_fault
        for sensor in np.flatnonzero((alone > 0) & is_large):
            rest = _widened(inverse, np.eye(len(odds))[sensor], self._fault_variance)
            bursts, _ = _explained(rest, noises, innovation, self._options)
            odds[sensor] = alone[sensor] + bursts - sound
        return (np.arange(len(odds)) == odds.argmax()) & (odds > self._options.sudden_odds)

    def _review(self, weights: Weighting, S: Floats, weighted: Floats) -> None:
        """Compare the sensors that are left out with what the others say of them."""
        residual = self.innovation - S @ weighted
        excused = self._options.excused * self._least_fault
        variance = np.diag(S - S @ weights.inverse @ S) + excused**2
        tried = self._on_probation
        squares = residual[tried] ** 2 / variance[tried]
        odds = self._odds[tried] + (squares - self._options.fitting**2) / 2
        self._odds[tried] = np.minimum(odds, self._options.most_odds)
        self._left_out &= self._odds > 0

    def _follow(self, inverse: Floats, weighted: Floats, H: Floats, gain: Floats) -> None:
        """Add this sample to each suspicion. One that has fitted badly starts afresh."""
        count = len(H)
        effects = np.tile(np.eye(count), 2) * self._shapes - H @ self.signatures
        self._evidence += weighted @ effects
        self._information += (effects * (inverse @ effects)).sum(axis=0)
        self.signatures += gain @ effects

        jumps, drifts = _odds(self._evidence, self._information, self._fault_variance).reshape(
            2, -1
        )
        precision = np.diag(inverse)
        fresh = _odds(weighted, precision, self._fault_variance) > jumps
        renewed = np.flatnonzero(fresh | (self._shapes[:count] == 0))
        self._shapes[renewed] = 1.0
        self._evidence[renewed] = weighted[renewed]
        self._information[renewed] = precision[renewed]
        self.signatures[:, renewed] = gain[:, renewed]
        self._drop(np.append(np.zeros(count, bool), drifts < self._options.renewal_odds))

    def _drop(self, suspicions: Mask) -> None:
        for table in (self._shapes, self._evidence, self._information, self.signatures):
            table[..., suspicions] = 0.0

    def _weigh_suspicions(self) -> None:
        odds = self._priors + _odds(self._evidence, self._information, self._fault_variance)
        self._suspected = scipy.special.softmax(np.append(odds, 0.0))[:-1]
        self._sizes = self._evidence / (self._information + 1 / self._fault_variance)


def _odds(evidence: Floats, information: Floats, variance: float) -> Floats:
    """For an effect g of unknown size with this variance, from gᵀS⁻¹ν and gᵀS⁻¹g."""
    return (evidence**2 / (information + 1 / variance) - np.log1p(information * variance)) / 2


def _widened(inverse: Floats, effect: Floats, variance: float) -> Floats:
    """The inverse of S + variance g gᵀ, from that of S."""
    weighted = inverse @ effect
    return inverse - np.outer(weighted, weighted) / (effect @ weighted + 1 / variance)


def _explained(
    inverse: Floats, noises: Floats, innovation: Floats, options: WatchOptions
) -> tuple[float, Weighting]:
    """Take the likeliest burst for as long as one is likely. Return the odds that this gains."""
    bursts = np.zeros(noises.shape[1])
    total = 0.0
    for _ in range(len(bursts)):
        weighted = inverse @ noises
        information = (noises * weighted).sum(axis=0)
        odds = options.burst_odds + _odds(innovation @ weighted, information, options.burst)
        likeliest = odds.argmax()
        if odds[likeliest] <= 0:
            break
        total += odds[likeliest]
        bursts[likeliest] += options.burst
        inverse = _widened(inverse, noises[:, likeliest], options.burst)
    return total, Weighting(inverse, bursts)
