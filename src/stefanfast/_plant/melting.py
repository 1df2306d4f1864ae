"""Notices when a phase is on the wrong side of the melting point, where the model fails."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case.body import is_cut
from stefanfast._mesh import Mesh
from stefanfast._plant.options import TOLERANCES
from stefanfast._plant.plant import Plant

_WRONG_SIDES = (
    "the liquid falls below the melting point",
    "the solid rises above the melting point",
)


class MeltingWatch:
    """Follows how far the liquid is undercooled and the solid overheated."""

    def __init__(self, plant: Plant) -> None:
        self._melting = plant.case.material.melting_temperature
        self._range = plant.temperature_range
        self._seen: list[tuple[float, float, float]] = [(0.0, 0.0, 0.0)]
        # A charge that is cut grows a layer wherever the excess comes to matter.
        self._judges = not (is_cut(plant.case) and plant.case.mesh.remesh)
        self.move_to(plant.mesh)

    def move_to(self, mesh: Mesh) -> None:
        """Go on with another mesh. A new layer settles the excess that led up to it."""
        while mesh.layered and max(self._seen[-1][1:]) > TOLERANCES.overshoot * self._range:
            self._seen.pop()
        corners = (mesh.triangles[phase].ravel() for phase in (mesh.liquid, mesh.solid))
        self.liquid, self.solid = (np.bincount(own).nonzero()[0] for own in corners)
        self._nodes = np.append(self.liquid, self.solid)

    def look(self, t: float, theta: Floats) -> None:
        if self._judges and len(self.liquid) and len(self.solid):
            both, starts = theta.take(self._nodes), (0, len(self.liquid))
            coldest, lowest = np.minimum.reduceat(both, starts).tolist()
            highest, hottest = np.maximum.reduceat(both, starts).tolist()
            self._range = max(self._range, highest - lowest)
            self._seen.append((t, self._melting - coldest, hottest - self._melting))

    def warnings(self) -> list[str]:
        t, *excesses = np.transpose(self._seen)
        texts = []
        for what, excess in zip(_WRONG_SIDES, excesses, strict=True):
            when = t[excess > TOLERANCES.overshoot * self._range]
            if len(when):
                texts.append(
                    f"{what}, first at t = {when[0]:.4g} and last at t = {when[-1]:.4g}, by up to "
                    f"{excess.max():.3g} at t = {t[excess.argmax()]:.4g}; the model does not "
                    "hold there, unless it is an overshoot that a finer mesh removes"
                )
        return texts
