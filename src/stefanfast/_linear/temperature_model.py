"""The temperature model of Baran, Benner and Saak, as an index-1 system.

    M θ' = A_θθ θ + A_θV V + B u,      0 = A_Vθ θ + A_VV V.

θ is the deviation of the temperature at the reference's active nodes. The algebraic V holds the
degrees of freedom of the mesh velocity, which obey the plant's own extension and, on the front,
ℓ M_Γ V·n = (S θ)_Γ. The front's temperatures decay by θ' = -θ / end.
"""

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats, Indices, summed
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.pattern import Pattern


class TemperatureModel:
    """The block matrices at a state of the reference, each on a pattern that never changes."""

    def __init__(self, linear: Jacobians) -> None:
        self._linear, plant = linear, linear.plant
        motion, whole, states = plant.motion, plant.elements.pattern, linear.pattern.order
        self.order, self.units = states + len(motion.nodes), np.ones(states)
        rows, columns = linear.pattern.rows, linear.pattern.columns
        speeds = self.order - len(linear.front) + np.arange(len(linear.front))

        # The front's rows get a typical mass in place of 1. That changes no gain, only the scaling.
        mass, _ = plant.elements.mass_and_stiffness(plant.mesh.points)
        self._front_mass = np.full(len(speeds), whole.matrix(mass).diagonal().mean())
        free = (linear.signs[rows] > 0) & (linear.signs[columns] > 0)
        self._mass_slots = linear.kept[free]
        # Zeros in the front's columns give M the pattern of A_θθ, so that sums of them are quick.
        beside = (linear.signs[rows] > 0) & ~free
        blocks = ((rows[own], columns[own]) for own in (beside, free))
        self._mass = _Blocks(self.order, *blocks, (linear.front, linear.front))
        self._mass.fix(0, np.zeros(beside.sum()))

        # The heat balance of a front node is the equation for its speed.
        equation = np.arange(states)
        equation[linear.front] = speeds
        numbered = whole.matrix(np.arange(1.0, whole.size + 1))
        carried = numbered[plant.free][:, motion.nodes].tocoo()
        # From the derivatives by both components of each node's velocity to those by its freedoms.
        slots = carried.data.astype(np.int64)[:, None] - 1 + [0, whole.size]
        entries = motion.vectors[carried.col].ravel(), slots.ravel(), 2 * np.arange(len(slots) + 1)
        self._along = csr_array(entries, (len(slots), 2 * whole.size))
        self._along.eliminate_zeros()
        extension = motion.laplacian.tocoo()
        edges = speeds[plant.front.edges]
        self._state = _Blocks(
            self.order,
            (equation[rows], columns),
            (linear.front, linear.front),
            (linear.index[plant.free][carried.row], states + carried.col),
            (states + extension.row, states + extension.col),
            (np.repeat(edges, 2, axis=1).ravel(), np.tile(edges, 2).ravel()),
        )
        self._state.fix(3, extension.data)

    def matrices(self, z: Floats, rate: Floats, t: float, u: Floats) -> tuple[csr_array, csr_array]:
        plant = self._linear.plant
        points, corners, front = plant.points(z), plant.corners(z), plant.front
        mass, stiffness = plant.elements.mass_and_stiffness(points)
        stiffness += plant.loads.by_temperature(points, plant.temperature(z), t)
        by_velocity = plant.elements.convection_by_velocity(points, plant.temperature(z))
        normals = front.edge_normals(corners)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        across = (plant.directions[front.edges] * normals[:, None]).sum(axis=2)
        A = self._state.matrix(
            -stiffness[self._linear.kept],
            -self._front_mass / plant.case.time.end,
            self._along @ by_velocity.ravel(),
            (plant.latent_heat * front.edge_masses(corners) * across[:, None]).ravel(),
        )
        return self._mass.matrix(mass[self._mass_slots], self._front_mass), A

    def mass_rate(self, z: Floats, rate: Floats, step: float) -> csr_array:
        plant = self._linear.plant
        moved = (plant.points(z) + sign * step * plant.points(rate) for sign in (1, -1))
        ahead, behind = (plant.elements.mass_and_stiffness(points)[0] for points in moved)
        change = (ahead - behind)[self._mass_slots] / (2 * step)
        return self._mass.matrix(change, np.zeros_like(self._front_mass))

    def inputs(self, z: Floats, t: float, u: Floats) -> Floats:
        B = self._linear.inputs(z, t, self._linear.plant.drive(u))
        B[self._linear.front] = 0.0
        return B


class _Blocks:
    """A sparse matrix that is the sum of blocks, each given by its entries' rows and columns."""

    def __init__(self, order: int, *blocks: tuple[Indices, Indices]) -> None:
        rows, columns = (np.concatenate(side) for side in zip(*blocks, strict=True))
        self._pattern = Pattern(rows, columns, order)
        self._slots = [self._pattern.slots(*block).astype(np.intp) for block in blocks]
        self._constant = np.zeros(self._pattern.size)

    def fix(self, index: int, values: Floats) -> None:
        """Give a block that never changes. `matrix` then takes the others."""
        self._constant += summed(self._slots.pop(index), values, self._pattern.size)

    def matrix(self, *values: Floats) -> csr_array:
        total = self._constant.copy()
        for slots, own in zip(self._slots, values, strict=True):
            np.add.at(total, slots, own)
        return self._pattern.matrix(total)
