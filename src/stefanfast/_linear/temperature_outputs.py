"""Outputs that measure a temperature: at a point, along a place, or near the front's end."""

from collections.abc import Callable

import numpy as np

from stefanfast._arrays import Floats, summed
from stefanfast._plant.plant import Plant
from stefanfast._plant.probes import NodalSum, Probe, by_front, holder
from stefanfast._plant.walls import wall_at

Row = tuple[Floats, Callable[[], Floats]]
"""An output's weights on each node's temperature, and on demand those on the displacements."""


def locate(plant: Plant, points: Floats, at: Floats) -> tuple[int, Floats]:
    """The triangle that holds a point, or is least far from it, and its basis functions there."""
    return holder(points, plant.mesh.triangles, at)


class Thermometer:
    """A probe on the states of a plant."""

    def __init__(self, plant: Plant, probe: Probe) -> None:
        self._plant = plant
        self._probe = probe

    def __call__(self, z: Floats) -> list[Row]:
        plant = self._plant
        found = self._probe.weights(plant.points(z))

        def of_front() -> Floats:
            slopes = self._slopes(z, found)
            return by_front(slopes, found, plant.front.nodes, plant.directions, plant.mesh.welded)

        return [(summed(found.nodes, found.weights, plant.vertices), of_front)]

    def value(self, z: Floats) -> float:
        return self._probe.value(self._plant.points(z), self._plant.temperature(z))

    def gradient(self, z: Floats) -> Floats:
        """That of the temperature, in the same mean."""
        found = self._probe.weights(self._plant.points(z))
        return found.weights.sum(axis=1) @ self._slopes(z, found)

    def _slopes(self, z: Floats, found: NodalSum) -> Floats:
        plant = self._plant
        return plant.elements.slopes(plant.points(z), plant.temperature(z), found.triangles)


class WallProbe(Probe):
    """The temperature on a wall, `offset` into the liquid from an end of the front."""

    def __init__(self, plant: Plant, end: int, offset: float) -> None:
        self._plant = plant
        self._end = end
        self._node = plant.front.nodes[end]
        self._wall = wall = wall_at(plant.outline.walls, self._node)
        self._place = int(np.flatnonzero(wall.nodes == self._node)[0])
        self._tangent = wall.tangents[self._place]
        self._offset = offset * float(np.sign(self._tangent @ plant.directions[end]))
        self._edges = plant.mesh.boundary[wall.rows]
        self._owners = plant.elements.owners(self._edges)

    def position(self, points: Floats) -> Floats:
        return points[self._node] + self._offset * self._tangent

    def is_on_wall(self, corners: Floats) -> bool:
        """Whether it lies on its wall when the front's nodes are at `corners`."""
        first, last = self._wall.stations(self._plant.mesh.points)[[0, -1]]
        station = corners[self._end] @ self._tangent - self._wall.offsets[self._place]
        return bool(first <= station + self._offset <= last)

    def weights(self, points: Floats) -> NodalSum:
        wall = self._wall
        along = wall.stations(points)
        index = np.interp(along[self._place] + self._offset, along, np.arange(len(along)))
        edge = min(int(index), len(wall.rows) - 1)
        weights = np.array([[1 - (index - edge), index - edge]])
        return NodalSum(self._owners[[edge]], self._edges[[edge]], weights)
