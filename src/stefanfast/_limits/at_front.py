"""The quantities of the front. Each needs a plant that has one."""

import numpy as np

from stefanfast._limits.options import LIMITS
from stefanfast._limits.quantity import Parts, Quantity, leading
from stefanfast._linear.growth_rows import MeanGradient
from stefanfast._plant.front_gauge import FrontGauge
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant


class GrowthRate(Quantity):
    """The mean along the front."""

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self._gauge = FrontGauge(plant)

    def value(self, now: Instant) -> float:
        frozen, areas = self._gauge.growth(now)
        return float(frozen.sum() / areas.sum())

    def parts(self, now: Instant) -> Parts:
        return self._over(np.ones((1, len(self.plant.front.nodes))), now)

    def _over(self, nodes: np.ndarray, now: Instant) -> Parts:
        """The mean rates of some sets of front nodes, which are the rows."""
        frozen, areas = self._gauge.growth(now)
        means = nodes / (nodes @ areas)[:, None]
        rates = means @ frozen
        freezing, widening, by_speed = means @ self._gauge.growth_slopes(now)
        return self._parts(rates, by_front=freezing - rates[:, None] * widening, by_speed=by_speed)


class LeastGrowthRate(GrowthRate):
    extreme = -1

    def value(self, now: Instant) -> float:
        frozen, areas = self._gauge.growth(now)
        return float((frozen / areas).min())

    def parts(self, now: Instant) -> Parts:
        frozen, areas = self._gauge.growth(now)
        slowest = leading(-frozen / areas, self.plant.corners(now.state), LIMITS.rivals)
        return self._over(np.eye(len(areas))[slowest], now)


class Deflection(Quantity):
    extreme = 1

    def value(self, now: Instant) -> float:
        return float(np.ptp(self.plant.corners(now.state)[:, 1]))

    def parts(self, now: Instant) -> Parts:
        corners = self.plant.corners(now.state)
        heights = corners[:, 1]
        unit = np.eye(len(heights))
        highest = unit[leading(heights, corners, LIMITS.rivals // 2)]
        lowest = unit[leading(-heights, corners, LIMITS.rivals // 2)]
        pairs = (highest[:, None] - lowest).reshape(-1, len(heights))
        return self._parts(pairs @ heights, by_front=pairs * self.plant.directions[:, 1])


class Gradient(Quantity):
    def __init__(self, plant: Plant, side: int) -> None:
        super().__init__(plant)
        self._mean = MeanGradient(plant, side)

    def value(self, now: Instant) -> float:
        return self._mean.value(now)

    def parts(self, now: Instant) -> Parts:
        by_temperature, by_front = self._mean.row(now)
        return self._parts(self.value(now), by_temperature, by_front())
