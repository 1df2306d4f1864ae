"""The body's regions: their polygons, their materials, their contacts and their pull."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Discriminator, Tag

from stefanfast._case.material import Emissivity, Property
from stefanfast._case.table import CaseError, Table
from stefanfast._case.values import AnyFormula, Polyline, Positive, Text, Texts, Velocity


@dataclass(frozen=True, kw_only=True)
class Layered(Table):
    """The conductivities of a wall that conducts otherwise along the charge than across."""

    along: Property
    across: Property


# Without the choice, the union would report the errors of both alternatives.
Conductivity = Annotated[
    Annotated[Property, Tag("<formula>")] | Annotated[Layered, Tag("<table>")],
    Discriminator(lambda value: "<table>" if isinstance(value, dict) else "<formula>"),
]


@dataclass(frozen=True, kw_only=True)
class Region(Table):
    """A part of the body. Those that melt are made of [material]."""

    name: Text
    outline: Polyline | None = None
    conductivity: Conductivity | None = None
    heat_capacity: Property | None = None
    density: Positive | None = None
    initial_temperature: AnyFormula | None = None
    emissivity: Emissivity | None = None

    def _check(self) -> None:
        if self.outline is not None and len(set(self.outline)) < 3:
            raise CaseError("a polygon needs at least three different points", "outline")
        if self.density is None and self.conductivity is not None:
            self._derive("density", 1.0)


@dataclass(frozen=True, kw_only=True)
class Contact(Table):
    """The heat that crosses a unit of area where two regions touch, for each degree of the jump."""

    between: Texts
    conductance: Positive

    def _check(self) -> None:
        if len(self.between) != 2:
            cause = f'must name two regions, as in ["charge", "mould"], not {len(self.between)}'
            raise CaseError(cause, "between")


@dataclass(frozen=True, kw_only=True)
class Pull(Table):
    """The velocity at which the material of some regions moves through the drawing."""

    velocity: Velocity
    regions: Texts | None = None

    def _check(self) -> None:
        if self.regions == ():
            raise CaseError("is an empty list: leave it out to pull the charge", "regions")
