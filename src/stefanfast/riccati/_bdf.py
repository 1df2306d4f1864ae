"""Which BDF steps to take, and with which coefficients.

Time runs backwards, from the last of the user's times to the first. A step reaches back to
earlier solutions that are spaced about as widely as the step is long. Where there are too few,
the step is halved. That one rule gives the start-up, whose steps double from a very short
first one, and keeps high orders stable where a grid turns coarse at once.
"""

from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats
from stefanfast.riccati._lagrange import slope_weights

_SMALLEST_GAP = 0.3  # between the solutions that a step uses, as a fraction of the step


@dataclass(frozen=True)
class Step:
    """One step, in which -X'(t) is replaced by 2 shift X(t) - Σ weights_j X(past_j).

    Attributes
    ----------
    t, elapsed
        The time that the step reaches, and its distance from the last of the user's times.
    past, weights
        The times of the solutions that it uses, nearest first, and their coefficients.
    shift
        1 / (2τβ), with β the BDF's leading coefficient.
    expired
        The times of the solutions that no later step uses.
    """

    t: float
    elapsed: float
    past: tuple[float, ...]
    weights: tuple[float, ...]
    shift: float
    expired: tuple[float, ...]


def schedule(times: Floats, order: int) -> list[Step]:
    """Return the steps from times[-1] down to times[0]. They land on each of `times`."""
    pasts = _choose_pasts(times.tolist(), order)
    last_use = {used: t for t, past in pasts.items() for used in past}
    steps = []
    for t, past in pasts.items():
        slopes = slope_weights(np.array([t, *past]), t)
        expired = tuple(used for used in past if last_use[used] == t)
        steps.append(Step(t, times[-1] - t, past, tuple(slopes[1:]), -slopes[0] / 2, expired))
    return steps


def _choose_pasts(times: list[float], order: int) -> dict[float, tuple[float, ...]]:
    shortest = _shortest_step(times, order)
    reached, targets = times[-1:], times[:-1]
    pasts = {}
    while targets:
        length = reached[-1] - targets[-1]
        past = _spaced(reached, _SMALLEST_GAP * length, order)
        if len(past) < order and length > shortest:
            targets.append(reached[-1] - length / 2)
        else:
            reached.append(targets.pop())
            pasts[reached[-1]] = past
    return pasts


def _shortest_step(times: list[float], order: int) -> float:
    """The first step has order 1, so its error h² must stay well below τ^order."""
    first = times[-1] - times[-2]
    wanted = first / 64 * (len(times) - 1) ** (1 - order / 2)
    return max(wanted, 1e3 * float(np.spacing(max(abs(times[0]), abs(times[-1])))))


def _spaced(reached: list[float], gap: float, count: int) -> tuple[float, ...]:
    chosen = reached[-1:]
    for t in reversed(reached):
        if len(chosen) == count:
            break
        if t - chosen[-1] >= gap:
            chosen.append(t)
    return tuple(chosen)
