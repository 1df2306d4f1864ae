"""What the filter for logs does not know, as columns [x; s] that all follow the linear model."""

from collections.abc import Callable

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._control import assumptions
from stefanfast._control.options import FILTER
from stefanfast._estimation.covariance import conditioned, truncated
from stefanfast._linear.augmented import AugmentedModel


class Uncertainty:
    """The covariance of an estimate. Its constants wander, unless they are `fixed`.

    Attributes
    ----------
    factor
        L, of the covariance L Lᵀ.
    shift
        The estimate less the state that the model is linearised about.
    followed
        Further columns that the owner wants carried along.
    elapsed
        The time since the noises were last taken.
    """

    def __init__(
        self, model: AugmentedModel, factor: Floats, followed: Floats, fixed: bool = False
    ) -> None:
        self.factor = factor
        self.shift: Floats = np.zeros(len(factor))
        self.followed = followed
        self._intensity = model.intensity.copy()
        if fixed:
            self._intensity[model.constants] = 0.0
        self._negligible = _negligible(model)
        self._forget_noises()

    def _forget_noises(self) -> None:
        # What each noise has added since the last readings, if it was steady over that time. A step
        # counts by the root of its length, so the variance is the same however the time is cut.
        self._noises: Floats = np.zeros((len(self.factor), 0))
        self.elapsed = 0.0

    @property
    def columns(self) -> Floats:
        """All that must be carried along with the estimate."""
        return np.column_stack([self.factor, self.followed, self._noises, self.shift])

    def _take(self, columns: Floats) -> None:
        ends = np.cumsum([self.factor.shape[1], self.followed.shape[1]])
        self.factor, self.followed, self._noises = np.hsplit(columns[:, :-1], ends)
        self.shift = columns[:, -1]

    def advance(
        self, model: AugmentedModel, columns: Floats, noises: Floats, length: float
    ) -> None:
        """Take the `columns` after a step, in which each load's and input's noise added these."""
        self._take(columns)
        steady = np.sqrt(length) * noises
        self._noises = self._noises + steady if self.elapsed else steady
        self.elapsed += length

        wander = np.diag(np.sqrt(self._intensity * length))[:, model.loads.stop :]
        wander = np.pad(wander[:, wander.any(axis=0)], ((model.linear.order, 0), (0, 0)))
        self.factor = truncated(np.hstack([self.factor, noises, wander]), self._negligible)

    def change_model(self, model: AugmentedModel, on_field: Callable[[Floats], Floats]) -> None:
        """Go over to a model whose x is this linear function of the present one."""
        field, small = np.vsplit(self.columns, [len(self.factor) - model.small])
        self._take(np.vstack([on_field(field), small]))
        self._negligible = _negligible(model)

    def take_noises(self) -> Floats:
        """A column for what each noise has added since the last call."""
        noises = self._noises / np.sqrt(self.elapsed or 1.0)
        self._forget_noises()
        return noises

    def burst(self, noises: Floats, variances: Floats) -> None:
        """Let those noises have had these variances beyond their usual 1."""
        bursts = (noises * np.sqrt(variances))[:, variances > 0]
        self.factor = np.hstack([self.factor, bursts])

    def of_readings(self, H: Floats, noise: Floats) -> Floats:
        """S, the covariance of the innovations."""
        seen = H @ self.factor
        return seen @ seen.T + np.diag(noise**2)

    def condition(self, H: Floats, noise: Floats) -> None:
        """Shrink by readings with this noise."""
        self.factor = conditioned(self.factor, H @ self.factor / noise[:, None])


def _negligible(model: AugmentedModel) -> Floats:
    """The size below which each row of the covariance's factor is dropped."""
    plant = model.plant
    layout = plant.layout
    least = FILTER.least_temperature * plant.temperature_range
    field = np.full(model.linear.order, least * np.sqrt(layout.on_mesh))
    field[layout.front] = least * np.sqrt(len(layout.front))
    field[layout.on_mesh :] = least
    jitters = (assumptions.jitter(plant) * plant.gains)[layout.acted] * plant.units[layout.acting]
    field[layout.unknowns[layout.acting]] = FILTER.least_share * jitters
    small = np.full(model.small, FILTER.least_share)
    small[model.lags] = least
    return np.append(field, small)
