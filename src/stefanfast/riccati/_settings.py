"""The settings that the solvers share."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from stefanfast._errors import InputError
from stefanfast.riccati._adi.newton import NEWTON_ADI
from stefanfast.riccati._projection.solver import PROJECTION
from stefanfast.riccati._time.strides import Parameters

AUTO = "auto"


@dataclass(frozen=True)
class Settings:
    """What a user has asked of a sweep."""

    order: int | str
    tolerance: float
    method: str
    factors: bool
    parameters: Parameters | None


def checked_settings(
    order: Any, tolerance: Any, method: Any, factors: Any, parameters: Any = None
) -> Settings:
    """Return the settings, or say which is wrong."""
    is_fixed = isinstance(order, Integral) and not isinstance(order, bool) and order in range(1, 5)
    if not (is_fixed or (isinstance(order, str) and order == AUTO)):
        raise InputError(f"order: must be 1, 2, 3, 4 or {AUTO!r}, not {order!r}")
    if method not in (PROJECTION, NEWTON_ADI):
        raise InputError(f"method: must be {PROJECTION!r} or {NEWTON_ADI!r}, not {method!r}")
    if not (parameters is None or callable(parameters)):
        raise InputError("parameters: must be a function of time")
    order = int(order) if is_fixed else AUTO
    return Settings(order, checked_tolerance(tolerance), method, bool(factors), parameters)


def checked_tolerance(tolerance: Any) -> float:
    """Return the tolerance, or say that it is wrong."""
    if not isinstance(tolerance, Real) or not 0 < float(tolerance) < 1:
        raise InputError(f"tolerance: must be a number between 0 and 1, not {tolerance!r}")
    return float(tolerance)
