"""The temperature at a point, and its extremes in some triangles or on a place."""

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._limits.options import LIMITS
from stefanfast._limits.quantity import Parts, Quantity, leading
from stefanfast._linear.temperature_outputs import Thermometer
from stefanfast._plant.patches import Patch
from stefanfast._plant.plant import Plant
from stefanfast._plant.probes import PointProbe
from stefanfast._plant.term import Instant


class AtPoint(Quantity):
    def __init__(self, plant: Plant, at: tuple[float, float]) -> None:
        super().__init__(plant)
        self._sensor = Thermometer(plant, PointProbe(plant, at))

    def value(self, now: Instant) -> float:
        return self._sensor.value(now.state)

    def parts(self, now: Instant) -> Parts:
        ((by_temperature, by_front),) = self._sensor(now.state)
        return self._parts(self.value(now), by_temperature, by_front())


class InTriangles(Quantity):
    def __init__(self, plant: Plant, triangles: Indices, extreme: int) -> None:
        super().__init__(plant)
        self.extreme = extreme
        self._nodes = np.unique(triangles)

    def value(self, now: Instant) -> float:
        nodes, weights = self._samples(now.points)
        theta = (weights * self.plant.temperature(now.state)[nodes]).sum(axis=1)
        return float(theta.max() if self.extreme > 0 else theta.min())

    def parts(self, now: Instant) -> Parts:
        nodes, weights = self._samples(now.points)
        theta = (weights * self.plant.temperature(now.state)[nodes]).sum(axis=1)
        places = (weights[..., None] * now.points[nodes]).sum(axis=1)
        chosen = leading(self.extreme * theta, places, LIMITS.rivals)
        rows = np.zeros((len(chosen), self.plant.vertices))
        np.put_along_axis(rows, nodes[chosen], weights[chosen], axis=1)
        return self._parts(theta[chosen], rows)

    def _samples(self, points: Floats) -> tuple[Indices, Floats]:
        """The places at which an extreme can lie, each as a row of nodes and one of weights."""
        return self._nodes[:, None], np.ones((len(self._nodes), 1))


class OnPlace(InTriangles):
    def __init__(self, plant: Plant, patch: Patch, extreme: int) -> None:
        super().__init__(plant, patch.edges, extreme)
        self._patch = patch

    def _samples(self, points: Floats) -> tuple[Indices, Floats]:
        patch = self._patch
        along = np.einsum("eij,ej->ei", points[patch.edges], patch.tangents)
        ends = np.clip(along, patch.limits[:, :1], patch.limits[:, 1:])
        covered = ends[:, 0] != ends[:, 1]
        shares = ((ends - along[:, :1]) / np.diff(along))[covered].ravel()
        return patch.edges[covered].repeat(2, axis=0), np.column_stack([1 - shares, shares])
