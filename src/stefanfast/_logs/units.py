"""A log is in the case's units. These checks catch one whose own labels say otherwise."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case.names import fold, shown
from stefanfast._logs.table import Column, LogError

_IN_SECONDS = {
    "ms|msec|milliseconds?": 1e-3,
    "min|mins|minutes?|minuten": 60,
    "h|hrs?|hours?|std|stunden": 3600,
    "d|days?": 86_400,
}
_SCALES = {"K": "k|kelvin", "°C": r"\W?o?c|degc|celsius", "°F": r"\W?o?f|degf|fahrenheit"}
_ZERO_CELSIUS = 273.15


def require_seconds(time: Column, header_line: int) -> None:
    """A case names no units, so only its user knows whether it counts in minutes too."""
    for spellings, seconds in _IN_SECONDS.items():
        if re.fullmatch(spellings, fold(time.unit)):
            raise LogError(
                f"the times are in {shown(time.unit)}. Give --time-scale {seconds:g} if the case "
                "is in seconds, or --time-scale 1 if it has the log's unit",
                header_line,
            )


def require_one_scale(sensors: Sequence[Column], header_line: int) -> None:
    examples = {_scale(column.unit): column.name for column in sensors if _scale(column.unit)}
    if len(examples) > 1:
        mixed = " and ".join(f"{shown(name)} is in {scale}" for scale, name in examples.items())
        raise LogError(f"{mixed}. All readings must be in the case's unit", header_line)


def doubts(sensors: Sequence[Column], readings: Floats, melting: float) -> Iterator[str]:
    """Warn if every sensor would lie nearer the melting point on another scale."""
    scale = next(filter(None, (_scale(column.unit) for column in sensors)), None)
    median = np.nanmedian(readings, axis=0)
    from_fahrenheit = (median - 32) / 1.8
    converted = {
        "K": {"°C": median - _ZERO_CELSIUS},
        "°C": {"K": median + _ZERO_CELSIUS},
        "°F": {"°C": from_fahrenheit, "K": from_fahrenheit + _ZERO_CELSIUS},
    }
    for other, value in converted.get(scale or "", {}).items():
        if (np.abs(value - melting) < np.abs(median - melting)).all():
            yield (
                f"the readings are in {scale} and lie about {median.mean():.4g}, but the case "
                f"melts at {melting:g}. If the case is in {other}, convert the log"
            )


def _scale(unit: str) -> str | None:
    compact = fold(unit).replace(" ", "")
    return next((scale for scale, names in _SCALES.items() if re.fullmatch(names, compact)), None)
