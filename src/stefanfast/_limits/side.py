"""One side of a limit, and its quantity along a run."""

from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case, Formula, Limit, limit_names
from stefanfast._case.names import find
from stefanfast._limits import at_front, in_melt, temperatures, totals
from stefanfast._limits.options import LIMITS
from stefanfast._limits.quantity import Parts, Quantity
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant

RATES = ("growth_rate", "least_growth_rate")
GRADIENTS = ("gradient_solid", "gradient_liquid")


@dataclass(frozen=True, eq=False)
class Side:
    """sign · (quantity - bound) must not be positive, so `sign` is 1 for a max.

    Attributes
    ----------
    key
        Where the case gives the bound.
    """

    name: str
    key: str
    limit: Limit
    sign: int
    formula: Formula

    @property
    def word(self) -> str:
        return "max" if self.sign > 0 else "min"

    def bound(self, times: Floats) -> Floats:
        """NaN before the limit's start."""
        start = self.limit.start
        return np.where(times >= start, self.formula(t=np.maximum(times, start)), np.nan)

    def on(self, plant: Plant, first: Plant) -> Quantity | None:
        """The quantity on a mesh of the run that began on `first`. None while it has no value."""
        name = self.limit.quantity
        mesh = plant.mesh
        if name in (*RATES, *GRADIENTS, "deflection") and not mesh.front:
            return None
        if name == "fastest":
            return in_melt.Fastest(plant) if plant.case.flow and mesh.liquid.any() else None
        if name in GRADIENTS:
            return at_front.Gradient(plant, GRADIENTS.index(name))
        if name in ("hottest", "coldest"):
            extreme = 1 if name == "hottest" else -1
            return temperatures.InTriangles(plant, mesh.triangles[mesh.charge], extreme)
        if name in ("heat_in", "enthalpy"):
            return totals.Enthalpy(plant, first)
        return self._temperature(plant) if name == "temperature" else _PLAIN[name](plant)

    def parts(self, quantity: Quantity, now: Instant) -> Parts:
        """Those that can break the limit, times the sign."""
        count = None if quantity.extreme == self.sign else 1
        return Parts(*(self.sign * array[:count] for array in quantity.parts(now)))

    def typical(self, plant: Plant, values: Floats) -> float:
        """The size of a large change of the quantity, which has these values."""
        name = self.limit.quantity
        if name in ("hottest", "coldest", "temperature"):
            return plant.temperature_range
        if name in ("deflection", "interface"):
            return plant.diameter / 10
        least = {
            **dict.fromkeys(RATES, plant.diameter / plant.case.time.end / 100),
            **dict.fromkeys(GRADIENTS, plant.temperature_range / plant.diameter / 100),
        }
        bounds = self.formula(t=np.linspace(self.limit.start, plant.case.time.end, 11))
        found = np.abs(values[np.isfinite(values)]).max(initial=0.0)
        return float(max(found, least.get(name, 0.0)) or np.abs(bounds).max() or 1.0)

    def span(self, plant: Plant, values: Floats) -> float:
        """The range of these values, by which an excess is judged."""
        known = values[np.isfinite(values)]
        least = LIMITS.least_span * self.typical(plant, values)
        return max(float(np.ptp(known)), least) if len(known) else least

    def _temperature(self, plant: Plant) -> Quantity:
        limit = self.limit
        mesh = plant.mesh
        if limit.at is not None:
            return temperatures.AtPoint(plant, limit.at)
        if limit.on is not None:
            patch = plant.outline.patch(limit.on, limit.x, limit.y)
            return temperatures.OnPlace(plant, patch, self.sign)
        region = find(limit.region or "", mesh.regions)
        rows = mesh.charge if region is None else mesh.regions[region]
        return temperatures.InTriangles(plant, mesh.triangles[rows], self.sign)


_PLAIN: dict[str, type[Quantity]] = {
    "growth_rate": at_front.GrowthRate,
    "least_growth_rate": at_front.LeastGrowthRate,
    "deflection": at_front.Deflection,
    "interface": totals.MeanHeight,
    "solid_area": totals.SolidArea,
    "solid_fraction": totals.SolidFraction,
}


def sides_of(case: Case) -> list[Side]:
    sides = []
    for index, (name, limit) in enumerate(zip(limit_names(case.limits), case.limits, strict=True)):
        for word, sign, formula in (("min", -1, limit.min), ("max", 1, limit.max)):
            if formula is not None:
                sides.append(
                    Side(name, f"limit.{limit.name or index}.{word}", limit, sign, formula)
                )
    return sides
