"""The [material] table."""

from dataclasses import dataclass

from stefanfast._case.table import Table
from stefanfast._case.values import (
    Number,
    Positive,
)


@dataclass(frozen=True, kw_only=True)
class Phase(Table):
    """The constants of the solid or the liquid."""

    conductivity: Positive
    heat_capacity: Positive


@dataclass(frozen=True, kw_only=True)
class Material(Table):
    """The material. `density` multiplies both heat capacities and the latent heat."""

    solid: Phase
    liquid: Phase
    latent_heat: Positive
    melting_temperature: Number
    density: Positive = 1.0
