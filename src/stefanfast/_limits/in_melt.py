"""The largest speed of a melt that flows."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._kernels.curls import add_velocity
from stefanfast._limits.options import LIMITS
from stefanfast._limits.quantity import Parts, Quantity, leading
from stefanfast._plant.melt import STREAM
from stefanfast._plant.term import Instant


class Fastest(Quantity):
    extreme = 1

    def value(self, now: Instant) -> float:
        return self.plant.melt.fastest(now.points, now.values[STREAM])

    def parts(self, now: Instant) -> Parts:
        melt = self.plant.melt
        velocity = melt.velocity(now.points, now.values[STREAM])
        speeds = np.hypot(*velocity.T)
        chosen = melt.nodes[leading(speeds[melt.nodes], now.points[melt.nodes], LIMITS.rivals)]
        parts = self._parts(speeds[chosen])
        for node, row in zip(chosen.tolist(), parts.by_state, strict=True):
            if speeds[node]:
                by_stream = self.plant.layout.split(row)[STREAM]
                self._add_slopes(by_stream, now.points, node, velocity[node] / speeds[node])
        return parts

    def _add_slopes(self, row: Floats, points: Floats, node: int, direction: Floats) -> None:
        """A node's velocity is linear in the values of the triangles around it."""
        melt = self.plant.melt
        around = melt.triangles[(melt.triangles == node).any(axis=1)]
        for neighbour in np.unique(around):
            velocity = np.zeros_like(points)
            areas, unit = np.zeros((2, len(points)))
            unit[neighbour] = 1.0
            add_velocity(velocity, areas, points, around, melt.rings, unit)
            row[neighbour] += direction @ velocity[node] / areas[node]
