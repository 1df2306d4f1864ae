"""The Kalman filter of a sampled law, with its covariance."""

from typing import Any

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._control.options import WatchOptions
from stefanfast._control.watch import SensorWatch
from stefanfast._sampled import FilterModel


class KalmanFilter:
    """Follows x from the given sample on, at which it knows only the law's prior.

    Attributes
    ----------
    sample, x, P
        The present sample, and the estimate there with its covariance.
    gain, observation
        The gain and H of the last correction.
    """

    KEPT = ("sample", "x", "P", "_predicted")
    """What one sample hands to the next, and a saved state must hold."""

    def __init__(self, model: FilterModel, sample: int) -> None:
        self._model = model
        self.sample = sample
        prior = model.priors[model.prior_starts.searchsorted(sample, "right") - 1]
        self.x: Floats = np.zeros(len(prior))
        self.P = prior @ prior.T
        numbers: dict[str, Any] = model.watch  # some are counts
        options = WatchOptions(**numbers)
        self.watch = SensorWatch(len(prior), model.noise, model.gate, model.fault_size, options)
        # What each noise has added to x in the last sample, for a unit of it.
        self._noises: Floats = np.zeros((len(prior), 0))
        self._predicted: Floats | None = None

    @property
    def estimate(self) -> Floats:
        """x, with allowance for the sensors that are suspected but not yet convicted."""
        return self.x + self.watch.correction()

    def predict(self, feedback: Floats, change: Floats) -> None:
        """Go to the next sample, under inputs that differ so from the reference's.

        `change` is that of the inputs at the sample's start. A wrong lag errs in proportion to it.
        """
        model = self._model
        transition, forcing, loads = model.step(self.sample)
        moving, driving = transition.shape
        jitter = np.hypot(model.jitter, model.input_lags * change)
        noises = np.hstack([loads, forcing * jitter])
        self._noises = np.zeros((len(self.x), noises.shape[1]))
        self._noises[:moving] = noises

        self.x[:moving] = transition @ self.x[:driving] + forcing @ feedback
        self.watch.signatures[:moving] = transition @ self.watch.signatures[:driving]
        self.watch.pass_time(1 / model.samples)
        P = self.P
        P[:moving] = transition @ P[:driving]
        P[:, :moving] = P[:, :driving] @ transition.T
        P[:moving, :moving] += noises @ noises.T
        P[moving:, moving:] += np.diag(model.wander**2)
        self.sample += 1

    def skip(self) -> None:
        """The present sample has no readings."""
        self._predicted = None

    def correct_as_planned(self) -> None:
        """Take in the readings that it predicts. They are sound, even if they never change."""
        _, cross, S = self._foresee()
        self.gain = np.linalg.solve(S, cross.T).T
        P = self.P - self.gain @ cross.T
        self.P = (P + P.T) / 2

    def correct(self, readings: Floats) -> None:
        predicted, cross, S = self._foresee()
        H = self.observation
        noises = H @ self._noises
        weights = self.watch.screen(readings, predicted, S, noises)
        if weights.bursts.any():
            bursts = self._noises * weights.bursts
            self.P += bursts @ self._noises.T
            cross += bursts @ noises.T
            S += (noises * weights.bursts) @ noises.T

        self.gain = cross @ weights.inverse
        self.x += self.gain @ self.watch.innovation
        P = self.P - self.gain @ cross.T
        undone, column = self.watch.judge(weights, H, self.gain, S)
        self.x += undone
        self.P = (P + P.T) / 2 + np.outer(column, column)

    def _foresee(self) -> tuple[Floats, Floats, Floats]:
        """This sample's readings as predicted, their covariance with x, and their own, S."""
        model = self._model
        self.observation = H = model.observation.at(self.sample)
        deviations = H @ self.x
        self.watch.allow_for(deviations)
        predicted = model.expected.at(self.sample) + deviations
        # A wrong lag errs in proportion to the reading's rate.
        change = 0.0 if self._predicted is None else predicted - self._predicted
        self._predicted = predicted
        cross = self.P @ H.T
        errors = model.noise, model.misplacement.at(self.sample), model.sensor_lags * change
        S = H @ cross + np.diag(sum(error**2 for error in errors))
        return predicted, cross, S
