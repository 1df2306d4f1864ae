"""The least-squares problem of making the front follow a target, under some demands.

With d the distance from the wanted front, the cost is the mean over time of

    ramp(t)² mean(d²) + ε Σ_j g_j² (end² u_j'² + (u_j - centre_j)²).

g_j is how far a unit of input j moves the front, which makes ε a pure number. The ramp rises to 1
at `settle`: the initial state is not at rest, and fighting that would only make the input ring.
The last time has a little weight of its own.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import qr

from stefanfast._arrays import Floats
from stefanfast._limits.side import Side
from stefanfast._linear.tangent import SplineInputs, sensitivity
from stefanfast._planning.demands import Demand
from stefanfast._planning.forecast import Forecast, Forecaster
from stefanfast._planning.input_spline import InputSpline
from stefanfast._planning.least_squares import Elastic, constrained_least_squares
from stefanfast._planning.options import DEMANDS
from stefanfast._planning.target import AnyTarget
from stefanfast._planning.trial import TrialRun, coarse_timeline, run_trial
from stefanfast._plant.plant import Plant

_PENALTY = 1e-7  # ε, for smoothing = 1
_NEAR = 0.02  # of the domain: a front that has moved less needs no new sensitivities

Beyond = Mapping[Demand, Floats]
"""How far a run is on the wrong side of each demand, at the times of a trial."""


@dataclass(frozen=True, eq=False)
class Proposal:
    """A step of the coefficients, and what the linear model expects of it.

    Attributes
    ----------
    movement
        How far it moves the front at most.
    gain
        The share of the cost that it saves.
    change
        How far it moves a quantity whose demand it must heed, in that demand's unit.
    relieves
        Whether it removes an excess that is worth another run.
    """

    step: Floats
    movement: float
    gain: float
    change: float
    relieves: bool


@dataclass(frozen=True, eq=False)
class _Slopes:
    """The derivatives by the coefficients along a trial: of its displacements, and of the sides."""

    trial: TrialRun
    moves: Floats
    forecasts: dict[Side, Forecast]


class Tracking:
    """More `demands` may be added for sides that it has."""

    def __init__(
        self, plant: Plant, target: AnyTarget, demands: Sequence[Demand], tick: Callable[[], None]
    ) -> None:
        self.plant = plant
        self.demands = list(demands)
        self.spline = InputSpline(plant, target, coarse_timeline(plant.case).graded_times())
        self._tick = tick
        self._target = target
        self._penalty = np.sqrt(_PENALTY * plant.case.reference.smoothing) * self.spline.roughness
        self._effects: Floats | None = None
        self._kept: _Slopes | None = None

    def run(self, coefficients: Floats, like: TrialRun | None = None) -> TrialRun:
        inputs = self.spline(coefficients)
        meshes = like.links if like else ()
        return run_trial(
            self.plant, self._target, self.demands, coefficients, inputs, meshes, self._tick
        )

    def cost(
        self, trial: TrialRun, regularisation: float = 1.0, beyond: Beyond | None = None
    ) -> float:
        """With so heavy a penalty. Wanted values count, and limits do not."""
        penalty = regularisation * (self._roughness(trial.coefficients) ** 2).sum()
        beyond = beyond or self.beyond(trial)
        price = self._price(trial, beyond, [d for d in beyond if d.kind == "wanted"], trial)
        tracking = (trial.misses**2).sum() + trial.frontless
        return float(tracking + penalty + price * self.plant.diameter**2)

    def improves(
        self, trial: TrialRun, other: TrialRun, regularisation: float, share: float = 1.0
    ) -> bool:
        """Whether the other gets further, costs less than this share, or breaks limits less."""
        if not (trial.complete and other.complete):
            return bool(other.times[-1] > trial.times[-1])
        excess = self.excess(trial)
        if self.excess(other, trial) > max(excess, DEMANDS.overshoot):
            return False
        if self.cost(other, regularisation) < share * self.cost(trial, regularisation):
            return True
        limits = [demand for demand in self.demands if demand.kind != "wanted"]
        before, after = (self._price(t, self.beyond(t), limits, trial) for t in (trial, other))
        return after < min(share, DEMANDS.progress) * before

    def excess(self, trial: TrialRun, like: TrialRun | None = None) -> float:
        """The worst over the case's own limits, as a share of that quantity's range in `like`."""
        found = [(d, beyond) for d, beyond in self.beyond(trial).items() if d.kind == "limit"]
        return max([0.0, *(beyond.max() / self._size(d, like or trial) for d, beyond in found)])

    def beyond(self, trial: TrialRun, coefficients: Floats | None = None) -> Beyond:
        """In the trial, or as it forecasts for other coefficients."""
        found = {d: d.beyond(trial.times, trial.values[d.side]) for d in self.demands}
        if coefficients is None:
            return found
        rows = self._elastic(trial, trial.coefficients, found)
        step = (coefficients - trial.coefficients) / self._unit(trial)
        return {d: rows[d].excess(step) * self._size(d, trial) for d in self.demands}

    def step(self, trial: TrialRun, regularisation: float) -> Proposal:
        """The Gauss-Newton step within the bounds, the rate limits and the demands."""
        R, b = self._least_squares(trial, regularisation)
        return self._proposal(trial, regularisation, R, b, trial.coefficients, self.beyond(trial))

    def repair(self, trial: TrialRun, coefficients: Floats, beyond: Beyond) -> Proposal:
        """The least step from other coefficients, whose run has been found so far beyond."""
        R, b = self._least_squares(trial, 1.0)
        return self._proposal(trial, 1.0, R, 0 * b, coefficients, beyond)

    def _least_squares(self, trial: TrialRun, regularisation: float) -> tuple[Floats, Floats]:
        """R and b, for steps in their unit and distances as shares of the domain."""
        diameter = self.plant.diameter
        effects = diameter / self._unit(trial)
        jacobian = self._slopes(trial).moves * trial.slopes[:, None]
        root = np.sqrt(regularisation)
        roughness = self._roughness(trial.coefficients)
        system = np.block(
            [
                [jacobian / effects, -trial.misses.reshape(-1, 1) / diameter],
                [root * self._penalty, -root * roughness[:, None] / diameter],
            ]
        )
        (small,) = qr(system, mode="r", overwrite_a=True)
        return small[: len(effects), :-1], small[: len(effects), -1]

    def _proposal(
        self,
        trial: TrialRun,
        regularisation: float,
        R: Floats,
        b: Floats,
        coefficients: Floats,
        beyond: Beyond,
    ) -> Proposal:
        unit = self._unit(trial)
        elastic = self._elastic(trial, coefficients, beyond)
        x = constrained_least_squares(
            R, b, *self.spline.room(coefficients, unit), list(elastic.values())
        )
        change = 0.0
        relieves = False
        expected = {}
        for demand, rows in elastic.items():
            before = rows.excess(0 * x)
            after = rows.excess(x)
            expected[demand] = after * self._size(demand, trial)
            if max(before.max(), after.max()) > -demand.tolerance:
                change = max(change, np.abs(rows.rows @ x).max())
            if demand.kind != "wanted":
                relieves |= bool((before - after.clip(0) > demand.tolerance).any())
        moves = self._slopes(trial).moves @ (unit * x)
        misses = trial.misses + trial.slopes * moves
        stepped = replace(trial, coefficients=coefficients + unit * x, misses=misses)
        cost = self.cost(trial, regularisation)
        saved = cost - self.cost(stepped, regularisation, expected)
        return Proposal(
            unit * x, float(np.abs(moves).max()), saved / (cost or 1.0), change, relieves
        )

    def _elastic(
        self, trial: TrialRun, coefficients: Floats, beyond: Beyond
    ) -> dict[Demand, Elastic]:
        """For steps from these coefficients in their unit, and each excess in its demand's."""
        found = {}
        for demand, distances in beyond.items():
            forecast = self._slopes(trial).forecasts[demand.side]
            size = self._size(demand, trial)
            offsets = forecast.anchored(coefficients, distances) / size
            kept = np.isfinite(offsets)
            rows = forecast.rows[kept] * (self._unit(trial) / size)
            prices = demand.price(trial.in_time)
            found[demand] = Elastic(rows, offsets[kept], forecast.steps[kept], prices)
        return found

    def _price(
        self, trial: TrialRun, beyond: Beyond, demands: Sequence[Demand], like: TrialRun
    ) -> float:
        """That of a trial's excesses, in the units of another."""
        squares = [(d, (beyond[d].clip(0) / self._size(d, like)) ** 2) for d in demands]
        return sum(float(demand.price(trial.in_time) @ square) for demand, square in squares)

    def _size(self, demand: Demand, trial: TrialRun) -> float:
        return demand.unit(self.plant, trial.values[demand.side])

    def _unit(self, trial: TrialRun) -> Floats:
        """That of each coefficient: as much of its input as moves the front by the whole domain."""
        if self._effects is None:
            jacobian = self._slopes(trial).moves * trial.slopes[:, None]
            constant = jacobian.reshape(len(jacobian), self.spline.functions, -1).sum(axis=1)
            effects = np.linalg.norm(constant, axis=0)
            self._effects = np.tile(np.where(effects > 0, effects, 1.0), self.spline.functions)
        return self.plant.diameter / self._effects

    def _slopes(self, trial: TrialRun) -> _Slopes:
        """The dearest part of a step, so it is kept while the front stays near where it was."""
        if self._kept is not None and _are_near(self._kept.trial, trial):
            return self._kept
        spline = self.spline
        source = partial(SplineInputs, used=spline.used, basis=spline.basis)
        forecaster = Forecaster(self.plant, trial.values, trial.coefficients, spline)
        inputs = spline(trial.coefficients)
        tangents = sensitivity(trial.plants, trial.links, inputs, source, rough=True)
        moves = []
        for step, tangent in enumerate(tangents):
            front = tangent.linear.plant.layout.front
            moves.append(tangent.x[front] / tangent.linear.units[front, None])
            forecaster.add(step, tangent)
            self._tick()
        self._kept = _Slopes(trial, np.vstack(moves), forecaster.forecasts())
        return self._kept

    def _roughness(self, coefficients: Floats) -> Floats:
        assert self._effects is not None
        return self._penalty @ (self._effects * (coefficients - self.spline.centre))


def _are_near(one: TrialRun, other: TrialRun) -> bool:
    if one is other:
        return True
    if len(one.links) != len(other.links):
        return False
    for plant, mine, theirs in zip(one.plants, one.links, other.links, strict=True):
        if mine.mesh is not theirs.mesh or not np.array_equal(mine.t, theirs.t):
            return False
        moved = (mine.states - theirs.states)[:, plant.displacements]
        if np.abs(moved).max(initial=0.0) >= _NEAR * plant.diameter:
            return False
    return True
