"""Small least-squares problems with bounds and linear inequalities, solved by DAQP."""

from collections.abc import Sequence
from typing import NamedTuple

import daqp
import numpy as np
from scipy.linalg import solve_triangular

from stefanfast._arrays import Floats, Indices
from stefanfast._errors import ComputationError

_SOLVED = 1  # DAQP's exit flag
_EQUALITY = 5  # and its mark for a row
_EXACT = 1e-11  # by which a row of length 1 may be broken, if b has length 1
_SLACK = 1e-5  # by which an elastic row may pass its group's excess without being added
_EASING = 100.0 ** -np.arange(6)


class Band(NamedTuple):
    """low ≤ rows x ≤ high. A limit may be infinite."""

    rows: Floats
    low: Floats
    high: Floats


class Elastic(NamedTuple):
    """rows x + offsets ≤ 0, at a price: the square of a group's largest excess, times a weight."""

    rows: Floats
    offsets: Floats
    groups: Indices
    weights: Floats

    def excess(self, x: Floats) -> Floats:
        """The largest in each group, which is negative if all its rows have room."""
        return largest_by_group(self.rows @ x + self.offsets, self.groups, len(self.weights))


def largest_by_group(values: Floats, groups: Indices, count: int) -> Floats:
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, groups, values)
    return largest


def constrained_least_squares(
    R: Floats,
    b: Floats,
    low: Floats,
    high: Floats,
    band: Band | None = None,
    elastic: Sequence[Elastic] = (),
) -> Floats:
    """Minimise |R x - b|² and the elastic rows' price, with low ≤ x ≤ high and in the band.

    R is upper triangular and regular. Few elastic rows matter, so each round adds the worst of
    every group that the round before has broken.
    """
    hard = Band(np.eye(len(b)), low, high)
    if band is not None:
        hard = Band(*(np.concatenate(pair) for pair in zip(hard, band, strict=True)))
    soft = _joined(elastic, len(b))
    chosen = np.zeros(len(soft.rows), bool)
    while True:
        working = Elastic(
            soft.rows[chosen], soft.offsets[chosen], soft.groups[chosen], soft.weights
        )
        x = np.clip(_solved(R, b, hard, working), low, high)
        values = soft.rows @ x + soft.offsets
        worst = values == soft.excess(x)[soft.groups]
        allowed = np.where(soft.weights > 0, working.excess(x).clip(0) + _SLACK, np.inf)
        broken = worst & (values > allowed[soft.groups])
        if not broken.any():
            return x
        chosen |= broken


def _joined(parts: Sequence[Elastic], unknowns: int) -> Elastic:
    none = Elastic(np.empty((0, unknowns)), np.empty(0), np.empty(0, int), np.empty(0))
    firsts = np.cumsum([0, *(len(part.weights) for part in parts)])
    numbered = [
        Elastic(part.rows, part.offsets, part.groups + first, part.weights)
        for part, first in zip(parts, firsts, strict=False)
    ]
    return Elastic(*map(np.concatenate, zip(none, *numbered, strict=True)))


def _solved(R: Floats, b: Floats, hard: Band, soft: Elastic) -> Floats:
    """With y = R x - b and an unknown for each group's excess, it is the shortest feasible vector.

    Rows that contradict each other are all but dependent if their excesses are very dear, and DAQP
    then gives up. All prices are eased alike until it does not.
    """
    unit = np.linalg.norm(b) or 1.0
    bounded = np.isfinite(hard.low) | np.isfinite(hard.high)
    G = solve_triangular(R, np.vstack([hard.rows[bounded], soft.rows]).T, trans="T").T
    low = np.append(hard.low[bounded], np.full(len(soft.rows), -np.inf))
    high = np.append(hard.high[bounded], -soft.offsets)
    groups, places = np.unique(soft.groups, return_inverse=True)
    prices = np.zeros((len(G), len(groups)))
    prices[np.arange(bounded.sum(), len(G)), places] = -(soft.weights[soft.groups] ** -0.5)
    size = len(b) + len(groups)
    kinds = np.where(low == high, _EQUALITY, 0).astype(np.intc)
    for easing in _EASING:
        rows = np.ascontiguousarray(np.hstack([G, prices / np.sqrt(easing)]))
        lengths = np.linalg.norm(rows, axis=1)
        limits = [(limit - G @ b) / (unit * lengths) for limit in (high, low)]
        problem = np.eye(size), np.zeros(size), rows / lengths[:, None], *limits, kinds.copy()
        y, _, flag, _ = daqp.solve(*problem, primal_tol=_EXACT, iter_limit=50 * len(G) + 100)
        # DAQP calls a problem with NaN solved.
        if flag == _SOLVED and np.isfinite(y).all():
            return solve_triangular(R, b + unit * y[: len(b)])
    raise ComputationError(f"the plan's quadratic program has no solution (DAQP's flag {flag})")
