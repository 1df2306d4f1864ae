"""The plant's Jacobians: M x' = A x + B u. They serve its iteration, and are the interface model.

x holds the layout's unknowns, each in its unit, with the fields that ride taken at fixed places.
So only the front's nodes move, and M = ∂G/∂x' and A = -∂G/∂x are as sparse as the terms' couplings.
"""

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats, Indices, summed
from stefanfast._plant.front_columns import FrontColumns
from stefanfast._plant.layout import TEMPERATURE
from stefanfast._plant.melt_columns import MeltColumns
from stefanfast._plant.pattern import Pattern
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant


class Jacobians:
    """Assembles M and A as values on `pattern`, and B.

    Attributes
    ----------
    entries, units
        x is these entries of a change of state, times these units.
    weights
        The factor of each equation. That of the front is -1, which makes M's diagonal positive.
    """

    def __init__(self, plant: Plant, moving: bool = True, rough: bool = False) -> None:
        """If the front is not `moving`, its nodes have their temperatures as unknowns.

        `rough` ones will do for an iteration. They leave out the `MeltColumns` of a flow.
        """
        self.plant = plant
        self.moving = moving
        layout = plant.layout
        self.order = len(layout.entries)
        self.entries = layout.entries if moving else layout.rows
        self.units = plant.units[self.entries]
        self.weights = plant.units[layout.rows]
        of_fields = layout.spread(field.weight for field in layout.fields)
        self.weights[: layout.on_mesh] = of_fields[layout.rows[: layout.on_mesh]]
        self.weights[layout.front] = -1.0
        self._front = FrontColumns(plant, plant.terms if moving else ())
        follows = moving and plant.oscillates and plant.case.flow and plant.mesh.front and not rough
        self._melt = [MeltColumns(plant)] if follows else []
        self._driven, self._drivers, acting = _acting_columns(plant)

        couplings = [coupling for term in plant.terms for coupling in term.couplings]
        rows = [layout.entries_of(c.equation, c.rows) for c in couplings]
        columns = [layout.entries_of(c.variable, c.columns) for c in couplings]
        rows += [self._front.rows, *(part.rows for part in self._melt)]
        columns += [self._front.columns, *(part.columns for part in self._melt)]
        equations = layout.numbered(layout.rows)[_joined([*rows, self._driven])]
        variables = layout.numbered(self.entries)[_joined([*columns, acting])]
        kept = (equations >= 0) & (variables >= 0)
        self.pattern = Pattern(equations[kept], variables[kept], self.order)
        # What falls on a value that is held goes to one slot beyond the pattern.
        self._slots = np.full(len(kept), self.pattern.size)
        self._slots[kept] = self.pattern.slots(equations[kept], variables[kept])
        self._factors = self.weights[self.pattern.rows] / self.units[self.pattern.columns]

    def values(self, now: Instant) -> tuple[Floats, Floats]:
        """M and A."""
        blocks = self._blocks(now)
        by_value = [block[1] for block in blocks]
        by_value.append(self._front.by_displacement(now))
        by_value += [part.by_displacement(now) for part in self._melt]
        if len(self._driven):
            by_value.append(self.plant.by_inputs(now)[self._driven, self._drivers])
        return self._mass(blocks, now), -self._on_pattern(by_value)

    def matrices(self, now: Instant) -> tuple[csr_array, csr_array]:
        M, A = self.values(now)
        return self.pattern.matrix(M), self.pattern.matrix(A)

    def mass_rate(self, now: Instant) -> csr_array:
        return self.pattern.matrix(self.mass_change(now))

    def mass_change(self, now: Instant) -> Floats:
        """The values of dM/dt, as the state moves on at its rate."""
        step = 1e-6 * self.plant.case.time.end
        masses = []
        for time in (step, -step):
            then = self.plant.instant(now.state + time * now.rate, now.rate, now.t, now.commands)
            masses.append(self._mass(self._blocks(then), then))
        return (masses[0] - masses[1]) / (2 * step)

    def inputs(self, now: Instant) -> Floats:
        """B. An input that acts through a field reaches the mesh by A alone."""
        B = self.loads(self.plant.by_inputs(now))
        B[: self.plant.layout.on_mesh, self.plant.layout.acted] = 0.0
        return B

    def loads(self, G: Floats) -> Floats:
        """The right-hand sides for changes of the residual: one vector, or columns."""
        return (G.take(self.plant.layout.rows, axis=0).T * -self.weights).T

    def on_unknowns(self, by_temperature: Floats, by_front: Floats | float) -> Floats:
        """Rows on x, from rows on the nodes' temperatures and on the front's displacements."""
        rows = np.zeros((*by_temperature.shape[:-1], self.plant.size))
        rows[..., self.plant.layout.slices[TEMPERATURE]] = by_temperature
        rows[..., self.plant.displacements] = by_front
        return rows.take(self.entries, axis=-1) / self.units

    def _blocks(self, now: Instant) -> list[Floats]:
        blocks: list[Floats] = []
        for term in self.plant.terms:
            added = [np.zeros((2, *coupling.rows.shape)) for coupling in term.couplings]
            term.add_jacobian(added, now)
            blocks += added
        return blocks

    def _mass(self, blocks: list[Floats], now: Instant) -> Floats:
        return self._on_pattern([*(block[0] for block in blocks), self._front.by_speed(now)])

    def _on_pattern(self, parts: list[Floats]) -> Floats:
        values = _joined(parts)
        sums = summed(self._slots[: len(values)], values, self.pattern.size + 1)
        return sums[:-1] * self._factors


def _acting_columns(plant: Plant) -> Indices:
    """For each equation that a field drives in place of an input: both entries, and the input.

    They come as three rows, with the input's number in the second.
    """
    layout = plant.layout
    triples = [np.empty((3, 0), int)]
    for entry, index in enumerate(layout.acted.tolist(), start=layout.acting.start):
        nodes = [term.driven.get(index, np.empty(0, int)) for term in plant.terms]
        firsts = np.arange(0, layout.riding, plant.vertices)
        rows = np.add.outer(firsts, np.unique(_joined(nodes))).ravel()
        triples.append(np.array(np.broadcast_arrays(rows, index, entry)))
    return np.hstack(triples)


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(arrays, axis=None)
