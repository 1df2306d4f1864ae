"""The temperature at a point or along a place, as a weighted sum over nodes that move."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Sensor
from stefanfast._kernels.jit import inline, kernel
from stefanfast._kernels.triangles import corners, vectors_at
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


def holder(points: Floats, triangles: Indices, at: Floats, guess: int = 0) -> tuple[int, Floats]:
    """The triangle that holds a point, or is least far from it, and its basis functions there."""
    shares = np.empty(3)
    return _holder(shares, points, triangles, float(at[0]), float(at[1]), guess), shares


@inline
def _barycentric(points: Floats, triangles: Indices, e: int, x: float, y: float) -> Any:
    xs, ys = vectors_at(points, corners(triangles, e))
    first = (xs[1] - x) * (ys[2] - y) - (ys[1] - y) * (xs[2] - x)
    second = (xs[2] - x) * (ys[0] - y) - (ys[2] - y) * (xs[0] - x)
    third = (xs[0] - x) * (ys[1] - y) - (ys[0] - y) * (xs[1] - x)
    whole = first + second + third
    return first / whole, second / whole, third / whole


@kernel
def _holder(
    shares: Floats, points: Floats, triangles: Indices, x: float, y: float, guess: int
) -> int:
    """The guess if it holds the point. Otherwise the triangle whose least share is the largest."""
    found = guess
    best = min(_barycentric(points, triangles, guess, x, y))
    if best < -1e-9:
        best = -np.inf
        for e in range(len(triangles)):
            least = min(_barycentric(points, triangles, e, x, y))
            if least > best:
                best = least
                found = e
    shares[0], shares[1], shares[2] = _barycentric(points, triangles, found, x, y)
    return found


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
        self._last, shares = holder(points, self._triangles, self._at, self._last)
        found = slice(self._last, self._last + 1)
        return NodalSum(self._rows[found], self._triangles[found], shares[None])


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
