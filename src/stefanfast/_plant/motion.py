"""The mesh's motion: the harmonic extension of the front's displacement.

The extension is set up once for each mesh. Node positions are then linear in the
displacements, so a front that returns finds the mesh as it left it.
"""

import math
import threading
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stefanfast._arrays import Floats, Indices
from stefanfast._linalg import Factorisation
from stefanfast._mesh import Mesh
from stefanfast._mesh.topology import cross
from stefanfast._plant.elements import Elements
from stefanfast._plant.options import MOTION
from stefanfast._plant.pattern import Pattern
from stefanfast._plant.per_mesh import per_mesh


class Motion:
    """Nodes inside move freely, those on a sliding wall along it, and the rest not at all.

    The twins on a contact move as one.

    Attributes
    ----------
    nodes, vectors
        The node and the unit vector of each degree of freedom. The front's come last.
    places
        For each coordinate of the flattened positions, its entry of `moves`.
    """

    def __init__(
        self, mesh: Mesh, tangents: Floats, pinned: Indices, front: Indices, directions: Floats
    ) -> None:
        self._size = mesh.points.size
        welded = mesh.welded
        inside = np.setdiff1d(welded, np.append(welded[mesh.skeleton[0]], front))
        sliding = np.setdiff1d(welded[tangents.any(axis=1)], np.append(welded[pinned], front))
        self.nodes = np.concatenate([inside, inside, sliding, front])
        axes = np.repeat(np.eye(2), len(inside), axis=0)
        self.vectors = np.vstack([axes, tangents[sliding], directions])

        coordinates = (2 * self.nodes[:, None] + np.arange(2)).ravel()
        columns = np.repeat(np.arange(len(self.nodes)), 2)
        self._basis = sparse.csr_array(
            (self.vectors.ravel(), (coordinates, columns)), shape=(self._size, len(self.nodes))
        )
        if mesh.originals is not None:
            self._basis = self._basis[(2 * welded[:, None] + np.arange(2)).ravel()]
        self._inner = len(self.nodes) - len(front)
        self._factors: Factorisation | None = None
        tabled = _is_tabled(mesh, front)
        if len(front):
            self._stiffen(mesh, np.ones(len(front)), panels=not tabled)

        self._table: Floats | None = None
        self._moving = np.arange(self._size)
        self.places = self._moving.astype(np.uint32)
        if tabled:
            self._tabulate(len(front))

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        """Laplace's equation with stiffened triangles, for all freedoms but the front's."""
        laplacian = self._whole[: self._inner].copy()
        laplacian.eliminate_zeros()
        return laplacian

    def moves(self, displacement: Floats, rough: bool = False) -> Floats:
        """How far the coordinates move, each at its place, for a displacement of the front.

        A `rough` result may be in single precision, which halves the bytes to be read.
        """
        if self._table is None:
            return self._solve(displacement)
        if rough:
            return self._rounded.dot(displacement.astype(np.float32)).astype(float)
        return self._table.dot(displacement)

    def shift(self, displacement: Floats) -> Floats:
        """How far each node moves, shaped (nodes, 2), for a displacement or for each of a stack."""
        if self._table is None:
            shifts = self._solve(displacement.T).T
        else:
            shifts = (displacement @ self._table.T).take(self.places, axis=-1)
        return shifts.reshape(*displacement.shape[:-1], -1, 2)

    @cached_property
    def _rounded(self) -> NDArray[np.float32]:
        return np.asfortranarray(self._table, np.float32)

    def pull_back(self, rows: Floats, vectors: Floats, nodes: Indices | None = None) -> Floats:
        """The sums Σ_i rows[k, i] vectors[i]·shift[i], as rows that act on displacements.

        Both may be stacks of such arrays, and the rows may go on beyond the last node. If `nodes`
        are given, the rows are zero at all others.
        """
        vectors = vectors.reshape(*vectors.shape[:-2], 1, self._size)
        used, table = self._moving, self._table
        if table is not None and nodes is not None:
            read = self.places.reshape(-1, 2)[np.unique(nodes)]
            read = read[read < len(used)]
            used, table = used[read], table[read]
        weights = rows.take(used // 2, axis=-1)
        weights *= vectors.take(used, axis=-1)
        weights = weights.reshape(math.prod(rows.shape[:-1]), len(used))
        if table is not None:
            pulled = weights @ table[: len(used)]
        else:
            inner, pulled = np.hsplit(weights @ self._basis, [self._coupling.shape[0]])
            if self._factors is not None:
                pulled -= self._factors.solve(inner.T, transpose=True).T @ self._coupling
        return pulled.reshape(*rows.shape[:-1], pulled.shape[1])

    def _stiffen(self, mesh: Mesh, advance: Floats, panels: bool) -> None:
        """Factor the extension, with the triangles stiffened that an even advance squeezes most.

        Beside a convex front they would otherwise fold while there is still room further out. A
        flat front squeezes all triangles of a phase alike, and they stay as they are.
        """
        stiffness = np.ones(len(mesh.triangles))
        elements = Elements(mesh, stiffness, stiffness, axisymmetric=False)
        pattern, from_scalar = self._projection(mesh, elements.pattern)
        coupled = _coupled(pattern, self._inner)
        self._basis = self._basis[:, np.append(coupled, np.arange(self._inner, len(self.nodes)))]
        for _ in range(MOTION.stiffenings if mesh.drawn is None else MOTION.cut_stiffenings):
            self._whole = pattern.matrix(from_scalar @ elements.mass_and_stiffness(mesh.points)[1])
            rows = self._whole[coupled]
            self._coupling = rows[:, self._inner :]
            inner = rows[:, coupled]
            if self._factors is not None:
                self._factors.refactor(inner.data)
            elif len(coupled):
                self._factors = Factorisation(inner, panels)
            squeeze = _squeeze(mesh, self._solve(advance).reshape(-1, 2))
            if squeeze.max() < MOTION.even_squeeze:
                break
            stiffness *= squeeze.clip(1 / MOTION.even_squeeze)

    def _projection(self, mesh: Mesh, scalar: Pattern) -> tuple[Pattern, sparse.coo_array]:
        """The pattern for the degrees of freedom, and the map to its values from a scalar matrix's.

        Two of them are coupled as their nodes are, times the product of their vectors.
        """
        numbers = np.arange(len(self.nodes))
        is_second = np.full(len(numbers), True)
        is_second[np.unique(self.nodes, return_index=True)[1]] = False
        freedoms = np.full((len(mesh.points), 2), -1)
        freedoms[self.nodes, is_second.astype(int)] = numbers
        rows = freedoms[mesh.welded[scalar.rows]].repeat(2, axis=1).ravel()
        columns = np.tile(freedoms[mesh.welded[scalar.columns]], 2).ravel()
        x, y = np.append(self.vectors, [[0.0, 0.0]], axis=0).T  # the last is for the -1 of none
        products = x[rows] * x[columns] + y[rows] * y[columns]
        kept = np.flatnonzero(products)
        pattern = Pattern(rows[kept], columns[kept], len(numbers))
        entries = pattern.slots(rows[kept], columns[kept]), kept // 4
        return pattern, sparse.coo_array((products[kept], entries), (pattern.size, scalar.size))

    def _tabulate(self, columns: int) -> None:
        """Replace the factors by a table. Its last row serves all coordinates that stay still."""
        table, unit = np.zeros((self._size + 1, columns)), np.eye(columns)
        for first in range(0, columns, 16):  # in blocks, to keep the peak of memory low
            table[:-1, first : first + 16] = self._solve(unit[:, first : first + 16])
        largest = np.maximum(table.max(axis=1, initial=0), -table.min(axis=1, initial=0))
        self._moving = np.flatnonzero(largest > 1e-14)
        self.places[:] = len(self._moving)
        self.places[self._moving] = np.arange(len(self._moving))
        self._table, self._factors = np.asfortranarray(table[np.append(self._moving, -1)]), None

    def _solve(self, displacement: Floats) -> Floats:
        inner = -(self._coupling @ displacement)
        if self._factors is not None:
            inner = self._factors.solve(inner)
        return self._basis @ np.concatenate([inner, displacement])


@per_mesh
def _motions(mesh: Mesh) -> dict[tuple[bytes, int | None], Motion]:
    return {}


def shared_motion(
    mesh: Mesh, tangents: Floats, pinned: Indices, front: Indices, directions: Floats
) -> Motion:
    """The motion of a mesh, made once for all the plants on it that hold the same nodes.

    A table can serve all threads. Factors cannot, so then each thread has its own.
    """
    made = _motions(mesh)
    key = pinned.tobytes(), None if _is_tabled(mesh, front) else threading.get_ident()
    if key not in made:
        made[key] = Motion(mesh, tangents, pinned, front, directions)
    return made[key]


def _is_tabled(mesh: Mesh, front: Indices) -> bool:
    return len(mesh.points) * len(front) <= MOTION.largest_table


def _coupled(pattern: Pattern, inner: int) -> Indices:
    """Those of the first `inner` freedoms that feel the later ones, which are the front's.

    Between upright walls, a front that moves up and down moves no node sideways.
    """
    _, groups = connected_components(pattern.matrix(np.ones(pattern.size)), directed=False)
    return np.flatnonzero(np.isin(groups[:inner], groups[inner:]))


def _squeeze(mesh: Mesh, shift: Floats) -> Floats:
    """Each triangle's strain along its own motion, as a multiple of the mean in its phase."""
    first, second = np.diff(mesh.points.take(mesh.triangles.T, axis=0), axis=0)
    moves = shift.take(mesh.triangles.T, axis=0)
    along = moves.sum(axis=0)
    along /= np.hypot(*along.T).clip(1e-12)[:, None]
    areas = cross(first, second)
    # `along` is a sum of the two sides, whose ends move apart by these.
    apart = np.einsum("kei,ei->ke", np.diff(moves, axis=0), along)
    strain = np.abs((cross(along, second) * apart[0] + cross(first, along) * apart[1]) / areas)
    for phase in (mesh.solid, mesh.liquid):
        strain[phase] /= np.average(strain[phase], weights=areas[phase] * strain[phase] + 1e-300)
    return np.where(mesh.charge, strain, 1.0)
