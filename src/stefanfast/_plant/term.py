"""A term: one piece of physics. The plant's residual G is the sum of its terms' residuals."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Formula
from stefanfast._errors import ComputationError
from stefanfast._plant.body import Body
from stefanfast._plant.layout import Field

ByField = Mapping[str, Floats]
"""An array for each field's name, with a row for each of its values."""


class FoldedError(ComputationError):
    """A triangle has turned over, so there is no residual."""


@dataclass(frozen=True, eq=False, slots=True)
class Instant:
    """All that a residual depends on.

    Attributes
    ----------
    state, rate
        z and z', both with the nodes' positions.
    values, rates, points, velocity
        Their parts: for each field, and for the nodes.
    commands, inputs
        What is asked of each input, and what acts on the body. They differ behind a lag.
    amplitudes
        The factor of each disturbance.
    """

    t: float
    state: Floats
    rate: Floats
    values: ByField
    rates: ByField
    points: Floats
    velocity: Floats
    commands: Floats
    inputs: Floats
    amplitudes: Floats


class Coupling(NamedTuple):
    """Entries of a Jacobian: the equations `rows` of one field, by the values `columns` of another.

    Both arrays have one shape. Entries that occur twice are summed.
    """

    equation: str
    rows: Indices
    variable: str
    columns: Indices


class Term(ABC):
    """A piece of physics on one mesh. It is made anew for each, from a `body`.

    That has the `case`, the number of `vertices` and the `mesh`, with its `points`, its
    `triangles`, and the masks `solid` and `liquid` of those. A term must not keep the body, or the
    plant's arrays would outlast a run.

    Attributes
    ----------
    fields
        Those that it brings to the plant.
    cells
        The triangles or edges over which it integrates. Where they hold a node of the front, the
        plant finds the derivatives by that node's motion, from differences of `add_residual`.
    couplings
        The entries of its other derivatives, as a `Coupling` for each block.
    driven
        For the number of each input that acts through it, the nodes whose equations feel it.
    formulas
        Those in t that it evaluates, each with some of its places. Steps follow their changes.
    stores
        Whether its heat balances add up to the rate of the body's enthalpy. Those of any other
        term add up to the heat that leaves through it, which a run counts in `heat_in`.
    reach
        Across how many edges an equation feels the motion of a node.
    oscillates
        Whether it brings waves that steps need not follow, and must therefore damp.
    """

    fields: Sequence[Field] = ()
    cells: Indices = np.empty(0, int)
    couplings: Sequence[Coupling] = ()
    driven: Mapping[int, Indices] = MappingProxyType({})
    formulas: Sequence[tuple[Formula, Floats]] = ()
    stores = False
    reach = 1
    oscillates = False

    def __init__(self, body: Body) -> None:  # noqa: B027
        pass

    @staticmethod
    def applies(body: Body) -> bool:
        """Whether the case has this physics."""
        return True

    def check(self, body: Body) -> Iterator[str]:
        """Raise an InputError if the case asks the impossible of it, and yield any warnings."""
        yield from ()

    def objection(self, state: ByField, points: Floats) -> str | None:
        """Why a run must stop in this state, if it must."""
        return None

    @abstractmethod
    def add_residual(self, G: ByField, now: Instant) -> None:
        """Add its share of G, which must be linear in the rates and in the nodes' velocity."""

    def add_jacobian(self, blocks: Sequence[Floats], now: Instant) -> None:  # noqa: B027
        """Add ∂G/∂z' to `block[0]` and ∂G/∂z to `block[1]`, in the block of each coupling."""

    def add_inputs(self, B: ByField, now: Instant) -> None:  # noqa: B027
        """Add the derivative of G by each input, in that input's column."""

    @abstractmethod
    def parameters(self, now: Instant) -> list[Floats]:
        """All by which its derivatives change along a run, each in the size at which it matters.

        The Riccati solver interpolates the linear model for as long as these are smooth, so it
        would not notice a change that is missing here. Those of `Heat` need not be repeated.
        """

    def powers(self, now: Instant) -> Iterator[tuple[str, float]]:
        """The heat that enters the bodies through it, by the names of `Trajectory.heat_flows`."""
        yield from ()

    def near(self, nodes: Indices) -> "Term":
        """The part of it that feels the motion of these nodes, if that is quicker to evaluate."""
        return self
