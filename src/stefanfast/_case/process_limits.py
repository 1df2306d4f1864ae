"""The [[limit]] tables: what a crystal's quality, or the furnace, asks of every run."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from stefanfast._case.formula import Formula
from stefanfast._case.names import fold
from stefanfast._case.table import CaseError, Table
from stefanfast._case.values import Name, NotNegative, Point, Range, Text, choice, formula

TEMPERATURE = "temperature"
QUANTITIES = (
    "growth_rate",
    "least_growth_rate",
    "deflection",
    "gradient_solid",
    "gradient_liquid",
    "solid_fraction",
    "hottest",
    "coldest",
    "heat_in",
    "enthalpy",
    "fastest",
    "interface",
    "solid_area",
    TEMPERATURE,
)
"""All but the last are columns of a run's history."""


@dataclass(frozen=True, kw_only=True)
class Limit(Table):
    """The least or the largest value that a quantity may take from `start` on, as formulas in t.

    A temperature is that at a point, or at every point of a place or of a region. `margin` is the
    room that a plan leaves, in standard deviations of its closed loop.
    """

    name: Name | None = None
    quantity: Annotated[str, choice(*QUANTITIES)]
    min: Annotated[Formula, formula("t")] | None = None
    max: Annotated[Formula, formula("t")] | None = None
    at: Point | None = None
    on: Text | None = None
    x: Range | None = None
    y: Range | None = None
    region: Text | None = None
    start: NotNegative = 0.0
    margin: NotNegative = 3.0

    def _check(self) -> None:
        if not self._given(("min", "max")):
            raise CaseError("needs min, max or both")
        if self.quantity != TEMPERATURE:
            reason = f'goes only with quantity = "{TEMPERATURE}"'
            self._refuse("at", "on", "x", "y", "region", reason=reason)
        elif self._one_of("at", "on", "region") != "on":
            self._refuse("x", "y", reason="cuts a place, so it goes only with on")


def limit_names(entries: Sequence[Limit]) -> list[str]:
    """Return each one's name, or else its quantity. A shared one gets the entry's number."""
    names = [entry.name or entry.quantity for entry in entries]
    uses = Counter(map(fold, names))
    return [
        name if entry.name or uses[fold(name)] == 1 else f"{name}.{index}"
        for index, (name, entry) in enumerate(zip(names, entries, strict=True))
    ]
