"""What growers watch at the front: how fast it grows, and the gradient on each side of it.

The gradients come from the heat balances of the front's nodes, taken over one phase at a time:

    ± ∫_Γ k ∂θ/∂n φ_i = ∫ (H' - (V - w)·∇H) φ_i + ∫ ∇Φ·∇φ_i,

with + for the solid. That is of second order, and the slopes in the triangles beside the front are
only of first. The balance of an end also holds any heat that crosses the wall there, so its
neighbour stands in for such an end.
"""

from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.growth import add_growth, add_growth_slopes
from stefanfast._plant.in_volume import VolumeTerm
from stefanfast._plant.layout import DISPLACEMENT, TEMPERATURE
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant
from stefanfast._plant.terms.heat import Heat


class FrontGauge:
    """Reads a plant that has a front.

    Attributes
    ----------
    sides
        The heat term on the solid's triangles at the front, and on the liquid's.
    conductivities
        The two phases' at the front, with the signs that turn their balances into gradients.
    shares
        How much each front node counts in a mean gradient.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        mesh = plant.mesh
        heat = next(term for term in plant.terms if isinstance(term, Heat))
        beside = np.isin(mesh.triangles, plant.front.nodes).any(axis=1)
        solid = np.flatnonzero(beside & mesh.solid)
        liquid = np.flatnonzero(beside & mesh.liquid)
        self.sides = heat.without_front(solid), heat.without_front(liquid)
        self.conductivities = plant.materials.conductivity[[solid[0], liquid[0]]] * [1, -1]
        self.shares = _shares(plant)
        self._rings = plant.elements.rings

    def read(self, now: Instant) -> tuple[float, float, float, float, float]:
        """The mean and the least growth rate, the deflection, and the two gradients."""
        frozen, areas = self.growth(now)
        solid, liquid = self.flows(now) / (self.shares @ areas)
        heights = now.points[self.plant.front.nodes, 1]
        deflection = heights.max() - heights.min()
        return frozen.sum() / areas.sum(), (frozen / areas).min(), deflection, solid, liquid

    def growth(self, now: Instant) -> tuple[Floats, Floats]:
        """∫ (V - w)·n φ_i and ∫ φ_i for each front node."""
        front = self.plant.front
        corners = now.points.take(front.nodes, axis=0)
        frozen, areas = np.zeros((2, len(front.nodes)))
        add_growth(frozen, areas, corners, self.velocities(now), front.edges, self._rings)
        return frozen, areas

    def growth_slopes(self, now: Instant) -> Floats:
        """The Jacobians of both by the displacements, and that of the first by the speeds."""
        front = self.plant.front
        corners = now.points.take(front.nodes, axis=0)
        slopes = np.zeros((3, len(front.nodes), len(front.nodes)))
        motion = self.velocities(now), self.plant.directions
        add_growth_slopes(slopes, corners, *motion, front.edges, self._rings)
        return slopes.mT

    def velocities(self, now: Instant) -> Floats:
        """Those of the front's nodes through the material."""
        pull = self.plant.charge_velocity(now.t, now.inputs)
        return now.rates[DISPLACEMENT][:, None] * self.plant.directions - pull

    def flows(self, now: Instant) -> Floats:
        """∫_Γ ∂θ/∂n on the solid's side and on the liquid's."""
        now = self.with_material(now)
        balances = np.zeros((2, self.plant.vertices))
        for side, G in zip(self.sides, balances, strict=True):
            side.add_residual({TEMPERATURE: G}, now)
        return balances.take(self.plant.front.nodes, axis=1) @ self.shares / self.conductivities

    def with_material(self, now: Instant) -> Instant:
        """The instant as the charge's material sees it."""
        if self.plant.case.pull is None:
            return now
        return replace(now, velocity=now.velocity - self.plant.charge_velocity(now.t, now.inputs))


def _shares(plant: Plant) -> Floats:
    front = plant.front
    areas = front.weights(plant.mesh.points[front.nodes])
    heated = np.isin(front.nodes, _on_heated_walls(plant))
    shares = np.ones(len(front.nodes))
    for piece, closed in front.pieces:
        if closed or len(piece) < 3:
            continue
        for end, neighbour in (piece[:2], piece[:-3:-1]):
            if heated[end]:
                shares[neighbour] += areas[end] / areas[neighbour]
                shares[end] = 0.0
    return shares


def _on_heated_walls(plant: Plant) -> Indices:
    """The nodes that heat may reach from outside the charge."""
    mesh = plant.mesh
    cells = [term.cells for term in plant.terms if not isinstance(term, VolumeTerm)]
    held = mesh.boundary[np.isin(mesh.boundary, plant.fixed.nodes).any(axis=1)]
    return np.concatenate([mesh.triangles[~mesh.charge], held, *cells], axis=None)
