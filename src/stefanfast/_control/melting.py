"""Notices when a phase is on the wrong side of the melting point, where the model fails."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._plant.plant import Plant

# Of the temperature range. Finite elements overshoot a little, which means nothing physical.
NOTICEABLE = 1e-3
FAULTS = ("the liquid falls below the melting point", "the solid rises above the melting point")


class MeltingWatch:
    """Follows how far the liquid is undercooled and the solid overheated."""

    def __init__(self, plant: Plant) -> None:
        mesh = plant.mesh
        self.liquid = np.unique(mesh.triangles[~mesh.solid])
        self.solid = np.unique(mesh.triangles[mesh.solid])
        self._melting = plant.case.material.melting_temperature
        self._least = NOTICEABLE * plant.temperature_range
        self._seen: list[tuple[float, float, float]] = []

    def look(self, t: float, theta: Floats) -> None:
        under = self._melting - theta.take(self.liquid).min()
        self._seen.append((t, under, theta.take(self.solid).max() - self._melting))

    def warnings(self) -> list[str]:
        t, *excesses = np.transpose(self._seen)
        texts = []
        for fault, excess in zip(FAULTS, excesses, strict=True):
            when = t[excess > self._least]
            if len(when):
                texts.append(
                    f"{fault}, first at t = {when[0]:.4g} and last at t = {when[-1]:.4g}, by up to "
                    f"{excess.max():.3g} at t = {t[excess.argmax()]:.4g}; the model, which has "
                    "one sharp front, does not hold there"
                )
        return texts
