"""The temperature at a point or along a place, as a weighted sum over nodes that move."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Sensor
from stefanfast._plant.body import Body
from stefanfast._plant.patches import Patch, at_ends


class NodalSum(NamedTuple):
    """Some triangles, with a row of their nodes and a row of weights for each."""

    triangles: Indices
    nodes: Indices
    weights: Floats


class Probe(ABC):
    """A thermometer without lag or error."""

    @abstractmethod
    def weights(self, points: Floats) -> NodalSum:
        """With the nodes at these positions."""

    def value(self, points: Floats, theta: Floats) -> float:
        _, nodes, weights = self.weights(points)
        return float(np.vdot(weights, theta[nodes]))


def barycentric(corners: Floats, point: Floats) -> Floats:
    """The basis functions of triangles, whose corners are shaped (..., 3, 2), at a point."""
    a = corners.take((1, 2, 0), axis=-2) - point
    b = a.take((1, 2, 0), axis=-2)
    areas = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return areas / areas.sum(axis=-1, keepdims=True)


def holder(points: Floats, triangles: Indices, at: Floats) -> tuple[int, Floats]:
    """The triangle that holds a point, or is least far from it, and its basis functions there."""
    # `barycentric` with a row for each corner, since NumPy is slow along a short last axis.
    x, y = (points - at).T.take(triangles.T[[1, 2, 0, 1]], axis=1)
    areas = x[:3] * y[1:] - y[:3] * x[1:]
    shares = areas / areas.sum(axis=0)
    triangle = int(shares.min(axis=0).argmax())
    return triangle, shares[:, triangle].copy()


class PointProbe(Probe):
    """One that is `confined` stays in the region in which it was drawn. With contacts all do.

    Attributes
    ----------
    nodes
        All that it may ever weigh, in ascending order.
    """

    def __init__(self, body: Body, at: tuple[float, float], confined: bool = False) -> None:
        mesh = body.mesh
        self._at = np.array(at, dtype=float)
        self._rows = np.arange(len(mesh.triangles))
        if confined or mesh.originals is not None:
            drawn = mesh.drawn or mesh
            label = drawn.labels[holder(drawn.points, drawn.triangles, self._at)[0]]
            self._rows = np.flatnonzero(mesh.labels == label)
        self._triangles = mesh.triangles[self._rows]
        self._last = 0

    @property
    def nodes(self) -> Indices:
        return np.unique(self._triangles)

    def weights(self, points: Floats) -> NodalSum:
        shares = barycentric(points[self._triangles[self._last]], self._at)
        if shares.min() < -1e-9:
            self._last, shares = holder(points, self._triangles, self._at)
        return NodalSum(self._rows[[self._last]], self._triangles[[self._last]], shares[None])


class MeanProbe(Probe):
    """The mean over a patch of the boundary, on some of its `nodes`."""

    def __init__(self, body: Body, patch: Patch) -> None:
        self._patch = patch
        self._owners = body.elements.owners(patch.edges)
        self._axisymmetric = body.elements.axisymmetric
        self._diameter = body.diameter
        self.nodes = np.unique(patch.edges)

    def weights(self, points: Floats) -> NodalSum:
        _, shares, weights = self._patch.quadrature(points, self._axisymmetric)
        if not weights.sum() > 1e-9 * self._diameter * self._patch.lengths(points).sum():
            _, shares, weights = self._patch.quadrature(points, False)  # the axis has no surface
        return NodalSum(self._owners, self._patch.edges, at_ends(shares, weights) / weights.sum())


def probe_of(body: Body, sensor: Sensor, confined: bool = False) -> PointProbe | MeanProbe:
    if sensor.on is not None:
        return MeanProbe(body, body.outline.patch(sensor.on, sensor.x, sensor.y))
    assert sensor.at is not None
    return PointProbe(body, sensor.at, confined)


def by_front(
    slopes: Floats, found: NodalSum, front: Indices, directions: Floats, welded: Indices
) -> Floats:
    """The derivatives of a sum by the front's displacements, from ∇θ in each of its triangles.

    Where a front node or its twin moves by δp, the temperature at its old place changes by -∇θ·δp.
    """
    moved = np.zeros((len(welded), 2))
    np.add.at(moved, welded[found.nodes], found.weights[..., None] * slopes[:, None])
    return -np.vecdot(moved[front], directions)
