"""Laplace's smoothing of a mesh, kept from making any node's worst triangle worse.

Gmsh's own would take a third of its time for a mesh.
"""

from typing import Any

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.jit import inline, kernel

_HALVINGS = 3  # of a move that does not help


def smoothed(points: Floats, triangles: Indices, fixed: int) -> Floats:
    """The points, with all but the first `fixed` moved. The triangles are counter-clockwise."""
    corners = np.argsort(triangles, axis=None, kind="stable")
    starts = triangles.take(corners).searchsorted(np.arange(len(points) + 1))
    opposite = triangles[corners[:, None] // 3, (corners[:, None] + np.arange(1, 3)) % 3]
    moved = points.copy()
    _sweep(moved, opposite, starts, fixed)
    return moved


@kernel
def _sweep(points: Floats, opposite: Indices, starts: Indices, fixed: int) -> None:
    """The edges round node i are `opposite[starts[i] : starts[i + 1]]`."""
    for node in range(fixed, len(points)):
        ring = opposite[starts[node] : starts[node + 1]]
        x, y = points[node, 0], points[node, 1]
        dx, dy = 0.0, 0.0
        for edge in range(len(ring)):
            dx += (points[ring[edge, 0], 0] - x) / len(ring)
            dy += (points[ring[edge, 0], 1] - y) / len(ring)
        before = _worst(points, ring, x, y)
        for _ in range(_HALVINGS):
            if _worst(points, ring, x + dx, y + dy) > before:
                points[node, 0], points[node, 1] = x + dx, y + dy
                break
            dx, dy = dx / 2, dy / 2


@inline
def _worst(points: Floats, ring: Any, x: float, y: float) -> float:
    """The least quality of the triangles from a place to the ring's edges."""
    worst = 1.0
    for edge in range(len(ring)):
        i, j = ring[edge, 0], ring[edge, 1]
        ax, ay = points[i, 0] - x, points[i, 1] - y
        bx, by = points[j, 0] - x, points[j, 1] - y
        squares = ax * ax + ay * ay + bx * bx + by * by + (ax - bx) ** 2 + (ay - by) ** 2
        worst = min(worst, (ax * by - ay * bx) / squares)
    return worst
