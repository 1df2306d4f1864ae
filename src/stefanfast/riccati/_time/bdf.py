"""Which BDF steps to take, and with which coefficients.

Time runs backwards, from the last of the user's times to the first. A step reaches back to
earlier solutions that are spaced about as widely as the step is long. Where there are too few, or
the step is long beside the time elapsed, it is halved. That gives the start-up, whose steps double
from a very short first one, and keeps high orders stable where a grid turns coarse at once.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._linalg.lagrange import slope_weights
from stefanfast.riccati._options import BDF


@dataclass(frozen=True)
class Step:
    """One step, in which -X'(t) is replaced by 2 damping X(t) - Σ weights_j X(past_j).

    Attributes
    ----------
    t, elapsed
        The time that the step reaches, and its distance from the last of the user's times.
    past, weights
        The times of the solutions that it uses, nearest first, and their coefficients.
    damping
        1 / (2τβ), with β the BDF's leading coefficient.
    expired
        The times of the solutions that no later step uses.
    """

    t: float
    elapsed: float
    past: tuple[float, ...]
    weights: tuple[float, ...]
    damping: float
    expired: tuple[float, ...]

    @classmethod
    def to(
        cls, t: float, elapsed: float, past: tuple[float, ...], expired: tuple[float, ...]
    ) -> "Step":
        """Return the step to t that uses the solutions at `past`."""
        slopes = slope_weights(np.array([t, *past]), t)
        return cls(t, elapsed, past, tuple(slopes[1:]), -slopes[0] / 2, expired)

    def solvable(self, along_inputs: Callable[[float], Floats]) -> "Step":
        """Return this step, at a lower order if it would make X negative.

        Feedback can make X collapse far faster than a step, as it does with a large terminal
        cost. A high order then extrapolates to a negative history, from which the solution does
        not exist or blows up. `along_inputs` gives Bᵀ X B at a past time.
        """
        if len(self.past) == 1:
            return self
        history = np.tensordot(self.weights, [along_inputs(t) for t in self.past], 1)
        values = np.linalg.eigvalsh(history)
        if values[0] > -BDF.negative_history * (self.damping**2 / 100 + values[-1]):
            return self
        return Step.to(self.t, self.elapsed, self.past[:-1], self.expired).solvable(along_inputs)


def schedule(times: Floats, order: int, collapse: float, tolerance: float) -> list[Step]:
    """Return the steps from times[-1] down to times[0]. They land on each of `times`.

    `collapse` is the rate at which feedback shrinks the terminal cost.
    """
    pasts = _choose_pasts(times.tolist(), order, collapse, tolerance)
    last_use = {used: t for t, past in pasts.items() for used in past}
    return [
        Step.to(t, times[-1] - t, past, tuple(used for used in past if last_use[used] == t))
        for t, past in pasts.items()
    ]


def _choose_pasts(
    times: list[float], order: int, collapse: float, tolerance: float
) -> dict[float, tuple[float, ...]]:
    shortest = _shortest_step(times, order, collapse, tolerance)
    has_layer = order > 1 and collapse * (times[-1] - times[-2]) > 1
    steps_to_double = BDF.steps_in_layer if has_layer else order - 1
    reached, targets = times[-1:], times[:-1]
    pasts = {}
    while targets:
        length = reached[-1] - targets[-1]
        past = _spaced(reached, BDF.smallest_gap * length, order)
        sudden = (steps_to_double - 0.1) * length > times[-1] - reached[-1]
        if (len(past) < order or sudden) and length > shortest:
            targets.append(reached[-1] - length / 2)
        else:
            reached.append(targets.pop())
            pasts[reached[-1]] = past
    return pasts


def _shortest_step(times: list[float], order: int, collapse: float, tolerance: float) -> float:
    """The first step has order 1, so its error h² must stay well below τ^order.

    It need not be below the tolerance, and in a stiff system very short steps take a wide basis.
    """
    first = min(times[-1] - times[-2], 1 / collapse if collapse else np.inf)
    wanted = first * max((len(times) - 1) ** (1 - order / 2), min(200 * tolerance**0.5, 1)) / 64
    return max(wanted, 1e3 * float(np.spacing(max(abs(times[0]), abs(times[-1])))))


def _spaced(reached: list[float], gap: float, count: int) -> tuple[float, ...]:
    chosen = reached[-1:]
    for t in reversed(reached):
        if len(chosen) == count:
            break
        if t - chosen[-1] >= gap:
            chosen.append(t)
    return tuple(chosen)
