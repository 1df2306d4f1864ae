"""The matrix of the plant's iteration, factored once and used for many steps."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._kernels.motion import carry
from stefanfast._linalg import Factorisation
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant


class SimplifiedNewton:
    """Corrects an implicit step of length h with the factors of M/h - A.

    Attributes
    ----------
    h
        The step for which the factors were made, or NaN before the first `refresh`.
    responses
        The change of the state for a unit of each command, shaped (inputs, state).
    """

    def __init__(self, plant: Plant) -> None:
        self.plant, self.h = plant, np.nan
        self._linear = Jacobians(plant)
        self._factors: Factorisation | None = None
        self._free = plant.free.astype(np.uint32)
        self._against = -self._linear.signs
        self._change = np.zeros(plant.vertices)

    def refresh(self, z: Floats, rate: Floats, t: float, drive: Floats, h: float) -> None:
        plant, linear = self.plant, self._linear
        self.h = np.nan  # stays so if the matrix is singular
        M, A = linear.matrices(z, rate, t, drive)
        if self._factors is None:
            self._factors = Factorisation(linear.pattern.matrix(M / h - A))
        else:
            self._factors.refactor(M / h - A)
        self._gradient = plant.elements.gradient(plant.points(z), plant.temperature(z))
        responses = [self._solve(load) for load in linear.inputs(z, t, drive).T]
        self.responses = np.reshape(responses, (len(responses), len(z)))
        lagging = plant.heaters.lagging
        self.responses[lagging, plant.heater_states] = np.eye(len(lagging))
        self.responses *= (h / (plant.heaters.lag + h))[:, None]
        self.h = h

    def correction(self, G: Floats) -> Floats:
        """The change of the state that removes the residual G, to first order."""
        return self._solve(G.take(self.plant.active) * self._against)

    def _solve(self, load: Floats) -> Floats:
        plant = self.plant
        assert self._factors is not None
        self._change.put(plant.active, self._factors.solve(load))
        displacement = self._change[plant.front.nodes]
        shift = plant.motion.shift(displacement)
        change = np.concatenate([np.zeros(plant.size), shift.ravel()])
        change[plant.displacements] = displacement
        carry(self._change, self._free, self._gradient, shift, change)
        return change
