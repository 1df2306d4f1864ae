"""The plant's Jacobians: M x' = A x + B u. They serve its iteration and the interface model.

x has one entry for each active node: the displacement of a front node, and elsewhere the
temperature at a fixed place. Only the front's nodes move, so M = ∂G/∂x' and A = -∂G/∂x have the
sparsity of the mesh. The front's rows are negated, which makes the diagonal of M positive.
"""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._kernels.assembly import general_jacobians
from stefanfast._plant.front_columns import FrontColumns
from stefanfast._plant.options import TOLERANCES
from stefanfast._plant.pattern import Pattern
from stefanfast._plant.plant import Plant


class Jacobians:
    """Assembles M and A as values on `pattern`, and B.

    Attributes
    ----------
    index
        For each mesh node, its entry of x, or -1 if its temperature is fixed.
    front
        The entries of x that are displacements, in the front's order.
    signs
        -1 for the front's rows, 1 for the others.
    kept
        For each value of `pattern`, its slot in the mesh's pattern.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        whole = plant.elements.pattern
        self.index = np.full(plant.vertices, -1)
        self.index[plant.active] = np.arange(len(plant.active))
        self.front = self.index[plant.front.nodes]
        rows, columns = self.index[whole.rows], self.index[whole.columns]
        self.kept = np.flatnonzero((rows >= 0) & (columns >= 0))
        self.pattern = Pattern(rows[self.kept], columns[self.kept], len(plant.active))

        self._on_front = np.isin(np.arange(plant.vertices), plant.front.nodes)
        self.signs = np.where(self._on_front[plant.active], -1.0, 1.0)
        self._negated = np.flatnonzero(self.signs[self.pattern.rows] < 0)
        self._front_slots = np.flatnonzero(self._on_front[whole.columns])
        self._directions = np.zeros((plant.vertices, 2))
        self._directions[plant.front.nodes] = plant.directions
        self.front_columns = FrontColumns(plant)

    def matrices(self, z: Floats, rate: Floats, t: float, drive: Floats) -> tuple[Floats, Floats]:
        """M and A at a state and its rate."""
        plant, points = self.plant, self.plant.points(z)
        mass, stiffness = self.by_temperature(z, rate)
        stiffness += plant.loads.by_temperature(points, plant.temperature(z), t)
        by_displacement = self.front_columns.by_displacement(z, rate)
        if plant.loads.slides:
            self._add_sliding_loads(by_displacement, z, t, drive)
        by_speed = self.front_columns.by_speed(z)
        return self._joined(mass, by_speed), -self._joined(stiffness, by_displacement)

    def mass(self, z: Floats, rate: Floats) -> Floats:
        """M alone."""
        plant, by_speed = self.plant, self.front_columns.by_speed(z)
        if plant.materials.plain:
            return self._joined(plant.elements.mass_and_stiffness(plant.points(z))[0], by_speed)
        return self._joined(self.by_temperature(z, rate)[0], by_speed)

    def inputs(self, z: Floats, t: float, drive: Floats) -> Floats:
        """B, shaped (active nodes, inputs)."""
        loads = self.plant.loads.by_input(self.plant.points(z), t, drive)
        return loads[self.plant.active] * self.signs[:, None]

    def by_temperature(self, z: Floats, rate: Floats) -> tuple[Floats, Floats]:
        """∂G/∂θ' and ∂G/∂θ, without loads, on the mesh's pattern."""
        elements, materials = self.plant.elements, self.plant.materials
        points, velocity, theta, theta_rate = self.plant.fields(z, rate)
        if materials.plain:
            mass, stiffness = elements.mass_and_stiffness(points)
            return mass, stiffness - elements.convection(points, velocity)
        by_rate, by_temperature = np.zeros((2, elements.pattern.size))
        general_jacobians(
            by_rate,
            by_temperature,
            points,
            velocity,
            materials.heat(theta, theta_rate)[1],
            elements.triangles,
            materials.sites,
            materials.along,
            elements.rings,
            elements.slots,
        )
        return by_rate, by_temperature

    def _joined(self, by_temperature: Floats, by_front: Floats) -> Floats:
        by_temperature[self._front_slots] = by_front[self._front_slots]
        values = by_temperature[self.kept]
        values[self._negated] *= -1
        return values

    def _add_sliding_loads(self, values: Floats, z: Floats, t: float, drive: Floats) -> None:
        """The loads' derivative by each end of the front: by differences, as they hold formulas."""
        plant = self.plant
        step = TOLERANCES.difference_step * plant.diameter
        for node in plant.front.nodes[plant.front.ends]:
            sides = np.zeros((2, plant.vertices))
            for side, sign in zip(sides, (1, -1), strict=True):
                points = plant.points(z).copy()
                points[node] += sign * step * self._directions[node]
                plant.loads.subtract(side, points, plant.temperature(z), t, drive)
            # A heated region shares its power out anew, which other nodes feel far less.
            rows = plant.elements.pattern.neighbours(node)
            change = sides[0, rows] - sides[1, rows]
            values[plant.elements.pattern.slots(rows, node)] += change / (2 * step)
