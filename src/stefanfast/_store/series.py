"""What a sweep consists of: its variants, and the series of runs that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stefanfast._case import Case

Values = Mapping[str, float | str]
"""The value of each varied key, as a table shows it."""


@dataclass(frozen=True)
class Variant:
    values: Values
    case: Case


@dataclass(frozen=True)
class Series:
    """One run over all the draws. It serves every variant in which that run is the same.

    `draws` is 1 if no draw differs from the first. `values` holds the varied keys that the run
    depends on.
    """

    name: str
    fingerprint: str
    case: Case
    draws: int
    values: Values

    @property
    def label(self) -> str:
        return f"{self.name} ({describe(self.values)})" if self.values else self.name


@dataclass(frozen=True)
class SweepIndex:
    """The variants, the fingerprint of each one's runs by name, and the series by fingerprint."""

    variants: Sequence[Variant]
    draws: int
    runs: Sequence[Mapping[str, str]]
    series: Mapping[str, Series]
    warnings: tuple[str, ...]


def describe(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {brief(value)}" for key, value in values.items())


def brief(value: object) -> str:
    """A value in a label."""
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."
