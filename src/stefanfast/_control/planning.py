"""Open-loop optimal control by a Gauss-Newton iteration on the nonlinear plant."""

from collections.abc import Callable
from itertools import count

from stefanfast._arrays import Floats
from stefanfast._control.tracking import Tracking, Trial
from stefanfast._control.wanted import HeldFront, WantedFront
from stefanfast._plant.plant import Plant

_MOST_ITERATIONS = 25
_CALMEST = 1e5  # the largest factor on the penalty
# Shares of the domain: a step that moves the front by less than the first needs no trial, and no
# step moves it by more than the second.
_LINEAR, _FARTHEST = 1e-4, 0.2


def optimal_input(
    plant: Plant, wanted: WantedFront, progress: Callable[[float], None]
) -> tuple[Floats, Floats]:
    """The knots of the best spline, and its coefficients with a column for each input."""
    ticks = count()

    def tick() -> None:
        # How much work is left is not known, so the bar slows down as it nears its end.
        progress(1 - 0.995 ** next(ticks))

    problem = Tracking(plant, wanted, tick)
    trial = problem.run(problem.guess)
    if not trial.complete:
        # A phase was lost on the way. The safest start is an input that holds the front still.
        holding = Tracking(plant, HeldFront(plant), tick)
        trial = problem.run(_descend(holding, holding.run(holding.guess), plant.diameter))
    return problem.knots, problem.spline(_descend(problem, trial, plant.diameter)).c


def _descend(problem: Tracking, trial: Trial, diameter: float) -> Floats:
    """The best coefficients that steps from a trial reach."""
    best, calm = trial, 1.0
    for _ in range(_MOST_ITERATIONS):
        if len(trial.path.times) < 3 or calm > _CALMEST:
            break
        step, movement = problem.step(trial, calm)
        if movement < _LINEAR * diameter and trial.complete:
            return trial.coefficients + step if calm == 1 else best.coefficients
        step /= max(1.0, movement / (_FARTHEST * diameter))
        for shortening in (1, 3, 9):
            other = problem.run(trial.coefficients + step / shortening)
            if problem.improves(trial, other, calm):
                trial = other
                break
        else:
            # The optimum lies beyond a collapse, as when hard cooling makes the front unstable.
            # That of a heavier penalty may not.
            calm *= 30
        if problem.improves(best, trial, 1.0):
            best = trial
    return best.coefficients
