"""The Stefan problem after discretisation in space: G(z, z', t, drive) = 0.

A state z is one vector: the temperature of every node, the displacement of every front node along
its direction, then the positions of all nodes. The positions follow from the displacements. They
are carried along so that a sum of states needs no new mesh motion.
"""

from functools import cached_property

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case
from stefanfast._kernels.residual import residual
from stefanfast._mesh import Mesh
from stefanfast._plant.directions import front_directions
from stefanfast._plant.elements import Elements
from stefanfast._plant.fixed import FixedTemperatures
from stefanfast._plant.front import Front
from stefanfast._plant.jumps import formula_jumps
from stefanfast._plant.loads import Loads
from stefanfast._plant.motion import Motion
from stefanfast._plant.patches import Outline
from stefanfast._plant.walls import find_walls


class Plant:
    """A case on a mesh. It keeps scratch arrays and factors, so each thread makes its own.

    Attributes
    ----------
    active
        The nodes with an equation: all but those of fixed temperature. Each has one unknown,
        its displacement on the front and its temperature elsewhere.
    size
        The length of a state without its positions.
    jumps
        The times at which the case's formulas jump.
    diameter, temperature_range
        The scales by which tolerances are measured.
    """

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self.case, self.mesh = case, mesh
        material, axisymmetric = case.material, case.mesh.axisymmetric
        solid, liquid = material.solid, material.liquid
        capacity = np.where(mesh.solid, solid.heat_capacity, liquid.heat_capacity)
        conductivity = np.where(mesh.solid, float(solid.conductivity), liquid.conductivity)
        self.elements = Elements(
            mesh.triangles, float(material.density) * capacity, conductivity, axisymmetric
        )
        self.latent_heat = float(material.density * material.latent_heat)

        self.front = front = Front(mesh, axisymmetric)
        self.front_edges = front.nodes[front.edges].astype(np.uint32)
        walls = find_walls(mesh, front.nodes[front.ends])
        self.outline = Outline(mesh, walls)
        self.fixed = FixedTemperatures(case, self.outline, front.nodes)
        self.loads = Loads(case, self.outline, self.elements)
        self.jumps = formula_jumps(case, self.outline)
        self.directions = front_directions(front, mesh.points[front.nodes], walls)

        self.vertices = len(mesh.points)
        self.size = self.vertices + len(front.nodes)
        self.active = np.setdiff1d(np.arange(self.vertices), self.fixed.nodes)
        self.free = np.setdiff1d(self.active, front.nodes)
        self.no_disturbance = np.zeros(len(case.disturbances))
        bounds = [heater.bounds or (-np.inf, np.inf) for heater in case.inputs]
        self.lowest, self.highest = np.reshape(bounds, (-1, 2)).T.astype(float)

        self.diameter = float(np.linalg.norm(np.ptp(mesh.points, axis=0)))
        # A body that starts at its melting point has no range, so the latent heat lends one.
        least = 1e-3 * material.latent_heat / capacity.max()
        self.temperature_range = max(float(np.ptp(self.temperature(self.initial_state()))), least)

    @cached_property
    def motion(self) -> Motion:
        """Made on first use, since checking and drawing a case do without it."""
        walls = self.outline.walls
        return Motion(self.mesh, walls, self.fixed.pinned, self.front.nodes, self.directions)

    def temperature(self, z: Floats) -> Floats:
        return z[: self.vertices]

    def displacement(self, z: Floats) -> Floats:
        return z[self.vertices : self.size]

    def points(self, z: Floats) -> Floats:
        return z[self.size :].reshape(-1, 2)

    def corners(self, z: Floats) -> Floats:
        """The positions of the front's nodes. The state need not have its positions."""
        return self.mesh.points[self.front.nodes] + self.displacement(z)[:, None] * self.directions

    def initial_state(self) -> Floats:
        points = self.mesh.points
        theta = np.array(self.case.initial.temperature(points[:, 0], points[:, 1], 0.0))
        theta[self.front.nodes] = self.case.material.melting_temperature
        theta[self.fixed.nodes] = self.fixed.values(points, 0.0, self.no_disturbance)
        return np.concatenate([theta, np.zeros(len(self.front.nodes)), points.ravel()])

    def with_shifts(self, change: Floats) -> Floats:
        """A rate or change of temperatures and displacements, with that of the positions."""
        return np.append(change, self.motion.shift(self.displacement(change)))

    def with_points(self, z: Floats) -> Floats:
        """Temperatures and displacements, with the positions that follow from them."""
        return np.append(z, self.mesh.points + self.motion.shift(self.displacement(z)))

    def drive(self, u: Floats, amplitudes: Floats | None = None) -> Floats:
        """The factors of the loads, for the inputs u and the disturbances' amplitudes."""
        return np.concatenate([[1.0], u, self.no_disturbance if amplitudes is None else amplitudes])

    def fields(self, z: Floats, rate: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Positions, velocities, temperatures and their rates, as the kernels take them."""
        return self.points(z), self.points(rate), self.temperature(z), self.temperature(rate)

    def residual(self, z: Floats, rate: Floats, t: float, drive: Floats) -> tuple[Floats, bool]:
        """G at every node, and whether the mesh is free of folds."""
        elements = self.elements
        G, upright = residual(
            *self.fields(z, rate),
            elements.triangles,
            elements.capacity,
            elements.conductivity,
            self.front_edges,
            self.latent_heat,
            elements.axisymmetric,
        )
        if upright:
            self.loads.subtract(G, self.points(z), self.temperature(z), t, drive)
        return G, upright
