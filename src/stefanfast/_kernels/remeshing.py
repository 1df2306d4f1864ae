"""How far a moving mesh has deformed, and where points lie in it."""

from typing import Any

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.jit import inline, kernel


def shapes(points: Floats, triangles: Indices) -> tuple[Floats, Floats]:
    """Each triangle's quality, from 0 if it is flat to 1 if equilateral, and its longest side."""
    quality, squares = np.empty((2, len(triangles)))
    _shapes(quality, squares, points, triangles)
    return quality, np.sqrt(squares)


@kernel
def _shapes(quality: Floats, squares: Floats, points: Floats, triangles: Indices) -> None:
    for e in range(len(triangles)):
        i, j, m = triangles[e, 0], triangles[e, 1], triangles[e, 2]
        ax, ay = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1]
        bx, by = points[m, 0] - points[i, 0], points[m, 1] - points[i, 1]
        a, b, c = ax * ax + ay * ay, bx * bx + by * by, (ax - bx) ** 2 + (ay - by) ** 2
        quality[e] = 2 * 3**0.5 * (ax * by - ay * bx) / (a + b + c)
        squares[e] = max(a, b, c)


@inline
def _nearest(points: Floats, nodes: Any, x: float, y: float) -> Any:
    """The square of a point's distance from a triangle, and the basis functions at its foot."""
    i, j, m = nodes[0], nodes[1], nodes[2]
    px = points[i, 0] - x, points[j, 0] - x, points[m, 0] - x
    py = points[i, 1] - y, points[j, 1] - y, points[m, 1] - y
    w0, w1 = px[1] * py[2] - py[1] * px[2], px[2] * py[0] - py[2] * px[0]
    w2 = px[0] * py[1] - py[0] * px[1]
    if min(w0, w1, w2) >= 0:
        return 0.0, w1 / (w0 + w1 + w2), w2 / (w0 + w1 + w2)
    best, second, third = 1e300, 0.0, 0.0
    for a in range(3):
        b = (a + 1) % 3
        ex, ey = px[b] - px[a], py[b] - py[a]
        share = min(max(-(px[a] * ex + py[a] * ey) / (ex * ex + ey * ey), 0.0), 1.0)
        square = (px[a] + share * ex) ** 2 + (py[a] + share * ey) ** 2
        if square < best:
            best = square
            second = (1 - share) * (a == 1) + share * (b == 1)
            third = (1 - share) * (a == 2) + share * (b == 2)
    return best, second, third


def locate(points: Floats, triangles: Indices, places: Floats) -> tuple[Indices, Floats]:
    """The triangle that holds each place, or is nearest to it, and its basis functions there."""
    best, found = np.full(len(places), 1e300), np.zeros(len(places), np.int64)
    shares, order = np.zeros((len(places), 3)), np.argsort(places[:, 1])
    heights, corners = places[order, 1], points[triangles, 1]
    # First each triangle tries the places in its box, then those left over try every triangle.
    first = heights.searchsorted(corners.min(axis=1))
    last = heights.searchsorted(corners.max(axis=1), side="right")
    _locate(best, found, shares, points, triangles, places, order, first, last, False)
    left = np.flatnonzero(best > 0)
    first[:], last[:] = 0, len(left)
    _locate(best, found, shares, points, triangles, places, left, first, last, True)
    return found, shares


@kernel
def _locate(
    best: Floats,
    found: Indices,
    shares: Floats,
    points: Floats,
    triangles: Indices,
    places: Floats,
    tried: Indices,
    first: Indices,
    last: Indices,
    everywhere: bool,
) -> None:
    """Triangle e takes those of the places `tried[first[e] : last[e]]` to which it is nearest."""
    for e in range(len(triangles)):
        i, j, m = triangles[e, 0], triangles[e, 1], triangles[e, 2]
        x, y = (
            (points[i, 0], points[j, 0], points[m, 0]),
            (points[i, 1], points[j, 1], points[m, 1]),
        )
        for index in range(first[e], last[e]):
            p = tried[index]
            dx = max(min(x) - places[p, 0], places[p, 0] - max(x), 0.0)
            dy = max(min(y) - places[p, 1], places[p, 1] - max(y), 0.0)
            if (dx > 0 and not everywhere) or dx * dx + dy * dy >= best[p]:
                continue
            square, second, third = _nearest(points, (i, j, m), places[p, 0], places[p, 1])
            if square < best[p]:
                best[p], found[p] = square, e
                shares[p, 0], shares[p, 1], shares[p, 2] = 1 - second - third, second, third
