"""A case on a mesh, before any physics: its geometry, its materials and its scales."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Case, Fault
from stefanfast._mesh import Mesh
from stefanfast._plant.directions import front_directions
from stefanfast._plant.elements import Elements
from stefanfast._plant.fixed import FixedTemperatures
from stefanfast._plant.front import Front
from stefanfast._plant.given_start import given_start
from stefanfast._plant.heaters import Heaters
from stefanfast._plant.materials import Materials
from stefanfast._plant.melt import Melt
from stefanfast._plant.motion import Motion, shared_motion
from stefanfast._plant.options import STEPS, TOLERANCES
from stefanfast._plant.patches import Outline, Patch
from stefanfast._plant.per_mesh import per_mesh
from stefanfast._plant.start_heat import StartHeat
from stefanfast._plant.walls import Sliding, find_sliding


@per_mesh
def _moving_parts(mesh: Mesh, axisymmetric: bool) -> tuple[Front, Sliding, Floats]:
    """The front, the walls, and the directions of the front's nodes."""
    front = Front(mesh, axisymmetric)
    sliding = find_sliding(mesh, front.nodes[front.ends])
    return front, sliding, front_directions(front, mesh.points[front.nodes], sliding.tangents)


@per_mesh
def _patches(mesh: Mesh) -> dict[Hashable, Patch]:
    """Those that its bodies have cut so far."""
    return {}


class Body:
    """What the terms are made from.

    Attributes
    ----------
    directions
        The unit vector along which each node of the front moves.
    front_twins
        The nodes that lie across a contact from the front's ends.
    free
        The nodes whose temperature is neither fixed nor that of the front.
    diameter, temperature_range
        The scales by which tolerances are measured.
    typical_heat
        What the body conducts across that range, for a unit of depth or one radian of a ring.
    typical_speed
        A front counts as fast if it crosses the body before the heat does, or within the run.
    faults
        Those that act within its loops. Only a simulated furnace has any, whatever its case lists.
    """

    def __init__(
        self, case: Case, mesh: Mesh, like: "Body | None" = None, faults: tuple[Fault, ...] = ()
    ) -> None:
        """A plant that is made `like` another has that one's faults, and its fields come first."""
        self.faults: tuple[Fault, ...] = like.faults + faults if like else faults
        self.case = case
        self.mesh = mesh
        self.vertices = len(mesh.points)
        axisymmetric = case.mesh.axisymmetric
        self.materials = materials = Materials(case, mesh)
        self.elements = Elements(mesh, materials.capacity, materials.conductivity, axisymmetric)
        self.latent_heat = float(case.material.density * case.material.latent_heat)

        front, self.sliding, self.directions = _moving_parts(mesh, axisymmetric)
        self.front = front
        self.front_edges = front.nodes[front.edges].astype(np.uint32)
        self.front_twins = mesh.twins_of(front.nodes)
        self.outline = Outline(mesh, self.sliding.walls, _patches(mesh))
        self.fixed = FixedTemperatures(case, self.outline, front.nodes)
        self.free = np.delete(np.arange(self.vertices), np.append(self.fixed.nodes, front.nodes))
        self.heaters: Heaters = Heaters(case, like.heaters if like else None)
        self.no_disturbance = np.zeros(len(case.disturbances))

        self.diameter = float(np.linalg.norm(mesh.extent))
        least = TOLERANCES.least_range * self.latent_heat / materials.capacity.max()
        self.temperature_range = max(float(np.ptp(self.initial_temperature)), least)
        radius = mesh.points[:, 0].mean() if axisymmetric else 1.0
        self.typical_heat = materials.conductivity.mean() * self.temperature_range * radius
        diffusivity = np.mean(materials.conductivity / materials.capacity)
        self.typical_speed = max(diffusivity / self.diameter, self.diameter / case.time.end)

    @cached_property
    def initial_temperature(self) -> Floats:
        points = self.mesh.points
        if self.mesh.temperature is not None:
            theta = self.mesh.temperature.copy()
        else:
            theta = self._start_heat().temperature()
        theta[self.front.nodes] = self.case.material.melting_temperature
        theta[self.fixed.nodes] = self.fixed.values(points, 0.0, self.no_disturbance)
        return theta

    @cached_property
    def initial_displacement(self) -> Floats:
        """Zero, unless the start temperature jumps at the front. It then keeps the heat."""
        front = self.front
        if self.mesh.temperature is not None or not self.mesh.front:
            return np.zeros(len(front.nodes))
        volumes = self._start_heat().frozen(front.nodes, self.latent_heat)
        if not volumes.any():
            return volumes
        points = self.mesh.points
        corners = points[front.nodes]
        slants = np.vecdot(front.normals(corners), self.directions)
        displacement = volumes / (front.weights(corners) * slants)
        least = STEPS.squeeze * self.elements.areas(points)
        while (self.elements.areas(points + self.motion.shift(displacement)) < least).any():
            displacement /= 2
        return displacement

    def _start_heat(self) -> StartHeat:
        given = given_start(self.case, self.mesh)
        return StartHeat(given, self.mesh, self.materials, self.elements)

    @cached_property
    def motion(self) -> Motion:
        """Made on first use, since checking and drawing a case do without it."""
        return shared_motion(
            self.mesh, self.sliding.tangents, self.fixed.pinned, self.front.nodes, self.directions
        )

    @cached_property
    def melt(self) -> Melt:
        """Only a case with flow has it."""
        return Melt(self.case, self.mesh, self.elements)

    def solid_area(self, points: Floats) -> float:
        """The area of the solid's plane section."""
        return float(self.elements.areas(points, self._solid_fan).sum())

    def mean_height(self, points: Floats) -> float:
        """That of the front, or else of the end of the charge at which one would start."""
        if self.mesh.front:
            return float(self.front.mean_height(points[self.front.nodes]))
        heights = points[self.mesh.triangles[self.mesh.charge], 1]
        return float(heights.max() if self.mesh.solid.any() else heights.min())

    @cached_property
    def _solid_fan(self) -> Indices:
        """Triangles from one node to each edge of the solid's outline. They add up to it."""
        triangles = self.elements.triangles[self.mesh.solid]
        slots = self.elements.slots[self.mesh.solid]
        start = np.arange(3)
        stop = np.roll(start, -1)
        outer = ~np.isin(slots[:, stop, start], slots[:, start, stop])
        starts = triangles[outer]
        return np.column_stack([starts[:1].repeat(len(starts)), starts, triangles[:, stop][outer]])
