"""Open-loop optimal control by a Gauss-Newton iteration on the nonlinear plant."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import needs_margins
from stefanfast._limits.side import Side
from stefanfast._planning.demands import Demand, Spread, demands_of, margin_demands
from stefanfast._planning.least_squares import largest_by_group
from stefanfast._planning.options import DEMANDS
from stefanfast._planning.target import HeldFront, TargetFront
from stefanfast._planning.tracking import Tracking
from stefanfast._planning.trial import TrialRun
from stefanfast._plant.plant import Plant
from stefanfast._progress import tick
from stefanfast._records import Draft

_MOST_ITERATIONS = 25
_MOST_REGULARISATION = 1e5  # the largest factor on the penalty
_FAR_BETTER = 0.5  # of the cost
_MESH_NOISE = 0.05  # of the cost, along a chain of meshes
# Shares of the domain. A step that moves the front by less than the first needs no new run, nor
# along a chain by less than the second, if it only meets a limit. None moves it by the third.
_LINEAR, _NEAR, _FARTHEST = 1e-4, 0.03, 0.2
_LINEAR_CHANGE = 0.1  # the same for a quantity that a demand holds, as a share of its range

Spreads = Callable[[Draft, Sequence[Side]], Mapping[Side, Spread]]
"""Those of the closed loops along a draft of the plan, for some sides."""


class Planner:
    """Finds the best spline on few steps, and repairs it by a run on the case's steps."""

    def __init__(self, plant: Plant, target: TargetFront, spreads: Spreads | None) -> None:
        self._problem = problem = Tracking(plant, target, demands_of(plant.case), tick)
        trial = problem.run(problem.spline.guess)
        if not trial.complete and plant.mesh.front:
            # A phase was lost on the way. The safest start is an input that holds the front still.
            holding = Tracking(plant, HeldFront(plant), (), tick)
            _, held = _descend(holding, holding.run(holding.spline.guess))
            trial = problem.run(held)
        if spreads is not None and needs_margins(plant.case):
            trial, _ = _descend(problem, trial, roughly=True)
            if trial.complete:
                problem.demands += _margins(problem, trial, spreads, target.settle)
        self._trial, self._coefficients = _descend(problem, trial)

    @property
    def demands(self) -> Sequence[Demand]:
        return self._problem.demands

    def spline(self) -> tuple[Floats, Floats]:
        """The knots, and the coefficients with a column for each input."""
        return self._problem.spline.knots, self._problem.spline(self._coefficients).c

    def excesses(self, times: Floats, values: Mapping[Side, Floats]) -> Floats:
        """For each limit and the rule against melting back, how far a run is beyond it at worst."""
        strict = [demand for demand in self.demands if demand.kind in ("limit", "default")]
        return np.array([d.beyond(times, values[d.side]).max(initial=0.0) for d in strict])

    def repair(self, times: Floats, values: Mapping[Side, Floats]) -> bool:
        """Change the spline if its run, with these values, breaks a demand that it could keep."""
        problem = self._problem
        trial = self._trial
        found = {d: d.beyond(times, values[d.side]) for d in self.demands if d.kind != "wanted"}
        is_broken = any(
            beyond.max() > d.tolerance * d.unit(problem.plant, values[d.side])
            for d, beyond in found.items()
            if d.kind not in ("margin", "power")
        )
        if not (is_broken and _can_steer(trial)):
            return False
        # Each time counts at the nearest of the trial's. The start cannot be changed.
        nearest = np.searchsorted((trial.times[2:] + trial.times[1:-1]) / 2, times[1:]) + 1
        expected = problem.beyond(trial, self._coefficients)
        beyond = {}
        for demand, distances in found.items():
            worst = largest_by_group(distances[1:], nearest, len(trial.times))
            if demand.kind in ("margin", "power"):
                worst = worst.clip(max=0)  # which is too rough a figure to be worth a run
            elif demand.kind == "default":
                worst -= expected[demand].clip(0)
            beyond[demand] = worst
        proposal = problem.repair(trial, self._coefficients, beyond)
        if proposal.relieves:
            self._coefficients = self._coefficients + proposal.step
        return proposal.relieves


def _margins(problem: Tracking, trial: TrialRun, spreads: Spreads, settle: float) -> list[Demand]:
    sides = [d.side for d in problem.demands if d.kind == "limit" and d.side.limit.margin]
    spline = problem.spline(trial.coefficients)
    draft = Draft(problem.plant.case, tuple(trial.links), spline.t, spline.c)
    first_room = {d.side: -float(beyond[0]) for d, beyond in problem.beyond(trial).items()}
    return margin_demands(spreads(draft, sides), first_room, settle)


def _can_steer(trial: TrialRun) -> bool:
    return len(trial.times) >= 3 and len(trial.misses) > 0


def _descend(problem: Tracking, trial: TrialRun, roughly: bool = False) -> tuple[TrialRun, Floats]:
    """The best coefficients that steps from a trial reach, after the trial nearest to them.

    `roughly` stops it as soon as one step would reach them. That will do for a draft, since its
    margins then move the front about as far again.
    """
    diameter = problem.plant.diameter
    best = trial
    regularisation = 1.0
    for _ in range(_MOST_ITERATIONS):
        if not _can_steer(trial) or regularisation > _MOST_REGULARISATION:
            break
        proposal = problem.step(trial, regularisation)
        stepped = trial, trial.coefficients + proposal.step
        if roughly and trial.complete and proposal.movement < _FARTHEST * diameter:
            return stepped
        is_near = trial.complete and proposal.movement < _NEAR * diameter
        is_linear = is_near and proposal.change < _LINEAR_CHANGE
        if is_linear and proposal.movement < _LINEAR * diameter:
            # A trial on the way may cost a little less than a smoother optimum, but it rings.
            is_beaten = regularisation > 1 and problem.improves(trial, best, 1.0, _FAR_BETTER)
            return (best, best.coefficients) if is_beaten else stepped
        if trial.complete and len(trial.links) > 1 and proposal.gain < _MESH_NOISE:
            if is_linear and proposal.change:
                return stepped
            if not proposal.relieves:
                break
        step = proposal.step / max(1.0, proposal.movement / (_FARTHEST * diameter))
        for shortening in (1, 3, 9):
            other = problem.run(trial.coefficients + step / shortening, trial)
            if problem.improves(trial, other, regularisation):
                trial = other
                break
        else:
            if trial.complete and problem.excess(trial) > DEMANDS.overshoot:
                break
            # The optimum lies beyond a collapse, as when hard cooling makes the front unstable.
            # That of a heavier penalty may not.
            regularisation *= 30
        if problem.improves(best, trial, 1.0):
            best = trial
    return best, best.coefficients
