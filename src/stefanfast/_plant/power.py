"""Heaters that spread a power evenly through a region."""

import numpy as np

from stefanfast._arrays import Floats, summed
from stefanfast._case import Case
from stefanfast._case.names import find
from stefanfast._mesh import Mesh
from stefanfast._plant.elements import Elements


class PowerLoads:
    """The inputs of kind "power". The power is that of the whole ring, or of a unit of depth."""

    def __init__(self, case: Case, mesh: Mesh, elements: Elements) -> None:
        self._elements = elements
        self.regions = {
            index: mesh.regions[find(heater.region, mesh.regions) or heater.region]
            for index, heater in enumerate(case.inputs)
            if heater.region is not None
        }
        # The weak form's integrals are for one radian.
        self._share = 1 / (2 * np.pi) if elements.axisymmetric else 1.0

    def of_input(self, index: int, points: Floats) -> Floats:
        """The load on every node for a unit of power."""
        rows = self.regions[index]
        volumes = self._elements.corner_volumes(points, rows)
        volumes *= self._share / volumes.sum()
        return summed(self._elements.triangles[rows], volumes, len(points))
