"""The reference's commands as straight ramps between few breakpoints."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats

_SUBDIVISIONS = 2  # of each of the reference's steps, before any refinement
_SAMPLING_SHARE = 0.1  # of the tolerance; the choice of breakpoints has the rest
_SHORTEST_RAMP = 1e-6  # of the horizon: a jump becomes a ramp this short
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Limits:
    """The bounds and the largest rate of each input. One that is not set is infinite."""

    lowest: Floats
    highest: Floats
    rate: Floats


@dataclass(frozen=True, eq=False)
class Recipe:
    """Breakpoints that all inputs share, and how far each input may lie from its command."""

    t: Floats
    input: Floats
    tolerance: Floats


def fit_recipe(
    command: Callable[[float], Floats], steps: Floats, limits: Limits, share: float
) -> Recipe:
    """Follow a command within a share of each input's range. `steps` are times that resolve it.

    The breakpoints lie on the command. So every ramp keeps to the bounds, and is no steeper than
    the command is somewhere along it.
    """

    def bounded(times: Floats) -> Floats:
        return np.clip([command(float(t)) for t in times], limits.lowest, limits.highest)

    fine = np.arange(_SUBDIVISIONS * (len(steps) - 1) + 1) / _SUBDIVISIONS
    t: Floats = np.interp(fine, np.arange(len(steps)), steps)
    u = bounded(t)
    tolerance = share * np.ptp(u, axis=0) + _ROUNDING * np.abs(u).max(axis=0)
    t, u = _refined(bounded, t, u, _SAMPLING_SHARE * tolerance / 2)
    t, u = _at_most_at_the_rate(t, u, limits.rate)
    kept = [0]
    while kept[-1] < len(t) - 1:
        first = kept[-1]
        kept.append(first + _reach(t[first:], u[first:], (1 - _SAMPLING_SHARE) * tolerance))
    return Recipe(t[kept], u[kept], tolerance)


def _refined(
    command: Callable[[Floats], Floats], t: Floats, u: Floats, tolerance: Floats
) -> tuple[Floats, Floats]:
    """Cut every interval in three, and again those where the command is not straight.

    One point in the middle would not see an inflection.
    """
    thirds = np.array([1, 2]) / 3
    doubtful = np.arange(len(t) - 1)
    while len(doubtful := doubtful[np.diff(t)[doubtful] > _SHORTEST_RAMP * t[-1]]):
        left, share = np.repeat(doubtful, 2), np.tile(thirds, len(doubtful))
        times = t[left] + share * (t[left + 1] - t[left])
        values = command(times)
        straight = u[left] + share[:, None] * (u[left + 1] - u[left])
        bent = (np.abs(values - straight) > tolerance).reshape(len(doubtful), -1).any(axis=1)
        t, u = np.insert(t, left + 1, times), np.insert(u, left + 1, values, axis=0)
        firsts = (doubtful + 2 * np.arange(len(doubtful)))[bent]
        doubtful = (firsts[:, None] + np.arange(3)).ravel()
    return t, u


def _at_most_at_the_rate(t: Floats, u: Floats, rate: Floats) -> tuple[Floats, Floats]:
    """What heaters that follow the polygon as fast as they may do, with the times they catch up."""
    if (np.abs(np.diff(u, axis=0)) <= rate * np.diff(t)[:, None]).all():
        return t, u
    rows = [(t[0], u[0])]
    for k in range(1, len(t)):
        slope = (u[k] - u[k - 1]) / (t[k] - t[k - 1])
        behind = u[k - 1] - rows[-1][1]
        with np.errstate(divide="ignore", invalid="ignore"):
            caught = t[k - 1] + np.abs(behind) / (rate - np.sign(behind) * slope)
        for time in [*np.unique(caught[(t[k - 1] < caught) & (caught < t[k])]), t[k]]:
            before, last = rows[-1]
            reach = rate * (time - before)
            rows.append((time, np.clip(u[k] - slope * (t[k] - time), last - reach, last + reach)))
    return np.array([row[0] for row in rows]), np.array([row[1] for row in rows])


def _reach(t: Floats, u: Floats, tolerance: Floats) -> int:
    """The last point to which a ramp from the first passes all between within the tolerance."""
    length = 64
    while True:
        spans, rises = (t[1:length] - t[0])[:, None], u[1:length] - u[0]
        least = np.maximum.accumulate((rises - tolerance) / spans)
        most = np.minimum.accumulate((rises + tolerance) / spans)
        if length >= len(t) or (least[-1] > most[-1]).any():
            fits = ((least <= rises / spans) & (rises / spans <= most)).all(axis=1)
            return int(np.flatnonzero(fits)[-1]) + 1
        length *= 4
