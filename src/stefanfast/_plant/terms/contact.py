"""A conductance h where two regions touch. Node i on one side and its twin j on the other have

    G_i = -G_j = (θ_i - θ_j) ∫ h φ_i.

That is lumped like the mass, so warming one node cools none. The twins slide together.
"""

from collections.abc import Sequence

import numpy as np

from stefanfast._arrays import Floats, summed
from stefanfast._case.body import contact_labels
from stefanfast._mesh.contacts import on_contact
from stefanfast._mesh.plane import edge_lengths
from stefanfast._plant.body import Body
from stefanfast._plant.layout import TEMPERATURE
from stefanfast._plant.term import ByField, Coupling, Instant, Term


class Contacts(Term):
    """The entries of [[contact]]."""

    @staticmethod
    def applies(body: Body) -> bool:
        return bool(body.case.contacts)

    def __init__(self, body: Body) -> None:
        case = body.case
        mesh = body.mesh
        conductance = np.zeros(len(mesh.far_sides))
        for contact, pair in zip(case.contacts, contact_labels(case), strict=True):
            conductance[on_contact(mesh, pair)] = contact.conductance
        rows = np.flatnonzero(conductance)
        self._conductance = conductance[rows, None]
        self._axisymmetric = case.mesh.axisymmetric
        self.cells = mesh.skeleton[0][rows]
        self._sides = np.array([self.cells, mesh.far_sides[rows]])
        equations, variables = np.broadcast_arrays(self._sides[:, None], self._sides)
        self.couplings = [Coupling(TEMPERATURE, equations, TEMPERATURE, variables)]

    def add_residual(self, G: ByField, now: Instant) -> None:
        near, far = now.values[TEMPERATURE][self._sides]
        flow = self._weights(now.points) * (near - far)
        G[TEMPERATURE][:] += summed(self._sides, np.array([flow, -flow]), len(now.points))

    def add_jacobian(self, blocks: Sequence[Floats], now: Instant) -> None:
        blocks[0][1] += np.multiply.outer([[1, -1], [-1, 1]], self._weights(now.points))

    def parameters(self, now: Instant) -> list[Floats]:
        """Its derivatives follow the temperatures and the mesh alone, which `Heat` declares."""
        return []

    def _weights(self, points: Floats) -> Floats:
        """∫ h φ_i over each edge, for its two ends."""
        ends = points[self.cells]
        radii = ends[..., 0] if self._axisymmetric else np.ones(self.cells.shape)
        return self._conductance * edge_lengths(ends)[:, None] * (2 * radii + radii[:, ::-1]) / 6
