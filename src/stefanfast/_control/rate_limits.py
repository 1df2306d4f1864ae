"""How a design allows for heaters that can change only so fast."""

import numpy as np
import scipy

from stefanfast._arrays import Floats
from stefanfast._control.assumptions import typical_inputs
from stefanfast._linalg import Factorisation
from stefanfast._linear.linearisation import Linearisation
from stefanfast._plant.plant import Plant


def response_times(plant: Plant) -> Floats:
    """The time τ that each heater needs for a typical change, or zero with no rate limit.

    A design that asks for quicker changes than it gets runs into a growing oscillation. So its
    cost has λ τ² |u'|² beside λ |u|².
    """
    heaters = plant.heaters
    room = np.minimum(typical_inputs(plant), heaters.highest - heaters.lowest)
    return room / heaters.rate


def input_weights(linear: Linearisation) -> Floats | float:
    """The diagonal of R for a state feedback, which has no u' to put in its cost.

    It takes λ (1 + τ²ω²), the same cost at the loop's own crossover ω. That is where the largest
    singular value of C (iωE - A)⁻¹ B R^(-1/2) is 1, for the model at half time.
    """
    weight, times = linear.controller.weight, response_times(linear.plant)
    if not times.any():
        return weight
    t = float(linear.times[0] + linear.times[-1]) / 2
    (E, A), B, C = linear.matrices(t), linear.inputs(t), linear.C(t)

    def weights(log_frequency: float) -> Floats:
        return weight * (1 + (times * np.exp(log_frequency)) ** 2)

    def excess(log_frequency: float) -> float:
        response = C @ Factorisation(1j * np.exp(log_frequency) * E - A).solve(B)
        gain = np.linalg.norm(response / np.sqrt(weights(log_frequency)), 2)
        return float((gain - 1) / (gain + 1))

    time = linear.plant.case.time
    slowest, fastest = -np.log(time.end), -np.log(time.min_step / np.pi)
    if excess(slowest) <= 0:
        return weights(slowest)
    if excess(fastest) >= 0:
        return weights(fastest)
    return weights(scipy.optimize.brentq(excess, slowest, fastest, xtol=0.02))
