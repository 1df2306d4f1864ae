"""What an error of X is weighed with, to give the error of the gain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stefanfast._arrays import Floats


@dataclass(frozen=True, eq=False)
class GainMeasure:
    """What the gain depends on, over the whole sweep.

    Attributes
    ----------
    inputs
        Columns that span B at all times, each about as long as B is in its direction when the
        inputs are in the user's units.
    units
        The factors that take the columns of a gain to the user's units.
    slowest
        The lowest shift. Slower modes barely move before the end.
    """

    inputs: Floats
    units: Floats
    slowest: float

    def coordinates(self, B: Floats) -> Floats:
        """Return the combinations of `inputs` that come nearest to B."""
        return self._inverse @ B

    @cached_property
    def _inverse(self) -> Floats:
        lengths = np.linalg.norm(self.inputs, axis=0)
        lengths[lengths == 0] = 1
        return np.linalg.pinv(self.inputs / lengths, rcond=1e-10) / lengths[:, None]
