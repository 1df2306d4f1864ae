"""How a limited quantity answers to the plan's coefficients, to first order."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._limits.quantity import Quantity
from stefanfast._limits.side import Side
from stefanfast._linear.tangent import Tangent
from stefanfast._planning.input_spline import InputSpline
from stefanfast._planning.least_squares import largest_by_group
from stefanfast._plant.plant import Plant


@dataclass(frozen=True, eq=False)
class Forecast:
    """The parts of a side's quantity along the run with these `coefficients`.

    Attributes
    ----------
    steps
        For each part, the number of its time.
    values, rows
        Its value in that run, and its derivatives, both times the side's sign.
    """

    coefficients: Floats
    steps: Indices
    values: Floats
    rows: Floats

    def anchored(self, coefficients: Floats, beyond: Floats) -> Floats:
        """Each part's excess, such that the worst at each time is what a run has found there."""
        values = self.values + self.rows @ (coefficients - self.coefficients)
        worst = largest_by_group(values, self.steps, len(beyond))
        return values - worst[self.steps] + beyond[self.steps]


class Forecaster:
    """Gathers the forecasts of some sides, time after time. The start cannot be changed."""

    def __init__(
        self, first: Plant, sides: Iterable[Side], coefficients: Floats, spline: InputSpline
    ) -> None:
        self._spline = spline
        self._first = first
        self._coefficients = coefficients
        none = np.empty(0, int), np.empty(0), np.empty((0, len(coefficients)))
        self._found: dict[Side, list[tuple[Indices, Floats, Floats]]] = {s: [none] for s in sides}
        self._plant: Plant | None = None
        self._quantities: dict[Side, Quantity | None] = {}

    def add(self, step: int, tangent: Tangent) -> None:
        linear = tangent.linear
        if tangent.now is None:
            return
        if linear.plant is not self._plant:
            self._plant = linear.plant
            self._quantities = {side: side.on(linear.plant, self._first) for side in self._found}
        for side, quantity in self._quantities.items():
            if quantity is not None:
                parts = side.parts(quantity, tangent.now)
                by_unknowns = parts.by_state[:, linear.entries] / linear.units
                felt = np.flatnonzero(by_unknowns.any(axis=0))
                rows = by_unknowns[:, felt] @ tangent.x[felt] + parts.by_speed @ tangent.speeds
                if quantity.by_commands is not None:
                    by_used = side.sign * quantity.by_commands[self._spline.used]
                    rows += np.kron(self._spline.basis(tangent.now.t), by_used)
                self._found[side].append((np.full(len(rows), step), parts.values, rows))

    def forecasts(self) -> dict[Side, Forecast]:
        return {
            side: Forecast(self._coefficients, *map(np.concatenate, zip(*found, strict=True)))
            for side, found in self._found.items()
        }
