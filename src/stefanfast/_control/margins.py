"""What a loop from sensors bears, and the softening that gives it its margins.

The loop is frozen at some samples, with the model as the plant and the filter's gain of that time.
It bears a change of the plant if no mode then grows by more than a factor of e over the horizon.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._control.options import MARGINS
from stefanfast._control.regulator import closed_loop_step, quiet_run
from stefanfast._progress import tick
from stefanfast._sampled import FilterModel, Margins, Schedule

Change = tuple[float, int]
"""The heaters' strength, and their delay in samples."""


@dataclass(frozen=True, eq=False)
class FrozenLoop:
    """The filter at one sample, whose correction is `gain` times the innovations.

    `covariance` is that of its error afterwards.
    """

    model: FilterModel
    sample: int
    gain: Floats
    covariance: Floats
    # Softening the early samples leaves the regulator of the later ones as it was.
    _growths: dict[tuple[bytes, float, int], float] = field(default_factory=dict)

    def growth(self, regulator: Schedule, strength: float, delay: int) -> float:
        """Of the fastest mode, in e-folds over the horizon.

        The plant's heaters are `strength` times as strong as the model's, and so many samples late.
        """
        key = regulator.at(self.sample).tobytes(), strength, delay
        if key not in self._growths:
            self._growths[key] = self._growth_of(self._matrix(regulator, strength, delay))
        return self._growths[key]

    def unchanged_growth(self, regulator: Schedule) -> float:
        """`growth` with the model as the plant. The modes are the regulator's and the filter's."""
        moving, inputs = self.model.step(self.sample)[1].shape
        step = closed_loop_step(self.model, regulator, self.sample, len(self.gain))
        steered = np.r_[:moving, -inputs:0]
        return max(self._growth_of(step[np.ix_(steered, steered)]), self._error_growth)

    def excess(self, regulator: Schedule, change: Change) -> float:
        """By how much a change lets a mode grow too fast, or 0 if it does not."""
        excess = self.growth(regulator, *change) - MARGINS.growth
        if excess > 0:
            excess -= max(self.unchanged_growth(regulator), 0.0)
        return max(excess, 0.0)

    def bears(self, regulator: Schedule, changes: Iterable[Change]) -> bool:
        return not any(self.excess(regulator, change) for change in changes)

    @cached_property
    def _error_growth(self) -> float:
        transition, _, _ = self.model.step(self.sample)
        moving, driving = transition.shape
        step = np.eye(len(self.gain)) - self.gain @ self.model.observation.at(self.sample)
        step[:moving] = transition @ step[:driving]
        return self._growth_of(step)

    def _growth_of(self, step: Floats) -> float:
        samples = self.model.samples
        return samples * _log_radius(step, MARGINS.horizons * samples)

    def _matrix(self, regulator: Schedule, strength: float, delay: int) -> Floats:
        transition, forcing, _ = self.model.step(self.sample)
        moving, inputs = forcing.shape
        states = len(self.gain)
        H = self.model.observation.at(self.sample)
        # The loop's state is the plant's, the filter's with the last feedback, and older feedback.
        size = moving + states + inputs
        loop = np.eye(size + delay * inputs, k=-inputs)
        loop[:size] = 0.0
        corrected = np.eye(states + inputs, size, moving)
        corrected[:states, :moving] = self.gain @ H[:, :moving]
        corrected[:states, moving:-inputs] -= self.gain @ H
        step = closed_loop_step(self.model, regulator, self.sample, states)
        loop[moving:size, :size] = step @ corrected
        loop[:moving, :moving] = transition[:, :moving]
        loop[:moving] += strength * forcing @ loop[-inputs:]
        return loop


def frozen_loops(model: FilterModel, samples: Indices) -> list[FrozenLoop]:
    return [
        FrozenLoop(model, kalman.sample, kalman.gain, kalman.P.copy())
        for kalman, _ in quiet_run(model)
        if kalman.sample in samples
    ]


def softened(
    loops: list[FrozenLoop], design: Callable[[Schedule], Schedule], unstable: bool = False
) -> Schedule:
    """The first regulator that has the margins, or else the one that comes nearest.

    `design` makes one from the slowness of its commands in samples, which is raised round by round
    at the times that lack the margins. An `unstable` plant runs away from slow commands, so it gets
    the firmest if none has them.
    """
    samples = np.array([loop.sample for loop in loops])
    # The hardest come first, since one that fails settles the matter.
    changes = [(s, delay) for delay in (MARGINS.delay, 0) for s in MARGINS.strengths[::-1]]
    slowness = np.zeros(len(loops))
    tried = []
    for _ in range(MARGINS.rounds):
        tick()
        regulator = design(Schedule(samples, slowness))
        borne = np.array([loop.bears(regulator, changes) for loop in loops])
        if borne.all():
            return regulator
        tried.append(regulator)
        slowness = np.where(borne, slowness, np.maximum(MARGINS.softening * slowness, 1))
    return tried[0] if unstable else _nearest(loops, tried, changes)


def _nearest(
    loops: list[FrozenLoop], regulators: list[Schedule], changes: list[Change]
) -> Schedule:
    """The regulator with the least sum of excesses. The softest is likely to be it."""
    best = regulators[-1]
    least = np.inf
    for regulator in reversed(regulators):
        total = 0.0
        for loop in loops:
            total += max(loop.excess(regulator, change) for change in changes)
            if total > least:
                break
        if total <= least:
            best = regulator
            least = total
    return best


def measure_margins(loops: list[FrozenLoop], regulator: Schedule) -> Margins:
    """The furthest of some trial values that the loop bears at all its times."""

    def furthest(changes: Iterable[Change]) -> Change:
        borne = 1.0, 0
        for change in changes:
            if any(loop.excess(regulator, change) for loop in loops):
                break
            borne = change
        return borne

    return Margins(
        weakest=furthest((strength, 0) for strength in MARGINS.weaker)[0],
        strongest=furthest((strength, 0) for strength in MARGINS.stronger)[0],
        delay=furthest((1.0, delay) for delay in MARGINS.later)[1],
    )


def _log_radius(matrix: Floats, power: float) -> float:
    """The logarithm of the spectral radius, from how the norm grows beyond this power.

    Squaring up to it takes a fraction of the time that the eigenvalues would.
    """
    squarings = int(np.log2(power)) + 2
    logarithms = [0.0]
    for _ in range(squarings):
        matrix = matrix @ matrix
        sizes = np.abs(matrix)
        norm = sizes.max() or 1.0
        matrix[sizes < 1e-100 * norm] = 0.0  # subnormal products are very slow
        matrix *= 1 / norm
        logarithms.append(2 * logarithms[-1] + np.log(norm))
    return (logarithms[-1] - logarithms[-2]) / 2 ** (squarings - 1)
