"""The [material] and [radiation] tables, and properties that depend on the temperature."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Discriminator, PlainValidator, Tag

from stefanfast._case.formula import Formula
from stefanfast._case.names import shown
from stefanfast._case.table import CaseError, Table
from stefanfast._case.values import Number, Positive, finite, formula, number

if TYPE_CHECKING:
    from stefanfast._arrays import Floats

PropertyValue = float | Formula | tuple[tuple[float, float], ...]
"""A constant, a formula in T, or the rows (T, value) of a table."""


_positive: Any = number(lambda value: value > 0, "positive").func
_share: Any = number(lambda value: 0 <= value <= 1, "from 0 to 1").func
_formula: Any = formula("T").func


def read_property(value: Any) -> PropertyValue:
    """Read a positive number, a formula in T, or a table [[T, value], ...]."""
    if isinstance(value, list):
        return _read_table(value)
    if _is_formula(value):
        return _formula(value)
    return _positive(value)


def _is_formula(value: Any) -> bool:
    return isinstance(value, str) and bool(re.search(r"\b[Ttxy]\b", value))


def values_at(value: PropertyValue, T: "Floats") -> "Floats":
    """Return a property at some temperatures. Beyond its table it keeps the last value."""
    import numpy as np

    if isinstance(value, Formula):
        return value.of_temperature(T)
    if isinstance(value, tuple):
        return np.interp(T, *np.transpose(value))
    return np.full(np.shape(T), float(value))


def _read_table(rows: list[Any]) -> tuple[tuple[float, float], ...]:
    if len(rows) < 2 or not all(isinstance(row, list) and len(row) == 2 for row in rows):
        raise ValueError(
            f"a table is two or more pairs [T, value], as in [[300, 46], [600, 20]], "
            f"not {shown(rows)}"
        )
    table = tuple((finite(T), finite(value)) for T, value in rows)
    for row, ((before, _), (T, _)) in enumerate(pairwise(table), start=2):
        if not before < T:
            raise ValueError(f"T must ascend, but row {row} has {T:g} after {before:g}")
    for row, (T, value) in enumerate(table, start=1):
        if not value > 0:
            raise ValueError(f"must be positive, but row {row} has {value:g} at T = {T:g}")
    return table


def _read_emissivity(value: Any) -> PropertyValue:
    """Read a number from 0 to 1, a formula in T, or a table [[T, value], ...]."""
    if not isinstance(value, list) and not _is_formula(value):
        return _share(value)
    read = read_property(value)
    for row, (T, entry) in enumerate(read if isinstance(read, tuple) else (), start=1):
        if entry > 1:
            raise ValueError(f"must be at most 1, but row {row} has {entry:g} at T = {T:g}")
    return read


Property = Annotated[PropertyValue, PlainValidator(read_property)]
Emissivity = Annotated[PropertyValue, PlainValidator(_read_emissivity)]


@dataclass(frozen=True, kw_only=True)
class ByPhase(Table):
    """The emissivities of the charge's two phases."""

    solid: Emissivity
    liquid: Emissivity


# Without the choice, the union would report the errors of both alternatives.
ChargeEmissivity = Annotated[
    Annotated[Emissivity, Tag("<formula>")] | Annotated[ByPhase, Tag("<table>")],
    Discriminator(lambda value: "<table>" if isinstance(value, dict) else "<formula>"),
]


@dataclass(frozen=True, kw_only=True)
class Phase(Table):
    """The properties of the solid or the liquid."""

    conductivity: Property
    heat_capacity: Property


@dataclass(frozen=True, kw_only=True)
class Material(Table):
    """The material. `density` multiplies both heat capacities and the latent heat."""

    solid: Phase
    liquid: Phase
    latent_heat: Positive
    melting_temperature: Number
    density: Positive = 1.0
    emissivity: ChargeEmissivity | None = None


@dataclass(frozen=True, kw_only=True)
class Radiation(Table):
    """Absolute zero on the case's scale of temperature, and the constant of the fourth power.

    `ambient` is the temperature that the surfaces of the bodies see through openings.
    """

    absolute_zero: Number
    stefan_boltzmann: Positive = 5.670374419e-8
    ambient: Number | None = None

    def _check(self) -> None:
        if self.ambient is not None and self.ambient < self.absolute_zero:
            raise CaseError(f"must not be below absolute_zero = {self.absolute_zero:g}", "ambient")
