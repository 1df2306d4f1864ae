"""The Stefan problem after discretisation in space: G(z, z', t, drive) = 0.

A state z is one vector: the temperature of every node, the displacement of every front node along
its direction, the value of every heater that lags, then the positions of all nodes. The positions
follow from the displacements. They are carried along so that a sum of states needs no new mesh
motion.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg.blas import ddot, idamax

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Case
from stefanfast._kernels.residual import general_residual, residual
from stefanfast._mesh import Mesh
from stefanfast._plant.directions import front_directions
from stefanfast._plant.elements import Elements
from stefanfast._plant.fixed import FixedTemperatures
from stefanfast._plant.front import Front
from stefanfast._plant.heaters import Heaters
from stefanfast._plant.jumps import formula_jumps
from stefanfast._plant.loads import Loads
from stefanfast._plant.materials import Materials
from stefanfast._plant.motion import Motion, shared_motion
from stefanfast._plant.options import TOLERANCES
from stefanfast._plant.patches import Outline
from stefanfast._plant.walls import find_sliding

_ONE = np.ones(1)


class Plant:
    """A case on a mesh. It keeps scratch arrays and factors, so each thread makes its own.

    Attributes
    ----------
    active
        The nodes with an equation: all but those of fixed temperature. Each has one unknown,
        its displacement on the front and its temperature elsewhere.
    size
        The length of a state without its positions.
    displacements, heater_states
        Where those lie in a state.
    diameter, temperature_range
        The scales by which tolerances are measured.
    """

    def __init__(self, case: Case, mesh: Mesh, lagging: Indices | None = None) -> None:
        """`lagging` names inputs that get a state even if they have no lag."""
        self.case, self.mesh = case, mesh
        material, axisymmetric = case.material, case.mesh.axisymmetric
        self.materials = materials = Materials(case, mesh)
        self.elements = Elements(
            mesh.triangles, materials.capacity, materials.conductivity, axisymmetric
        )
        self.latent_heat = float(material.density * material.latent_heat)

        self.front = front = Front(mesh, axisymmetric)
        self.front_edges = front.nodes[front.edges].astype(np.uint32)
        self.sliding = sliding = find_sliding(mesh, front.nodes[front.ends])
        self.outline = Outline(mesh, sliding.walls)
        self.fixed = FixedTemperatures(case, self.outline, front.nodes)
        self.loads = Loads(case, self.outline, self.elements)
        self.heaters = Heaters(case.inputs, lagging)
        self.directions = front_directions(front, mesh.points[front.nodes], sliding.tangents)

        self.vertices = len(mesh.points)
        self.displacements = slice(self.vertices, self.vertices + len(front.nodes))
        self.size = self.displacements.stop + len(self.heaters.lagging)
        self.heater_states = slice(self.displacements.stop, self.size)
        self.active = np.setdiff1d(np.arange(self.vertices), self.fixed.nodes)
        self.free = np.setdiff1d(self.active, front.nodes)
        self.no_disturbance = np.zeros(len(case.disturbances))

        self.diameter = float(np.linalg.norm(np.ptp(mesh.points, axis=0)))
        least = TOLERANCES.least_range * self.latent_heat / materials.capacity.max()
        self.temperature_range = max(float(np.ptp(self.temperature(self.initial_state()))), least)

    @cached_property
    def motion(self) -> Motion:
        """Made on first use, since checking and drawing a case do without it."""
        tangents, pinned = self.sliding.tangents, self.fixed.pinned
        return shared_motion(self.mesh, tangents, pinned, self.front.nodes, self.directions)

    @cached_property
    def jumps(self) -> Floats:
        """The times at which the case's formulas jump."""
        return formula_jumps(self.case, self.outline)

    @cached_property
    def input_effects(self) -> Floats:
        """The heat from a unit of each input, as a share of what the body typically conducts."""
        points = self.mesh.points
        heat = np.abs(self.loads.by_input(points, 0.0)).sum(axis=0)
        radius = points[:, 0].mean() if self.elements.axisymmetric else 1.0
        return heat / (self.elements.conductivity.mean() * self.temperature_range * radius)

    def temperature(self, z: Floats) -> Floats:
        return z[: self.vertices]

    def displacement(self, z: Floats) -> Floats:
        return z[self.displacements]

    def points(self, z: Floats) -> Floats:
        return z[self.size :].reshape(-1, 2)

    def corners(self, z: Floats) -> Floats:
        """The positions of the front's nodes. The state need not have its positions."""
        return self.mesh.points[self.front.nodes] + self.displacement(z)[:, None] * self.directions

    def solid_area(self, points: Floats) -> float:
        """The area of the solid's plane section."""
        return float(self.elements.areas(points, self._solid_fan).sum())

    def solid_volume(self, points: Floats) -> float:
        """For a unit of depth, or for one radian of a ring."""
        return float(self.elements.corner_volumes(points, self.mesh.solid).sum())

    def mean_height(self, points: Floats) -> float:
        """That of the front, or else of the end of the charge at which one would start."""
        if self.mesh.front:
            return float(self.front.mean_height(points[self.front.nodes]))
        heights = points[self.mesh.triangles[self.mesh.charge], 1]
        return float(heights.max() if self.mesh.solid.any() else heights.min())

    def sensible_heat(self, z: Floats) -> float:
        """∫ H over the body, from the melting point and without the latent heat."""
        theta, materials = self.temperature(z), self.materials
        enthalpies = materials.heat(theta, theta)[0][materials.sites, 0]
        return float((self.elements.corner_volumes(self.points(z)) * enthalpies).sum())

    def enthalpy(self, z: Floats) -> float:
        """From the liquid at its melting point."""
        return self.sensible_heat(z) - self.latent_heat * self.solid_volume(self.points(z))

    @cached_property
    def _solid_fan(self) -> Indices:
        """Triangles from one node to each edge of the solid's outline. They add up to it."""
        solid = self.mesh.solid
        triangles, slots = self.elements.triangles[solid], self.elements.slots[solid]
        start, stop = np.arange(3), np.array([1, 2, 0])
        outer = ~np.isin(slots[:, stop, start], slots[:, start, stop])
        starts, stops = triangles[outer], triangles[:, stop][outer]
        return np.column_stack([starts[:1].repeat(len(starts)), starts, stops])

    def initial_state(self, u: Floats | None = None) -> Floats:
        """The state at t = 0, with the heaters at rest at the commands u."""
        points = self.mesh.points
        if self.mesh.temperature is not None:
            theta = self.mesh.temperature.copy()
        else:
            assert self.case.initial.temperature is not None
            theta = self.case.initial.temperature(points[:, 0], points[:, 1], 0.0)
        theta[self.front.nodes] = self.case.material.melting_temperature
        theta[self.fixed.nodes] = self.fixed.values(points, 0.0, self.no_disturbance)
        z = np.concatenate([theta, np.zeros(self.size - self.vertices), points.ravel()])
        if u is not None:
            z[self.heater_states] = u[self.heaters.lagging]
        return z

    def constrained(self, z: Floats, t: float, amplitudes: Floats) -> Floats:
        """A copy of a state with this plant's melting point and fixed temperatures."""
        z = z.copy()
        z[self.front.nodes] = self.case.material.melting_temperature
        z[self.fixed.nodes] = self.fixed.values(self.points(z), t, amplitudes)
        return z

    def with_shifts(self, change: Floats) -> Floats:
        """A rate or change of temperatures and displacements, with that of the positions."""
        return np.append(change, self.motion.shift(self.displacement(change)))

    def with_points(self, z: Floats) -> Floats:
        """Temperatures and displacements, with the positions that follow from them."""
        whole = self.with_shifts(z)
        whole[self.size :] += self.mesh.points.ravel()
        return whole

    def acting(self, z: Floats, u: Floats) -> Floats:
        """The inputs that heat the body in this state, under the commands u."""
        return self.heaters.acting(u, z[self.heater_states])

    def size_of(self, change: Floats) -> float:
        """How large a change of state is, relative to the temperature range and the diameter."""
        # BLAS has a fifth of NumPy's overhead, and this is in the inner loop.
        heat = math.sqrt(ddot(change, change, self.vertices) / self.vertices)
        return heat / self.temperature_range + self.largest_move(self.displacement(change))

    def largest_move(self, moves: Floats) -> float:
        """The largest of some displacements, relative to the diameter."""
        return abs(moves.item(idamax(moves))) / self.diameter if len(moves) else 0.0

    def drive(self, u: Floats, amplitudes: Floats | None = None) -> Floats:
        """The factors of the loads, for the acting inputs u and the disturbances' amplitudes."""
        pulses = self.no_disturbance if amplitudes is None else amplitudes
        return np.concatenate((_ONE, u, pulses))

    def fields(self, z: Floats, rate: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Positions, velocities, temperatures and their rates, as the kernels take them."""
        return self.points(z), self.points(rate), self.temperature(z), self.temperature(rate)

    def residual(self, z: Floats, rate: Floats, t: float, drive: Floats) -> tuple[Floats, bool]:
        """G at every node, and whether the mesh is free of folds."""
        fields = points, _, theta, _ = self.fields(z, rate)
        G, upright = self.balance(*fields)
        if upright:
            self.loads.subtract(G, points, theta, t, drive)
        return G, upright

    def balance(
        self, points: Floats, velocity: Floats, theta: Floats, theta_rate: Floats
    ) -> tuple[Floats, bool]:
        """`residual` without the loads, from the `fields`."""
        elements, materials = self.elements, self.materials
        front = self.front_edges, self.latent_heat, elements.rings
        G = np.zeros(self.vertices)
        if materials.plain:
            constants = elements.triangles, elements.capacity, elements.conductivity
            return G, residual(G, points, velocity, theta, theta_rate, *constants, *front)
        layout = elements.triangles, materials.sites, materials.along
        heat = materials.heat(theta, theta_rate)[0]
        return G, general_residual(G, points, velocity, heat, *layout, *front)
