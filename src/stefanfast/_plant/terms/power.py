"""Heaters that spread their power P evenly through a region R:

    G_i = -P ∫_R φ_i / |R|.

The power is that of the whole ring, or of a unit of depth.
"""

from collections.abc import Iterator

import numpy as np

from stefanfast._arrays import Floats, summed
from stefanfast._case.names import find
from stefanfast._plant.body import Body
from stefanfast._plant.layout import TEMPERATURE
from stefanfast._plant.term import ByField, Instant, Term


class Power(Term):
    """The inputs of kind "power", and the heaters behind those of kind "setpoint"."""

    @staticmethod
    def applies(body: Body) -> bool:
        return any(heater.region for heater in body.case.inputs)

    def __init__(self, body: Body) -> None:
        regions = body.mesh.regions
        self._elements = body.elements
        self._names = [heater.name for heater in body.case.inputs]
        self._rows = {
            index: regions[find(heater.region, regions) or heater.region]
            for index, heater in enumerate(body.case.inputs)
            if heater.region is not None
        }
        self.driven = {index: body.elements.triangles[rows] for index, rows in self._rows.items()}
        self.cells = np.vstack(list(self.driven.values()))
        self._beside_front = [
            index
            for index, cells in self.driven.items()
            if np.isin(body.front.nodes, body.mesh.welded[cells]).any()
        ]
        # The weak form's integrals are for one radian.
        self._share = 1 / (2 * np.pi) if body.elements.axisymmetric else 1.0

    def add_residual(self, G: ByField, now: Instant) -> None:
        for index in self._rows:
            G[TEMPERATURE][:] -= now.inputs[index] * self._unit_load(index, now.points)

    def add_inputs(self, B: ByField, now: Instant) -> None:
        for index in self._rows:
            B[TEMPERATURE][:, index] -= self._unit_load(index, now.points)

    def parameters(self, now: Instant) -> list[Floats]:
        """The power matters to a front that ends on its region."""
        return [now.inputs[[index]] for index in self._beside_front]

    def powers(self, now: Instant) -> Iterator[tuple[str, float]]:
        for index in self._rows:
            yield f"input.{self._names[index]}", self._share * now.inputs[index]

    def _unit_load(self, index: int, points: Floats) -> Floats:
        volumes = self._elements.corner_volumes(points, self._rows[index])
        volumes *= self._share / volumes.sum()
        return summed(self.driven[index], volumes, len(points))
