"""The fields of a plant, and where their values lie in a state and among the unknowns.

A state z holds each field's values in turn, and then the positions of all nodes. Those follow from
the front's displacements. They are carried along, so that a sum of states needs no mesh motion. The
residual G is laid out as the fields are.

The unknowns x are the values that no boundary condition holds. They serve the plant's iteration,
and are the state of the linear models.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.blas import ddot, idamax

from stefanfast._arrays import Floats, Indices

TEMPERATURE = "temperature"
DISPLACEMENT = "displacement"
_ROOM = 10  # from a field's largest value to the size of a large change


@dataclass(frozen=True, eq=False)
class Field:
    """A part of the plant's state.

    Attributes
    ----------
    members
        The node of each value. For a field off the mesh, its input.
    scale
        The size of a large change, by which tolerances are measured.
    start
        The values at t = 0.
    held
        The members that have no equation, since their values are given.
    rides
        Whether it has a value at each node, which moves with that node. A linear model has such a
        field at fixed places, and a new mesh gets it by interpolation.
    replaces
        The field whose unknowns and equations it takes over at its nodes.
    off_mesh
        Whether its values belong to no node. They cross a change of mesh as they are.
    acts
        Whether those values act on the body in place of the commands.
    weight
        The factor of its equations in a linear model, which should make them like heat balances.
    least_scale
        If the values may stay far below `scale`, a step's iteration measures them by ten times
        their own largest, but by no less than this.
    """

    name: str
    members: Indices
    scale: float = math.inf
    start: ArrayLike = 0.0
    held: ArrayLike = ()
    rides: bool = False
    replaces: str | None = None
    off_mesh: bool = False
    acts: bool = False
    weight: float = 1.0
    least_scale: float = math.inf


class Layout:
    """Fields that ride come first, and those off the mesh last.

    Attributes
    ----------
    sizes, slices
        How many values each field has, and where they lie in a state.
    size
        The length of a state without its positions.
    riding
        How many of the first entries of a state belong to fields that ride.
    off_mesh
        The entries that belong to no node.
    acting, acted
        The entries that act in place of commands, and the numbers of those inputs.
    entries, rows
        For each unknown, its entry of the state, and the entry of G that is its equation.
    unknowns, held
        For each entry of the state its unknown or -1, and the entries that have none.
    on_mesh, nodes
        How many of the first unknowns lie on the mesh, and their nodes.
    front
        The unknowns that are displacements, in the front's order.
    """

    def __init__(self, fields: Iterable[Field]) -> None:
        self.fields = sorted(
            fields, key=lambda field: (not field.rides, field.off_mesh, field.acts)
        )
        self.sizes = {field.name: len(field.members) for field in self.fields}
        ends = list(accumulate(self.sizes.values(), initial=0))
        spans = zip(self.fields, pairwise(ends), strict=True)
        self.slices = {field.name: slice(*span) for field, span in spans}
        self.size = ends[-1]
        self.riding = sum(len(field.members) for field in self.fields if field.rides)
        members = np.concatenate([field.members for field in self.fields])
        off_mesh = sum(len(field.members) for field in self.fields if field.off_mesh)
        self.off_mesh = slice(self.size - off_mesh, self.size)
        acts = self.spread(field.acts for field in self.fields)
        self.acting = slice(self.size - int(acts.sum()), self.size)
        self.acted = members[self.acting]

        solved_for = np.arange(self.size)
        for field in self.fields:
            entries = self.entries_of(field.name, np.arange(len(field.members)))
            solved_for[entries[np.isin(field.members, field.held)]] = -1
            if field.replaces is not None:
                solved_for[self.entries_of(field.replaces, field.members)] = entries
                solved_for[entries] = -1
        self.rows = np.flatnonzero(solved_for >= 0)
        self.entries = solved_for[self.rows]
        self.unknowns = self.numbered(self.entries)
        self.held = np.flatnonzero(self.unknowns < 0)
        self.on_mesh = len(self.rows) - off_mesh
        self.nodes = members[self.rows[: self.on_mesh]]
        self.front = self.unknowns[self.slices[DISPLACEMENT]]

    def entries_of(self, field: str, indices: Indices) -> Indices:
        """Where these values of a field lie in a state."""
        return self.slices[field].start + indices.astype(np.intp)

    def numbered(self, entries: Indices) -> Indices:
        """For each entry of a state its place among these, or -1."""
        places = np.full(self.size, -1)
        places[entries] = np.arange(len(entries))
        return places

    def spread(self, values: Iterable[object]) -> np.ndarray:
        """One value for each field, repeated for each of its entries."""
        return np.repeat(np.array(list(values)), list(self.sizes.values()))

    def split(self, z: Floats) -> dict[str, Floats]:
        """Each field's part of a state, a rate or a residual, as a view."""
        return {name: z[span] for name, span in self.slices.items()}

    def norm(self, change: Floats, z: Floats | None = None) -> float:
        """How large a change of z is: by its rms in a field that rides, and else by its largest."""
        total = 0.0
        for field in self.fields:
            span = self.slices[field.name]
            values = change[span]
            scale = field.scale
            if z is not None and field.least_scale < scale:
                scale = min(scale, max(_ROOM * largest(z[span]), field.least_scale))
            # BLAS has a fifth of NumPy's overhead, and this is in the inner loop.
            if field.rides:
                total += math.sqrt(ddot(values, values) / len(values)) / scale
            else:
                total += largest(values) / scale
        return total


def largest(values: Floats) -> float:
    """The largest size among the values, or zero if there are none."""
    return abs(values.item(idamax(values))) if len(values) else 0.0
