"""What a limit needs of its quantity: a value, and a linear model of it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant


class Parts(NamedTuple):
    """Smooth functions, with a row for each, of which the quantity is the largest or the least.

    The first is the one that has the quantity's value now, and the others may overtake it.

    Attributes
    ----------
    by_state
        The derivatives by the entries of a state, with the fields that ride at fixed places.
    by_speed
        Those by the speeds of the front's nodes.
    """

    values: Floats
    by_state: Floats
    by_speed: Floats


class Quantity(ABC):
    """A quantity on one mesh.

    Attributes
    ----------
    extreme
        1 if it is the largest of its parts, -1 if the least, and 0 if it has only one.
    by_commands
        Its derivative by each command, if it depends on those directly.
    """

    extreme = 0
    by_commands: Floats | None = None

    def __init__(self, plant: Plant) -> None:
        self.plant = plant

    @abstractmethod
    def value(self, now: Instant) -> float: ...

    @abstractmethod
    def parts(self, now: Instant) -> Parts: ...

    def _parts(
        self,
        values: Floats | float,
        by_temperature: Floats | float = 0.0,
        by_front: Floats | float = 0.0,
        by_speed: Floats | float = 0.0,
    ) -> Parts:
        plant = self.plant
        values = np.atleast_1d(values)
        by_state = np.zeros((len(values), plant.size))
        plant.temperature(by_state.T).T[:] = by_temperature
        by_state[:, plant.displacements] = by_front
        return Parts(values, by_state, np.zeros((len(values), len(plant.front.nodes))) + by_speed)


def leading(values: Floats, places: Floats, count: int) -> Indices:
    """The largest value, and then in turn the largest that lies apart from all those before."""
    apart = np.linalg.norm(np.ptp(places, axis=0)) / count
    left = values.copy()
    chosen: list[int] = []
    while len(chosen) < count and left.max() > -np.inf:
        chosen.append(int(left.argmax()))
        left[np.hypot(*(places - places[chosen[-1]]).T) <= apart] = -np.inf
    return np.array(chosen)
