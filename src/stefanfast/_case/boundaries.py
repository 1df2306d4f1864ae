"""What acts on the body: boundary conditions, inputs and disturbances."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Discriminator, Tag

from stefanfast._case.formula import Formula
from stefanfast._case.table import CaseError, Table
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

_EXCHANGES = ("heat_transfer", "emissivity")
_LOOP = ("sensor", "gain", "integral_time")
_PLACELESS = {
    "power": "has a region",
    "setpoint": "has a region",
    "speed": "has the regions of [pull]",
}


@dataclass(frozen=True, kw_only=True)
class Place(Table):
    """A named part of the boundary, perhaps cut to a range of x or y."""

    on: Text
    x: Range | None = None
    y: Range | None = None


@dataclass(frozen=True, kw_only=True)
class Boundary(Place):
    """A fixed temperature, a flux into the body, or an exchange with an ambient temperature."""

    temperature: AnyFormula | None = None
    flux: AnyFormula | None = None
    heat_transfer: AnyFormula | None = None
    emissivity: AnyFormula | None = None
    ambient: AnyFormula | None = None

    def _check(self) -> None:
        exchange = "emissivity" if self._given(_EXCHANGES) == ["emissivity"] else "heat_transfer"
        pair = (exchange, "ambient")
        if self._given(pair) and not self._given(("temperature", "flux")):
            self._need(*pair, reason=f"{exchange} and ambient go together")
        if self._one_of("temperature", "flux", exchange) != exchange:
            self._refuse("ambient", reason="goes only with heat_transfer or emissivity")
        if self.heat_transfer is not None and (self.heat_transfer.constant or 0) < 0:
            raise CaseError("must not be negative", "heat_transfer")
        _check_emissivity(self.emissivity)


def _check_emissivity(emissivity: Formula | None) -> None:
    if emissivity is not None and not 0 <= (constant := emissivity.constant or 0) <= 1:
        raise CaseError(f"must be from 0 to 1, not {constant:g}", "emissivity")


@dataclass(frozen=True, kw_only=True)
class Input(Place):
    """A flux, an outward gradient, an ambient temperature, a power, a setpoint or the pull's speed.

    The last three have no place, and their `on` is empty. A setpoint is that of a PI loop, which
    reads `sensor` and gives `region` a power within the limits `power`.
    """

    on: Text = ""
    region: Text | None = None
    name: Name
    kind: Annotated[
        Literal["flux", "gradient", "ambient", "power", "setpoint", "speed"],
        choice("flux", "gradient", "ambient", "power", "setpoint", "speed"),
    ] = "flux"
    sensor: Text | None = None
    gain: Positive | None = None
    integral_time: Positive | None = None
    power: Bounds | None = None
    heat_transfer: AnyFormula | None = None
    emissivity: AnyFormula | None = None
    bounds: Bounds | None = None
    lag: NotNegative = 0.0
    rate: Positive | None = None
    jitter: Positive | None = None
    lag_spread: NotNegative | None = None

    def _check(self) -> None:
        if self.kind in ("power", "setpoint"):
            self._need("region", reason=f'an input of kind "{self.kind}" heats a region')
        else:
            self._refuse("region", reason='goes only with kind = "power" or "setpoint"')
        if self.kind == "setpoint":
            self._need(*_LOOP, reason="the loop of a setpoint needs sensor, gain and integral_time")
        else:
            self._refuse(*_LOOP, "power", reason='goes only with kind = "setpoint"')
        if self.kind in _PLACELESS:
            place = ("on", "x", "y") if self.on else ("x", "y")
            reason = f'an input of kind "{self.kind}" {_PLACELESS[self.kind]}, and no place'
            self._refuse(*place, reason=reason)
            self._derive("on", "")
        elif not self.on:
            raise CaseError("is missing", "on")
        if self.kind != "ambient":
            self._refuse(*_EXCHANGES, reason='goes only with kind = "ambient"')
        elif self.emissivity is None:
            reason = 'an input of kind "ambient" acts through it, or through an emissivity'
            self._need("heat_transfer", reason=reason)
        _check_emissivity(self.emissivity)
        constant = self.heat_transfer.constant if self.heat_transfer else None
        if constant is not None and constant <= 0:
            raise CaseError(f"must be positive, not {constant:g}", "heat_transfer")


@dataclass(frozen=True, kw_only=True)
class Uniform(Table):
    """A value drawn at random between two ends."""

    uniform: Spread


# Without the choice, the union would report the errors of both alternatives.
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
            raise CaseError(f"is lost in rounding beside start = {self.start:g}", "duration")
