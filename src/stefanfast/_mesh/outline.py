"""The rectangle and its front, as both meshers take them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stefanfast._arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class RectangleOutline:
    """A rectangle with its lower left corner at the origin.

    Attributes
    ----------
    height
        The height of the top.
    bottom, top
        The ascending x of the vertices that these sides must have, the corners included.
    front
        The nodes of the front from left to right, shaped (nodes, 2).
    size, interface_size
        The element size at top and bottom, and on the front.
    """

    height: float
    bottom: Floats
    top: Floats
    front: Floats
    size: float
    interface_size: float


class Triangulation(NamedTuple):
    """What a mesher makes of an outline."""

    points: Floats
    triangles: Indices
    solid: Mask


def divisions(length: float, size: float) -> int:
    """Return the number of equal edges that are no longer than `size`, rounding noise aside."""
    return max(1, int(np.ceil(length / size - 1e-6)))


def arc_length(curve: Floats) -> Floats:
    """Return the distance along a polyline at each of its points."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(curve, axis=0).T))])


def evenly_along(curve: Floats, size: float) -> Floats:
    """Return the x of points at equal distances along a polyline, from end to end."""
    distance = arc_length(curve)
    stations = np.linspace(0, distance[-1], divisions(distance[-1], size) + 1)
    return np.interp(stations, distance, curve[:, 0])
