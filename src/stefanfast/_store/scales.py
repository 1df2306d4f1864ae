"""The units in which people read a case's numbers: mm, h, K/cm, kW.

Only what is shown is converted. A unit that does not follow from the case's [units] is not guessed:
such a number is shown as it is, with no unit.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from stefanfast._case.units import unit_registry

if TYPE_CHECKING:
    from stefanfast._case import Case, Input

QUANTITIES = {
    "interface": ("mean height of the front", "length"),
    "solid_area": ("area of the solid", "area"),
    "growth_rate": ("growth rate", "speed"),
    "least_growth_rate": ("least growth rate", "speed"),
    "deflection": ("deflection", "length"),
    "gradient_solid": ("gradient in the solid", "gradient"),
    "gradient_liquid": ("gradient in the melt", "gradient"),
    "solid_fraction": ("solid fraction", "share"),
    "hottest": ("hottest point", "temperature"),
    "coldest": ("coldest point", "temperature"),
    "temperature": ("temperature", "temperature"),
    "fastest": ("largest speed in the melt", "flow"),
    "heat_in": ("heat that has entered", "energy"),
    "enthalpy": ("enthalpy gained", "energy"),
}
"""For each history of a run and each quantity of a limit: its label, and its field of `Scales`."""

_INPUTS = {
    "flux": "flux",
    "gradient": "gradient",
    "ambient": "temperature",
    "power": "power",
    "setpoint": "temperature",
    "speed": "speed",
}
# Pint takes most of a second to load, so the usual units are known without it.
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "ft": 0.3048}
_SECONDS = {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0, "d": 86400.0}
_DEGREES = {
    "K": ("K", "K"),
    "degC": ("°C", "K"),
    "°C": ("°C", "K"),
    "degF": ("°F", "°F"),
    "°F": ("°F", "°F"),
}
# Each unit with its size, and the least size of a body or a run that is shown in it.
_LENGTHS = (("m", 1.0, 5.0), ("mm", 1e-3, 1e-3), ("µm", 1e-6, 0.0))
_TIMES = (
    ("d", 86400.0, 20 * 86400.0),
    ("h", 3600.0, 3600.0),
    ("min", 60.0, 300.0),
    ("s", 1.0, 0.5),
    ("ms", 1e-3, 5e-4),
    ("µs", 1e-6, 0.0),
)
_USUAL_BODY = 0.1  # metres, where only a mesh file knows the size
_PREFIXES = (("G", 1e9), ("M", 1e6), ("k", 1e3))
_PLAIN = (1e-4, 1e12)  # Sizes outside these have too many zeros to count.


def readable(value: float, digits: int = 3) -> str:
    """A number with so many significant digits, or all before the point, and no exponent."""
    if not math.isfinite(value):
        return "-"
    if value != 0 and not _PLAIN[0] <= abs(value) < _PLAIN[1]:
        return f"{value:.{digits}g}"
    decimals = digits - 1 - int(f"{value:.{digits - 1}e}".partition("e")[2])
    text = f"{value:z.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


@dataclass(frozen=True)
class UnitScale:
    """A unit for reading, and the factor that takes the case's numbers to it. Call it for that."""

    unit: str = ""
    factor: float = 1.0
    digits: int = 3
    takes_prefix: bool = False

    def __call__(self, values: Any) -> Any:
        return values * self.factor

    def label(self, name: str) -> str:
        return f"{name} [{self.unit}]" if self.unit else name

    def number(self, value: float, digits: int | None = None) -> str:
        return readable(self(value), digits or self.digits)

    def text(self, value: float, digits: int | None = None) -> str:
        """The number and its unit."""
        space = "" if self.unit in ("", "%") else " "
        return self.number(value, digits) + space + self.unit

    def sized(self, *values: Any) -> UnitScale:
        """With the prefix that suits these numbers or arrays, as kW does 2500 W."""
        import numpy as np

        largest = max((np.nan_to_num(np.abs(each)).max(initial=0) for each in values), default=0)
        for prefix, size in _PREFIXES if self.takes_prefix else ():
            if self(largest) >= size:
                return UnitScale(prefix + self.unit, self.factor / size)
        return self


@dataclass(frozen=True, kw_only=True)
class Scales:
    """A scale for each kind of quantity. `degrees` is that of a difference of temperatures."""

    time: UnitScale = UnitScale()
    length: UnitScale = UnitScale()
    area: UnitScale = UnitScale()
    speed: UnitScale = UnitScale()
    flow: UnitScale = UnitScale()
    temperature: UnitScale = UnitScale(digits=5)
    degrees: UnitScale = UnitScale()
    gradient: UnitScale = UnitScale()
    flux: UnitScale = UnitScale()
    power: UnitScale = UnitScale()
    energy: UnitScale = UnitScale()
    share: UnitScale = UnitScale("%", 100.0)

    def of(self, quantity: str) -> UnitScale:
        """That of one of QUANTITIES."""
        return getattr(self, QUANTITIES[quantity][1])

    def of_input(self, heater: Input) -> UnitScale:
        return getattr(self, _INPUTS[heater.kind])

    def of_change(self, scale: UnitScale) -> UnitScale:
        """That of a difference between two values on a scale."""
        return self.degrees if scale == self.temperature else scale

    def of_feedback(self, heaters: Sequence[Input]) -> UnitScale:
        """That of a norm over these inputs, which has no unit if they are of several kinds."""
        found = {self.of_change(self.of_input(heater)) for heater in heaters}
        return found.pop() if len(found) == 1 else UnitScale()


def scales_of(case: Case) -> Scales:
    """The scales that suit the size of the case's body and the length of its run."""
    units = case.units
    scales = Scales()
    if units.time:
        seconds = _SECONDS.get(units.time) or _size_in(units.time, "s")
        scales = replace(scales, time=_chosen(_TIMES, seconds, case.time.end))
    if units.temperature:
        point, step = _DEGREES.get(units.temperature, (units.temperature,) * 2)
        scales = replace(scales, temperature=UnitScale(point, digits=5), degrees=UnitScale(step))
    if not units.length:
        return scales
    metres = _METRES.get(units.length) or _size_in(units.length, "m")
    length = _chosen(_LENGTHS, metres, _extent(case) or _USUAL_BODY / metres)
    if units.length in ("in", "ft"):
        length = UnitScale(units.length)
    across = UnitScale("cm", length.factor / 10) if length.unit == "mm" else length
    scales = replace(
        scales,
        length=length,
        area=UnitScale(f"{across.unit}²", across.factor**2),
        speed=_ratio(length, scales.time),
        flow=_ratio(length, UnitScale("s", seconds) if units.time else UnitScale()),
        gradient=_ratio(scales.degrees, across),
    )
    if not units.time or metres != 1 or seconds != 1:
        return scales
    # As for logs and recipes, a case in metres and seconds has its masses in kilograms.
    depth = "" if case.mesh.axisymmetric else "/m"
    return replace(
        scales,
        flux=UnitScale("W/m²", takes_prefix=True),
        power=UnitScale("W" + depth, takes_prefix=True),
        energy=UnitScale("J" + depth, takes_prefix=True),
    )


def _size_in(name: str, base: str) -> float:
    return float(unit_registry().Quantity(1.0, name).m_as(base))


def _chosen(
    choices: Sequence[tuple[str, float, float]], own_size: float, extent: float
) -> UnitScale:
    unit, size, _ = next(choice for choice in choices if extent * own_size >= choice[2])
    return UnitScale(unit, own_size / size)


def _ratio(above: UnitScale, below: UnitScale) -> UnitScale:
    if not above.unit or not below.unit:
        return UnitScale()
    return UnitScale(f"{above.unit}/{below.unit}", above.factor / below.factor)


def _extent(case: Case) -> float:
    """The longer side of the body, or 0 if only its mesh file knows."""
    corners = [corner for region in case.regions for corner in region.outline or ()]
    sides = [max(axis) - min(axis) for axis in zip(*corners, strict=True)]
    return max(case.mesh.width or 0.0, case.mesh.height or 0.0, *sides)
