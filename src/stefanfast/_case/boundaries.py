"""What acts on the body: boundary conditions, inputs and disturbances."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Discriminator, Tag

from stefanfast._case.table import Fault, Table
from stefanfast._case.values import (
    AnyFormula,
    Bounds,
    Name,
    NotNegative,
    Positive,
    Range,
    Spread,
    Text,
    choice,
)


@dataclass(frozen=True, kw_only=True)
class Place(Table):
    """A named part of the boundary, perhaps cut to a range of x or y."""

    on: Text
    x: Range | None = None
    y: Range | None = None


@dataclass(frozen=True, kw_only=True)
class Boundary(Place):
    """A fixed temperature, a flux into the body, or heat transfer from an ambient temperature."""

    temperature: AnyFormula | None = None
    flux: AnyFormula | None = None
    heat_transfer: AnyFormula | None = None
    ambient: AnyFormula | None = None

    def _check(self) -> None:
        pair = ("heat_transfer", "ambient")
        if self._given(pair) and not self._given(("temperature", "flux")):
            self._need(*pair, reason="heat_transfer and ambient go together")
        if self._one_of("temperature", "flux", "heat_transfer") != "heat_transfer":
            self._refuse("ambient", reason="goes only with heat_transfer")
        if self.heat_transfer is not None and (self.heat_transfer.constant or 0) < 0:
            raise Fault("must not be negative", "heat_transfer")


@dataclass(frozen=True, kw_only=True)
class Input(Place):
    """A heater: a flux, an outward temperature gradient, or an ambient temperature."""

    name: Name
    kind: Annotated[
        Literal["flux", "gradient", "ambient"], choice("flux", "gradient", "ambient")
    ] = "flux"
    heat_transfer: AnyFormula | None = None
    bounds: Bounds | None = None
    lag: NotNegative = 0.0
    rate: Positive | None = None
    jitter: Positive | None = None

    def _check(self) -> None:
        if self.kind == "ambient":
            self._need("heat_transfer", reason='an input of kind "ambient" acts through it')
        else:
            self._refuse("heat_transfer", reason='goes only with kind = "ambient"')
        constant = self.heat_transfer.constant if self.heat_transfer else None
        if constant is not None and constant <= 0:
            raise Fault(f"must be positive, not {constant:g}", "heat_transfer")


@dataclass(frozen=True, kw_only=True)
class Uniform(Table):
    """A value drawn at random between two ends."""

    uniform: Spread


# Without the choice, the union would report the faults of both alternatives.
Amount = Annotated[
    Annotated[AnyFormula, Tag("<formula>")] | Annotated[Uniform, Tag("<table>")],
    Discriminator(lambda value: "<table>" if isinstance(value, dict) else "<formula>"),
]


@dataclass(frozen=True, kw_only=True)
class Disturbance(Place):
    """A pulse of temperature or flux, added to the boundary's own value."""

    start: NotNegative
    duration: Positive
    temperature: Amount | None = None
    flux: Amount | None = None

    def _check(self) -> None:
        self._one_of("temperature", "flux")
        if self.duration < 1e-12 * self.start:
            raise Fault(f"is lost in rounding beside start = {self.start:g}", "duration")
