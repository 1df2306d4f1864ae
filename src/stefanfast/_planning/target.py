"""The front that the user wants, and a front's distance from it."""

import numpy as np
import scipy

from stefanfast._arrays import Floats
from stefanfast._case import Case, case_error
from stefanfast._plant.plant import Plant

_MOST_PROJECTIONS = 30
_WITHIN = 0.05  # of the domain


class TargetFront:
    """The zeros of `reference.level_set`, or of y less `reference.interface`."""

    def __init__(self, plant: Plant, start: float = 0.0) -> None:
        """`start` is the first time of the plant's mesh."""
        reference, end = plant.case.reference, plant.case.time.end
        self.key = "reference.interface" if reference.level_set is None else "reference.level_set"
        self.settle = end / 10 if reference.settle is None else reference.settle
        self.tolerance = reference.tolerance or 1e-3 * plant.diameter
        self._plant = plant
        self._box = plant.mesh.points.min(axis=0), plant.mesh.points.max(axis=0)

        # A level set may rise towards either phase, and differently on each piece.
        corners = plant.mesh.points[plant.front.nodes]
        _, slopes = self._level(corners[None], np.array([start]))
        agreement = (slopes[0] * plant.front.normals(corners)).sum(axis=1)
        self._signs = np.empty(len(corners))
        for piece, _ in plant.front.pieces:
            self._signs[piece] = 1.0 if agreement[piece].sum() >= 0 else -1.0

    def on(self, plant: Plant, start: float) -> "TargetFront":
        """The same target for a mesh that starts at that time."""
        return self if plant is self._plant else TargetFront(plant, start)

    def distance(self, corners: Floats, times: Floats) -> tuple[Floats, Floats]:
        """The distance d of each front node, and its derivative by that node's displacement.

        d is positive where there is less solid than wanted. `corners` is shaped (times, nodes, 2).
        """
        foot, reach = corners, 0.2 * self._plant.diameter
        for _ in range(_MOST_PROJECTIONS):
            height, normals = self._level(start := np.clip(foot, *self._box), times)
            if np.abs(height).max(initial=0.0) < 1e-9 * self._plant.diameter:
                break
            # Newton's method, held back for level sets that flatten, as tanh does.
            foot, reach = start - np.clip(height, -reach, reach)[..., None] * normals, 0.85 * reach
        foot = start - height[..., None] * normals
        normals = normals * self._signs[:, None]
        distance = ((foot - corners) * normals).sum(axis=2)
        return distance, -(normals * self._plant.directions).sum(axis=2)

    def lacking(self, times: Floats) -> Floats:
        """`distance` for a charge of one phase, whose front is taken to lie where it would form.

        That is the top of a solid and the foot of a melt. A level set does not say which side is
        solid, so the shallower of its sides is taken to be missing.
        """
        case = self._plant.case
        mesh = self._plant.mesh
        points = mesh.points[np.unique(mesh.triangles[mesh.charge])]
        levels = wanted_level(case, np.broadcast_to(points, (len(times), *points.shape)), times)
        if case.reference.level_set is None:
            return -(levels.max(axis=1) if mesh.solid.any() else levels.min(axis=1))
        depths = np.zeros(len(times))
        for row, below in enumerate(levels < 0):
            if below.any() and not below.all():
                apart = scipy.spatial.distance.cdist(points[below], points[~below])
                depths[row] = min(apart.min(axis=axis).max() for axis in (0, 1))
        return -depths if mesh.solid.any() else depths

    def is_lost(self, t: float) -> bool:
        """Whether the charge is of one phase, though the wanted front lies well within it."""
        mesh = self._plant.mesh
        if mesh.front:
            return False
        inwards = -1.0 if mesh.solid.any() else 1.0
        return bool(inwards * self.lacking(np.array([t]))[0] > _WITHIN * self._plant.diameter)

    def _level(self, points: Floats, times: Floats) -> tuple[Floats, Floats]:
        """The level set divided by the size of its gradient, and the gradient's direction."""
        slopes, case = np.empty_like(points), self._plant.case
        for axis, step in enumerate(1e-6 * self._plant.diameter * np.eye(2)):
            # A formula need not make sense outside the domain.
            ahead, behind = (np.clip(points + sign * step, *self._box) for sign in (1, -1))
            rise = wanted_level(case, ahead, times) - wanted_level(case, behind, times)
            slopes[..., axis] = rise / (ahead - behind)[..., axis]
        size = np.linalg.norm(slopes, axis=2)
        if not size.all():
            cause = "it is flat near the front, so it does not say where the front should be"
            raise case_error(case, self.key, cause)
        return wanted_level(case, points, times) / size, slopes / size[..., None]


def wanted_level(case: Case, points: Floats, times: Floats) -> Floats:
    """What is zero on the wanted front, at points shaped (times, points, 2)."""
    reference = case.reference
    x, y, t = points[..., 0], points[..., 1], times[:, None]
    if reference.level_set is not None:
        return reference.level_set(x, y, t)
    assert reference.interface is not None
    return y - reference.interface(x, y, t)


class HeldFront:
    """The front where it starts, with distances measured along the nodes' directions."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self.settle = plant, plant.case.time.end / 10

    def on(self, plant: Plant, start: float) -> "HeldFront":
        """A front that is held keeps its mesh."""
        assert plant is self._plant
        return self

    def distance(self, corners: Floats, times: Floats) -> tuple[Floats, Floats]:
        start = self._plant.mesh.points[self._plant.front.nodes]
        distance = ((start - corners) * self._plant.directions).sum(axis=2)
        return distance, np.full_like(distance, -1.0)


AnyTarget = TargetFront | HeldFront


def target_front(plant: Plant) -> TargetFront | None:
    reference = plant.case.reference
    given = reference.interface is not None or reference.level_set is not None
    return TargetFront(plant) if given else None
