"""How a design allows for heaters that can change only so fast."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._control.assumptions import typical_inputs
from stefanfast._control.options import FILTER
from stefanfast._plant.plant import Plant


def response_times(plant: Plant) -> Floats:
    """The time τ that each heater needs for a typical correction, or zero with no rate limit.

    A design that asks for quicker changes than it gets runs into a growing oscillation. So its
    cost has λ τ² |u'|² beside λ |u|².
    """
    heaters = plant.heaters
    room = np.minimum(typical_inputs(plant), heaters.highest - heaters.lowest)
    return FILTER.correction * room / heaters.rate
