"""The norm in which errors of the gain are judged."""

from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats


@dataclass(frozen=True, eq=False)
class GainMeasure:
    """What the gain depends on, over the whole sweep.

    Attributes
    ----------
    inputs
        Columns that span B at all times, each about as long as B is in its direction.
    units
        The factors that take the columns of a gain to the user's units.
    slowest
        The lowest shift. Slower modes barely move before the end.
    """

    inputs: Floats
    units: Floats
    slowest: float

    def size(self, K: Floats) -> float:
        """Return the norm of a gain with the states in the user's units."""
        return float(np.linalg.norm(K * self.units))
