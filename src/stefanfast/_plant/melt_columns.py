"""What a linear model gains when the melt's nodes near the front move with it.

A model has its fields at fixed places, so it would do to move the front's nodes alone. But that
stretches one row of triangles in a flow's boundary layer, whose error of discretisation then
changes far more than in the plant. So each node of the front takes a strip of the melt along, less
and less with the distance, and those nodes carry their values as `model_state` has it.
"""

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats, Indices
from stefanfast._plant.front_columns import colours_of
from stefanfast._plant.layout import DISPLACEMENT
from stefanfast._plant.options import FLOW, TOLERANCES
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant, Term


class MeltColumns:
    """Gives a value for each pair of a front node and an equation that feels its strip.

    Attributes
    ----------
    rows, columns
        For each value, the entry of G, and the displacement's entry of the state.
    """

    def __init__(self, plant: Plant) -> None:
        from scipy.spatial import KDTree

        self._plant = plant
        layout = plant.layout
        front = plant.front.nodes
        corners = plant.mesh.points[front]
        distances, nearest = KDTree(corners).query(plant.mesh.points)
        depths = distances / (FLOW.strip * plant.front.spacing(corners))
        moving = np.setdiff1d(plant.melt.nodes[depths[plant.melt.nodes] < 1], front)
        shifts = plant.motion.shift(np.ones(len(front)))
        shifts *= np.cos(np.pi / 2 * depths[:, None]) ** 2

        welded = plant.mesh.welded
        moving = np.append(moving, plant.mesh.twins_of(moving))
        entries = np.ones(len(moving)), (nearest[welded[moving]], moving)
        felt_by = csr_array(entries, shape=(len(front), plant.vertices))
        pattern = plant.elements.pattern
        for _ in range(max(term.reach for term in plant.terms)):
            felt_by = felt_by @ pattern.matrix(np.ones(pattern.size))
        felt_by = felt_by[:, layout.nodes]
        pairs = felt_by.tocoo()
        self.rows = layout.rows[pairs.col]
        self.columns = layout.entries_of(DISPLACEMENT, pairs.row)

        self._terms = [term.near(moving) for term in plant.terms if _feels(term, moving)]
        smallest = np.abs(plant.elements.areas(plant.mesh.points)).min()
        self._step = TOLERANCES.element_step * np.sqrt(smallest)
        colours = colours_of(felt_by @ felt_by.T)
        # A small motion of the strips of one colour, and the values that this gives.
        self._trials = []
        for colour in np.unique(colours[pairs.row]):
            nodes = moving[colours[nearest[welded[moving]]] == colour]
            push = np.zeros_like(shifts)
            push[nodes] = self._step * shifts[nodes]
            self._trials.append((push, np.flatnonzero(colours[pairs.row] == colour)))

    def by_displacement(self, now: Instant) -> Floats:
        """Their share of ∂G/∂s, by a central difference."""
        plant = self._plant
        moment = FLOW.moment * plant.case.time.end
        slopes = self._slopes(now.state)
        later = self._slopes(now.state + moment * now.rate)
        slope_rates = (later - self._slopes(now.state - moment * now.rate)) / (2 * moment)
        values = np.zeros(len(self.rows))
        state, rate = np.zeros((2, len(now.state)))
        for push, found in self._trials:
            state[: plant.layout.riding] = np.vecdot(slopes, push).ravel()
            rate[: plant.layout.riding] = np.vecdot(slope_rates, push).ravel()
            state[plant.layout.held] = 0.0
            rate[plant.layout.held] = 0.0
            plant.points(state)[:] = push
            change = self._residual(now, state, rate) - self._residual(now, -state, -rate)
            values[found] = change[self.rows[found]] / (2 * self._step)
        return values

    def _slopes(self, z: Floats) -> Floats:
        plant = self._plant
        fields = z[: plant.layout.riding].reshape(-1, plant.vertices)
        return plant.elements.gradient(plant.points(z), fields)

    def _residual(self, now: Instant, state: Floats, rate: Floats) -> Floats:
        plant = self._plant
        moved = plant.instant(
            now.state + state, now.rate + rate, now.t, now.commands, now.amplitudes
        )
        G = np.zeros(plant.size)
        for term in self._terms:
            term.add_residual(plant.layout.split(G), moved)
        return G


def _feels(term: Term, nodes: Indices) -> bool:
    """Whether it may depend on the places or the values of these nodes."""
    known = [term.cells, *(coupling.columns for coupling in term.couplings)]
    return any(np.isin(each, nodes).any() for each in known)
