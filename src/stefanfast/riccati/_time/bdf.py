"""One step of a backward differentiation formula, on any grid. Time runs backwards."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stefanfast._linalg.lagrange import slope_weights, value_weights

Key = float | str | tuple[str, float]
"""Names a stored matrix. A time by itself names the solution X at that time."""

Terms = dict[Key, float]
"""A weighted sum of stored matrices."""


@dataclass(frozen=True)
class BdfStep:
    """One step, in which -X'(t) is replaced by 2 damping X(t) - Σ weights_j X(past_j).

    Attributes
    ----------
    t, elapsed
        The time that the step reaches, and its distance from the last of the user's times.
    earlier
        The times of earlier solutions, nearest first. The formula uses the first `order` of them,
        and estimates of its error use more.
    """

    t: float
    elapsed: float
    earlier: tuple[float, ...]
    order: int

    @property
    def past(self) -> tuple[float, ...]:
        """The times that the formula uses."""
        return self.earlier[: self.order]

    @property
    def length(self) -> float:
        """The distance from the nearest earlier solution."""
        return self.earlier[0] - self.t

    @property
    def damping(self) -> float:
        """1 / (2τβ), with β the formula's leading coefficient."""
        return -self.slope[self.t] / 2

    @property
    def history(self) -> dict[float, float]:
        """The weights of the earlier solutions."""
        return {t: self.slope[t] for t in self.past}

    @cached_property
    def slope(self) -> dict[float, float]:
        """The weights that give X'(t)."""
        nodes = self.t, *self.past
        return dict(zip(nodes, slope_weights(np.array(nodes), self.t).tolist(), strict=True))

    def value(self, t: float) -> dict[float, float]:
        """Return the weights that give X at a time within the step."""
        nodes = self.t, *self.past
        return dict(zip(nodes, value_weights(np.array(nodes), t).tolist(), strict=True))

    def at_order(self, order: int) -> "BdfStep":
        """Return the same step by another formula."""
        return replace(self, order=order)


@dataclass(frozen=True)
class InfiniteStep(BdfStep):
    """A step with no history and all but no damping, whose equation is the algebraic one.

    `elapsed` is the longest time constant of the system.
    """

    @cached_property
    def slope(self) -> dict[float, float]:
        return {self.t: -float(np.finfo(float).eps) / self.elapsed}


def solutions(weights: dict[float, float], minus: dict[float, float] | None = None) -> Terms:
    """Return a weighted sum of solutions, less another."""
    minus = minus or {}
    return {t: weights.get(t, 0.0) - minus.get(t, 0.0) for t in weights | minus}
