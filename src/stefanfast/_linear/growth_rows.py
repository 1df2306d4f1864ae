"""The derivatives of the gradients at the front, in the models' unknowns."""

from functools import cached_property

import numpy as np

from stefanfast._arrays import Floats, summed
from stefanfast._linear.temperature_outputs import Row
from stefanfast._plant.front_columns import FrontColumns
from stefanfast._plant.front_gauge import FrontGauge
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant


class MeanGradient:
    """That on the solid's side of the front, which is side 0, or on the liquid's."""

    def __init__(self, plant: Plant, side: int) -> None:
        self._plant = plant
        self._side = side
        self._gauge = FrontGauge(plant)
        self._heat = self._gauge.sides[side]
        self._shares = np.zeros(plant.size)
        self._shares[plant.front.nodes] = self._gauge.shares / self._gauge.conductivities[side]
        self._slots = np.flatnonzero(self._shares[plant.elements.pattern.rows])

    def __call__(self, z: Floats) -> list[Row]:
        return [self.row(self._plant.instant(z, None, 0.0, self._plant.heaters.idle))]

    def value(self, now: Instant) -> float:
        return float(self._gauge.flows(now)[self._side] / self._area(now))

    def row(self, now: Instant) -> Row:
        """It leaves out the front's speed, which acts through a layer half an element deep."""
        plant = self._plant
        pattern = plant.elements.pattern
        area = self._area(now)
        moving = self._gauge.with_material(now)
        block = np.zeros((2, pattern.size))
        self._heat.add_jacobian([block], moving)
        slopes = block[1, self._slots] * self._shares[pattern.rows[self._slots]]

        def by_front() -> Floats:
            columns = self._columns
            values = columns.by_displacement(moving) * self._shares[columns.rows]
            widening = self._gauge.shares @ self._gauge.growth_slopes(now)[1]
            by_shape = summed(columns.columns, values)[plant.displacements]
            return (by_shape - self.value(now) * widening) / area

        return summed(pattern.columns[self._slots], slopes, plant.vertices) / area, by_front

    def _area(self, now: Instant) -> float:
        return float(self._gauge.shares @ self._gauge.growth(now)[1])

    @cached_property
    def _columns(self) -> FrontColumns:
        return FrontColumns(self._plant, [self._heat])
