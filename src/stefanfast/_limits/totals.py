"""The quantities that sum over the body or along the front."""

import numpy as np

from stefanfast._arrays import Floats, summed
from stefanfast._limits.quantity import Parts, Quantity
from stefanfast._linear.front_outputs import summary_rows
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant


class MeanHeight(Quantity):
    def value(self, now: Instant) -> float:
        return self.plant.mean_height(now.points)

    def parts(self, now: Instant) -> Parts:
        return self._parts(self.value(now), by_front=summary_rows(self.plant, now.state)[1])


class SolidArea(Quantity):
    def value(self, now: Instant) -> float:
        return self.plant.contents(now.state).solid_area

    def parts(self, now: Instant) -> Parts:
        return self._parts(self.value(now), by_front=summary_rows(self.plant, now.state)[2])


class SolidFraction(Quantity):
    def value(self, now: Instant) -> float:
        contents = self.plant.contents(now.state)
        return contents.solid / (contents.solid + contents.liquid)

    def parts(self, now: Instant) -> Parts:
        contents = self.plant.contents(now.state)
        by_front = _swept(self.plant, now.state) / (contents.solid + contents.liquid)
        return self._parts(self.value(now), by_front=by_front)


class Enthalpy(Quantity):
    """That of the whole ring or of a unit of depth, less the `first` plant's at its start."""

    def __init__(self, plant: Plant, first: Plant) -> None:
        super().__init__(plant)
        self._whole = 2 * np.pi if plant.elements.axisymmetric else 1.0
        self._start = first.enthalpy(first.initial_state())

    def value(self, now: Instant) -> float:
        return self._whole * (self.plant.enthalpy(now.state) - self._start)

    def parts(self, now: Instant) -> Parts:
        plant = self.plant
        theta = plant.temperature(now.state)
        capacities = plant.materials.heat(theta, theta)[1][plant.materials.sites, 0]
        masses = summed(
            plant.mesh.triangles, capacities * plant.elements.corner_volumes(now.points)
        )
        latent = -plant.latent_heat * _swept(plant, now.state)
        return self._parts(self.value(now), self._whole * masses, self._whole * latent)


def _swept(plant: Plant, z: Floats) -> Floats:
    """The volume that a unit of each displacement freezes."""
    return summary_rows(plant, z)[0] * plant.front.weights(plant.corners(z)).sum()
