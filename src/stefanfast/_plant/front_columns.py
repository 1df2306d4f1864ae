"""The derivatives of G by the front's displacements and speeds, from the residual's own kernels.

Each triangle and edge at the front is copied once for each front node that it has, with nodes of
its own. Moving that one node in every copy gives all columns in one evaluation.
"""

import numpy as np

from stefanfast._arrays import Floats, Indices, summed
from stefanfast._kernels.residual import general_residual, residual
from stefanfast._plant.options import TOLERANCES
from stefanfast._plant.plant import Plant


class FrontColumns:
    """Returns values on the mesh's pattern, without loads, in the columns of the front's nodes."""

    def __init__(self, plant: Plant) -> None:
        self._plant, elements, materials = plant, plant.elements, plant.materials
        directions = np.zeros((plant.vertices, 2))
        directions[plant.front.nodes] = plant.directions
        near, corner = np.nonzero(np.isin(elements.triangles, plant.front.nodes))
        triangles, edges = elements.triangles[near], plant.front_edges.repeat(2, axis=0)
        end = np.arange(len(edges)) % 2

        self._nodes: Indices = np.append(triangles, edges).astype(np.intp)
        own = np.arange(len(self._nodes), dtype=np.uint32)
        self._triangles = own[: triangles.size].reshape(-1, 3)
        self._edges = own[triangles.size :].reshape(-1, 2)
        moved = np.append(self._triangles[:, 0] + corner, self._edges[:, 0] + end)
        columns = np.repeat(self._nodes[moved], [3] * len(near) + [2] * len(edges))
        self._slots = elements.pattern.slots(self._nodes, columns).astype(np.intp)
        self._push = np.zeros((len(own), 2))
        self._push[moved] = directions[self._nodes[moved]]

        self._constants = elements.capacity[near], elements.conductivity[near]
        self._sites, self._along = materials.sites[near].ravel(), materials.along[near]
        smallest = np.abs(elements.areas(plant.mesh.points, triangles)).min(initial=np.inf)
        self._step = TOLERANCES.element_step * min(np.sqrt(smallest), plant.diameter)

    def by_displacement(self, z: Floats, rate: Floats) -> Floats:
        """∂G/∂s, by a central difference."""
        points, velocity = (self._plant.points(own).take(self._nodes, axis=0) for own in (z, rate))
        heat, push = self._heat(z, rate), self._step * self._push
        ahead, behind = (
            self._residual(own, velocity, heat) for own in (points + push, points - push)
        )
        return self._values((ahead - behind) / (2 * self._step))

    def by_speed(self, z: Floats) -> Floats:
        """∂G/∂s'. G is linear in the velocity, so this is the term that a unit speed makes."""
        points = self._plant.points(z).take(self._nodes, axis=0)
        heat = self._heat(z, z)
        if self._plant.materials.plain:
            heat = heat[0], np.zeros_like(heat[0]), heat[2], np.zeros_like(heat[2])
        else:
            heat[0][:, 1:] = 0.0
        return self._values(self._residual(points, self._push, heat))

    def _heat(self, z: Floats, rate: Floats) -> tuple[Floats, ...]:
        """What the kernel needs of the temperature and the material."""
        plant = self._plant
        theta, theta_rate = plant.temperature(z), plant.temperature(rate)
        if plant.materials.plain:
            return theta.take(self._nodes), theta_rate.take(self._nodes), *self._constants
        return plant.materials.heat(theta, theta_rate, self._sites)[:1]

    def _residual(self, points: Floats, velocity: Floats, heat: tuple[Floats, ...]) -> Floats:
        plant, G, own = self._plant, np.zeros(len(points)), self._triangles
        front = self._edges, plant.latent_heat, plant.elements.rings
        if plant.materials.plain:
            theta, rate, capacity, conductivity = heat
            residual(G, points, velocity, theta, rate, own, capacity, conductivity, *front)
        else:
            general_residual(G, points, velocity, heat[0], own, own, self._along, *front)
        return G

    def _values(self, G: Floats) -> Floats:
        return summed(self._slots, G, self._plant.elements.pattern.size)
