"""The melt's buoyancy b(θ): by what share it is denser than at its melting point."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Material, MeltFlow
from stefanfast._plant.property_tables import tabulate


class Buoyancy:
    """From `flow.expansion`, or from `flow.density` as a piecewise linear table."""

    def __init__(self, flow: MeltFlow, material: Material) -> None:
        self._melting = material.melting_temperature
        self._expansion = flow.expansion
        if flow.density is not None:
            table = tabulate((flow.density,), material)
            density = table.values[:, 0]
            self._knots = table.knots
            self._valid = table.valid[:, 0]
            self._values = density / np.interp(self._melting, table.knots, density) - 1
            self._slopes = np.pad(np.diff(self._values) / np.diff(table.knots), 1)

    def __call__(self, theta: Floats) -> Floats:
        if self._expansion is not None:
            return self._expansion * (self._melting - theta)
        return np.interp(theta, self._knots, self._values)

    def slope(self, theta: Floats) -> Floats:
        if self._expansion is not None:
            return np.full(len(theta), -self._expansion)
        return self._slopes[self._knots.searchsorted(theta, side="right")]

    def objection(self, theta: Floats) -> str | None:
        """Why the density makes no sense at these temperatures, if it does not."""
        if self._expansion is not None:
            return None
        T = np.append(np.maximum(theta, self._melting), self._melting)
        rows = self._knots.searchsorted(T).clip(max=len(self._knots) - 1)
        wrong = T[~self._valid[rows]]
        return f"is not a positive number at T = {wrong[0]:.6g}" if len(wrong) else None
