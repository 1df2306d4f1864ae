"""The front that the user wants, and a front's distance from it."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._plant.plant import Plant

_PROJECTIONS = 3


class WantedFront:
    """The zeros of `reference.level_set`, or of y less `reference.interface`."""

    def __init__(self, plant: Plant) -> None:
        reference, end = plant.case.reference, plant.case.time.end
        self.key = "reference.interface" if reference.level_set is None else "reference.level_set"
        self.settle = end / 10 if reference.settle is None else reference.settle
        self.tolerance = reference.tolerance or 1e-3 * plant.diameter
        self._plant = plant
        self._box = plant.mesh.points.min(axis=0), plant.mesh.points.max(axis=0)

        # A level set may rise towards either phase, and differently on each piece.
        corners = plant.mesh.points[plant.front.nodes]
        _, slopes = self._level(corners[None], np.zeros(1))
        agreement = (slopes[0] * plant.front.normals(corners)).sum(axis=1)
        self._signs = np.empty(len(corners))
        for piece, _ in plant.front.pieces:
            self._signs[piece] = 1.0 if agreement[piece].sum() >= 0 else -1.0

    def distance(self, corners: Floats, times: Floats) -> tuple[Floats, Floats]:
        """The distance d of each front node, and its derivative by that node's displacement.

        d is positive where there is less solid than wanted. `corners` is shaped (times, nodes, 2).
        """
        foot = corners
        for _ in range(_PROJECTIONS):
            foot = np.clip(foot, *self._box)
            height, normals = self._level(foot, times)
            foot = foot - height[..., None] * normals
        normals = normals * self._signs[:, None]
        distance = ((foot - corners) * normals).sum(axis=2)
        return distance, -(normals * self._plant.directions).sum(axis=2)

    def _level(self, points: Floats, times: Floats) -> tuple[Floats, Floats]:
        """The level set divided by the size of its gradient, and the gradient's direction."""
        slopes = np.empty_like(points)
        for axis, step in enumerate(1e-6 * self._plant.diameter * np.eye(2)):
            # A formula need not make sense outside the domain.
            ahead, behind = (np.clip(points + sign * step, *self._box) for sign in (1, -1))
            rise = self._value(ahead, times) - self._value(behind, times)
            slopes[..., axis] = rise / (ahead - behind)[..., axis]
        size = np.linalg.norm(slopes, axis=2)
        if not size.all():
            cause = "it is flat near the front, so it does not say where the front should be"
            raise self._plant.case._error(self.key, cause)
        return self._value(points, times) / size, slopes / size[..., None]

    def _value(self, points: Floats, times: Floats) -> Floats:
        reference = self._plant.case.reference
        x, y, t = points[..., 0], points[..., 1], times[:, None]
        if reference.level_set is not None:
            return reference.level_set(x, y, t)
        assert reference.interface is not None
        return y - reference.interface(x, y, t)


def wanted_front(plant: Plant) -> WantedFront | None:
    reference = plant.case.reference
    given = reference.interface is not None or reference.level_set is not None
    return WantedFront(plant) if given else None
