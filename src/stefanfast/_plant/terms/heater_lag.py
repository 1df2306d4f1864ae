"""The value a that acts on the body follows the command u:

    G = lag a' + a - u.

The other terms see a as their input, so the plant takes their derivatives by a from theirs.
"""

from collections.abc import Sequence

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._plant.body import Body
from stefanfast._plant.layout import Field
from stefanfast._plant.term import ByField, Coupling, Instant, Term

HEATER = "heater"


class HeaterLag(Term):
    """The inputs with a lag."""

    @staticmethod
    def applies(body: Body) -> bool:
        return bool(len(body.heaters.lagging))

    def __init__(self, body: Body) -> None:
        self._inputs = body.heaters.lagging
        self._lag = body.heaters.lag[self._inputs]
        self._each = np.arange(len(self._inputs))
        self.fields = [Field(HEATER, self._inputs, off_mesh=True, acts=True)]
        self.couplings = [Coupling(HEATER, self._each, HEATER, self._each)]

    def add_residual(self, G: ByField, now: Instant) -> None:
        behind = now.commands[self._inputs] - now.values[HEATER]
        G[HEATER][:] += self._lag * now.rates[HEATER] - behind

    def add_jacobian(self, blocks: Sequence[Floats], now: Instant) -> None:
        by_rate, by_value = blocks[0]
        by_rate += self._lag
        by_value += 1.0

    def add_inputs(self, B: ByField, now: Instant) -> None:
        B[HEATER][self._each, self._inputs] -= 1.0

    def parameters(self, now: Instant) -> list[Floats]:
        return []
