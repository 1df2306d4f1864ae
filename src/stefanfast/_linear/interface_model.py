"""The interface model: the plant's true linearisation, with the front's displacement as a state."""

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats
from stefanfast._plant.jacobians import Jacobians


class InterfaceModel:
    """M x' = A x + B u at a state of the reference.

    Attributes
    ----------
    units
        The model's state is x times these. A displacement counts as the change of temperature
        that it typically makes, so that the error of a gain means the same in any units.
    """

    def __init__(self, linear: Jacobians) -> None:
        self._linear, plant = linear, linear.plant
        self.order = linear.pattern.order
        self.units = np.ones(self.order)
        self.units[linear.front] = plant.temperature_range / plant.diameter
        self._per_unit = 1 / self.units[linear.pattern.columns]

    def matrices(
        self, z: Floats, rate: Floats, t: float, u: Floats, loads: Floats | None = None
    ) -> tuple[csr_array, csr_array]:
        M, A = self._linear.matrices(z, rate, t, self._linear.plant.drive(u, loads))
        return self._matrix(M), self._matrix(A)

    def mass_rate(self, z: Floats, rate: Floats, step: float) -> csr_array:
        ahead, behind = (self._linear.mass(z + sign * step * rate, rate) for sign in (1, -1))
        return self._matrix((ahead - behind) / (2 * step))

    def inputs(self, z: Floats, t: float, u: Floats) -> Floats:
        return self._linear.inputs(z, t, self._linear.plant.drive(u))

    def _matrix(self, values: Floats) -> csr_array:
        return self._linear.pattern.matrix(values * self._per_unit)
