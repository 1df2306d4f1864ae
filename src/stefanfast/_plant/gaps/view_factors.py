"""The integrals of the kernel K over pairs of facets, by an adaptive rule on threads.

With s and t running from 0 to 1 along the two facets, a pair's moments are ∬ K times 1, s, t, s²,
st and t². The first is the view factor times the area that it is from. No pair depends on another,
so the result is the same on any number of threads.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numba
import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.jit import Flag, inline, kernel
from stefanfast._mesh.plane import edge_lengths
from stefanfast._plant.gaps.options import GAPS
from stefanfast._plant.gaps.sight import between_rings, between_strips

_DEEPEST = 26  # halvings of a cell
_CROWDED = 2.5  # a cell is halved while its two sides sum to this times their distance
_ROWS_A_TASK = 8


def _rules() -> Floats:
    """s, t and the weights of two rules: Gauss's, and one of third degree that checks it.

    The second has its points close to the corners, where it notices the edge of a shadow.
    """
    nodes, weights = np.polynomial.legendre.leggauss(3)
    gauss = [[nodes[i], nodes[j], weights[i] * weights[j] / 4, 0] for i, j in np.ndindex(3, 3)]
    reach = 0.99
    corners = [[s, t, 0, 1 / (12 * reach**2)] for s in (-reach, reach) for t in (-reach, reach)]
    rules = np.array(gauss + corners)
    rules[4, 3] = 1 - rules[:, 3].sum()
    rules[:, :2] = (1 + rules[:, :2]) / 2
    return rules


class Views(NamedTuple):
    """The pairs of facets that see each other, each once, and their moments."""

    first: Indices
    second: Indices
    moments: Floats


def areas_of(ends: Floats, axisymmetric: bool) -> Floats:
    """For a unit of depth, or for one radian of a ring."""
    return edge_lengths(ends) * (ends[..., 0].mean(axis=1) if axisymmetric else 1.0)


def views_between(ends: Floats, sources: int, walls: Floats, axisymmetric: bool) -> Views:
    """What each of the first `sources` facets sees of itself and of all later ones.

    The facets, and the `walls` that cast shadows, are shaped (segments, 2, 2). A facet looks to
    its right. NUMBA_NUM_THREADS sets the number of threads.
    """
    areas = areas_of(ends, axisymmetric)
    facets = np.ascontiguousarray(ends).reshape(-1, 4)
    # Long walls come first, since they most often hide everything.
    walls = walls[np.argsort(-edge_lengths(walls), kind="stable")].reshape(-1, 4)
    data = facets, GAPS.tolerance * areas, walls, _rules(), axisymmetric or None

    def from_rows(start: int) -> Views:
        moments = np.zeros((min(_ROWS_A_TASK, sources - start), len(facets), 6))
        _integrate(moments, start, *data)
        rows, columns = np.nonzero(moments[..., 0] > GAPS.unseen * areas)
        return Views(start + rows, columns, moments[rows, columns])

    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:  # type: ignore[attr-defined]
        parts = list(pool.map(from_rows, range(0, sources, _ROWS_A_TASK)))
    return Views(*map(np.concatenate, zip(*parts, strict=True)))


@kernel
def _integrate(
    out: Floats,
    start: int,
    facets: Floats,
    allowed: Floats,
    walls: Floats,
    rules: Floats,
    rings: Flag,
) -> None:
    """Fill in the moments of the facets from `start` on, with themselves and the later ones."""
    between = np.empty_like(walls)
    shadows = np.empty((len(walls), 2))
    values = np.empty(len(rules))
    # A stack of the cells still to do: where s and t start, their widths, and the halvings so far.
    cells = np.empty((_DEEPEST + 2, 5))
    for i in range(start, start + len(out)):
        one = _frame(facets, i)
        for j in range(i, len(facets)):
            other = _frame(facets, j)
            near = between[: _select(between, walls, one, other, rings)]
            _set(cells, 0, (0.0, 0.0, 1.0, 1.0, 0.0))
            waiting = 1
            while waiting:
                waiting -= 1
                s = cells[waiting, 0]
                t = cells[waiting, 1]
                ds = cells[waiting, 2]
                dt = cells[waiting, 3]
                depth = cells[waiting, 4]
                size = ds * one[4] * dt * other[4]
                error = 0.0
                largest = 0.0
                for q in range(len(rules)):
                    here = _place(one, s + ds * rules[q, 0])
                    there = _place(other, t + dt * rules[q, 1])
                    if rings is None:
                        values[q] = size * between_strips(here, there, near)
                    else:
                        values[q] = size * between_rings(here, there, near, shadows)
                    error += values[q] * (rules[q, 2] - rules[q, 3])
                    largest = max(largest, values[q])
                if largest == 0:
                    continue
                rough = abs(error) > min(allowed[i], allowed[j])
                if depth == _DEEPEST or not (rough or _crowded(one, other, s, t, ds, dt)):
                    _add_moments(out[i - start, j], values, rules, s, t, ds, dt)
                    continue
                if ds * one[4] > dt * other[4]:
                    _set(cells, waiting, (s, t, ds / 2, dt, depth + 1))
                    _set(cells, waiting + 1, (s + ds / 2, t, ds / 2, dt, depth + 1))
                else:
                    _set(cells, waiting, (s, t, ds, dt / 2, depth + 1))
                    _set(cells, waiting + 1, (s, t + dt / 2, ds, dt / 2, depth + 1))
                waiting += 2


@inline
def _frame(facets: Floats, i: int) -> Any:
    """A facet's start, the step to its end, its length, and its normal."""
    dx = facets[i, 2] - facets[i, 0]
    dy = facets[i, 3] - facets[i, 1]
    length = math.sqrt(dx * dx + dy * dy)
    return facets[i, 0], facets[i, 1], dx, dy, length, dy / length, -dx / length


@inline
def _place(frame: Any, share: float) -> Any:
    return frame[0] + share * frame[2], frame[1] + share * frame[3], frame[5], frame[6]


@inline
def _set(cells: Floats, row: int, cell: Any) -> None:
    for column in range(5):
        cells[row, column] = cell[column]


@inline
def _select(out: Floats, walls: Floats, one: Any, other: Any, rings: Flag) -> int:
    """Copy the walls that reach into the box round two facets, and return how many there are."""
    left = min(one[0], one[0] + one[2], other[0], other[0] + other[2]) if rings is None else 0.0
    right = max(one[0], one[0] + one[2], other[0], other[0] + other[2])
    low = min(one[1], one[1] + one[3], other[1], other[1] + other[3])
    high = max(one[1], one[1] + one[3], other[1], other[1] + other[3])
    count = 0
    for w in range(len(walls)):
        across = max(walls[w, 0], walls[w, 2]) > left and min(walls[w, 0], walls[w, 2]) < right
        if across and max(walls[w, 1], walls[w, 3]) > low and min(walls[w, 1], walls[w, 3]) < high:
            for column in range(4):
                out[count, column] = walls[w, column]
            count += 1
    return count


@inline
def _crowded(one: Any, other: Any, s: float, t: float, ds: float, dt: float) -> bool:
    """Whether K may have a ridge between the rule's points, as it has across a narrow gap."""
    here = _place(one, s + ds / 2)
    there = _place(other, t + dt / 2)
    if here[2] * there[2] + here[3] * there[3] > -0.5:
        return False
    distance = math.sqrt((there[0] - here[0]) ** 2 + (there[1] - here[1]) ** 2)
    return bool(ds * one[4] + dt * other[4] > _CROWDED * distance)


@inline
def _add_moments(
    out: Floats, values: Floats, rules: Floats, s0: float, t0: float, ds: float, dt: float
) -> None:
    for q in range(len(rules)):
        value = values[q] * rules[q, 2]
        s = s0 + ds * rules[q, 0]
        t = t0 + dt * rules[q, 1]
        out[0] += value
        out[1] += value * s
        out[2] += value * t
        out[3] += value * s * s
        out[4] += value * s * t
        out[5] += value * t * t
