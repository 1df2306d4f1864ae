"""The view factor's kernel K between two places of the drawing, with shadows.

In the plane K = cos α cos β / (2 d), where no wall is in the way. Between two rings it is the
integral of cos α cos β / (π d²) round the axis, times both radii. The angles φ that a wall hides
are an interval of cos φ, and the integral over the others is exact.

A place is (x, y, the normal's x, the normal's y). A wall is a row of its two ends' coordinates.
"""

import math
from typing import Any

from stefanfast._arrays import Floats
from stefanfast._kernels.jit import inline

_MARGIN = 1e-6  # of a line of sight: its ends lie on walls, which must not hide them
_OVERLAP = 1e-9  # of two walls' shadows, so that rounding lets nothing through between them
_LEVEL = 1e-9  # a wall with a smaller slope is a flat ring
_NEAREST = 1e-14  # two places on one ring are this far apart, as a square and by the radius


@inline
def between_strips(here: Any, there: Any, walls: Floats) -> float:
    dx = there[0] - here[0]
    dy = there[1] - here[1]
    leaving = here[2] * dx + here[3] * dy
    arriving = -(there[2] * dx + there[3] * dy)
    if leaving <= 0 or arriving <= 0:
        return 0.0
    for w in range(len(walls)):
        ax = walls[w, 0] - here[0]
        ay = walls[w, 1] - here[1]
        bx = walls[w, 2] - here[0]
        by = walls[w, 3] - here[1]
        first_side = dx * ay - dy * ax
        second_side = dx * by - dy * bx
        if first_side * second_side <= 0 and first_side != second_side:
            share = (ax * by - ay * bx) / (second_side - first_side)
            if _MARGIN < share < 1 - _MARGIN:
                return 0.0
    square = dx * dx + dy * dy
    return leaving * arriving / (2 * square * math.sqrt(square))


@inline
def between_rings(here: Any, there: Any, walls: Floats, shadows: Floats) -> float:
    """`shadows` is room for an interval from each wall."""
    r1 = here[0]
    r2 = there[0]
    dz = there[1] - here[1]
    # d cos α and d cos β are linear in cos φ: their values at φ = 0, and their slopes.
    leaving = (here[2] * (r2 - r1) + here[3] * dz, here[2] * r2)
    arriving = (there[2] * (r1 - r2) - there[3] * dz, there[2] * r1)
    low, high = _facing(leaving, -1.0, 1.0)
    low, high = _facing(arriving, low, high)
    count = 0
    for w in range(len(walls)):
        if low >= high:
            break
        first, last = _shadow(r1, r2, here[1], dz, walls, w)
        if last <= low or first >= high:
            continue
        if first <= low:
            low = last
        elif last >= high:
            high = first
        else:
            _insert(shadows, count, first, last)
            count += 1
    if low >= high:
        return 0.0
    B = 2 * r1 * r2
    nearest = max((r2 - r1) ** 2 + dz * dz, _NEAREST * B)
    total = 0.0
    for k in range(count + 1):
        stop = min(shadows[k, 0], high) if k < count else high
        if stop > low:
            total += _integral(low, leaving, arriving, nearest, B)
            total -= _integral(stop, leaving, arriving, nearest, B)
        if k < count:
            low = max(low, shadows[k, 1])
    return max(total, 0.0) * B / math.pi


@inline
def _facing(cosine: Any, low: float, high: float) -> tuple[float, float]:
    """What is left of an interval of cos φ where a surface faces the other."""
    value, slope = cosine
    if slope > 0:
        return max(low, 1 - value / slope), high
    if slope < 0:
        return low, min(high, 1 - value / slope)
    return low, high if value > 0 else low


@inline
def _shadow(r1: float, r2: float, z1: float, dz: float, walls: Floats, w: int) -> Any:
    """The interval of cos φ that a wall hides. It lies beyond 1 if the wall hides nothing."""
    below = walls[w, 1] - z1
    above = walls[w, 3] - z1
    if max(below, above) < min(dz, 0.0) or min(below, above) > max(dz, 0.0):
        return 2.0, 2.0
    per_height = 1 / dz if dz != 0 else 1e200
    start = max(min(below * per_height, above * per_height), _MARGIN)
    stop = min(max(below * per_height, above * per_height), 1 - _MARGIN)
    if start > stop:
        return 2.0, 2.0
    radius = walls[w, 0]
    run = walls[w, 2] - radius
    if abs(above - below) <= _LEVEL * abs(run):
        one = _meeting(r1, r2, start, radius)
        other = _meeting(r1, r2, start, radius + run)
        return min(one, other) - _OVERLAP, max(one, other) + _OVERLAP
    slope = run / (above - below)
    one = _meeting(r1, r2, start, radius + slope * (start * dz - below))
    other = _meeting(r1, r2, stop, radius + slope * (stop * dz - below))
    first = min(one, other)
    last = max(one, other)
    # In between, the line of sight may graze the wall's cone.
    at_start = (radius - slope * below) ** 2 - r1 * r1
    at_stop = (radius + slope * (dz - below)) ** 2 - r2 * r2
    if at_start * at_stop > 0:
        share = 1 / (1 + math.sqrt(at_stop / at_start))
        if start < share < stop:
            grazing = _meeting(r1, r2, share, radius + slope * (share * dz - below))
            first = min(first, grazing)
            last = max(last, grazing)
    return first - _OVERLAP, last + _OVERLAP


@inline
def _meeting(r1: float, r2: float, share: float, radius: float) -> float:
    """The cos φ at which the line of sight has this radius, after this share of its way."""
    near = (1 - share) * r1
    far = share * r2
    return (radius * radius - near * near - far * far) / (2 * near * far)


@inline
def _insert(shadows: Floats, count: int, first: float, last: float) -> None:
    """Keep the intervals in the order of their starts."""
    k = count
    while k > 0 and shadows[k - 1, 0] > first:
        shadows[k, 0] = shadows[k - 1, 0]
        shadows[k, 1] = shadows[k - 1, 1]
        k -= 1
    shadows[k, 0] = first
    shadows[k, 1] = last


@inline
def _integral(c: float, leaving: Any, arriving: Any, nearest: float, B: float) -> float:
    """∫ cos α cos β / d² dφ from 0 to the angle whose cosine is c. d² = nearest + B (1 - cos φ)."""
    if c >= 1:
        return 0.0
    farthest = nearest + 2 * B
    product = nearest * farthest
    sine = math.sqrt((1 - c) * (1 + c))
    of_inverse = 2 * math.atan2(math.sqrt(farthest * (1 - c)), math.sqrt(nearest * (1 + c)))
    of_inverse /= math.sqrt(product)
    of_square = (B * sine / (nearest + B * (1 - c)) + (nearest + B) * of_inverse) / product
    # Each of d cos α and d cos β is u - v d².
    v1 = leaving[1] / B
    v2 = arriving[1] / B
    u1 = leaving[0] + v1 * nearest
    u2 = arriving[0] + v2 * nearest
    return u1 * u2 * of_square - (u1 * v2 + u2 * v1) * of_inverse + v1 * v2 * math.acos(c)
