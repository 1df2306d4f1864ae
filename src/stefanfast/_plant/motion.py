"""The mesh's motion: the harmonic extension of the front's displacement.

The extension is set up once for each mesh. Node positions are then linear in the
displacements, so a front that returns finds the mesh as it left it.
"""

import math
import threading
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stefanfast._arrays import Floats, Indices
from stefanfast._linalg import Factorisation
from stefanfast._mesh import Mesh
from stefanfast._plant.elements import Elements
from stefanfast._plant.options import MOTION


class Motion:
    """Nodes inside move freely, those on a sliding wall along it, and the rest not at all.

    The twins on a contact move as one.

    Attributes
    ----------
    nodes, vectors
        The node and the unit vector of each degree of freedom. The front's come last.
    laplacian
        Laplace's equation, with stiffened triangles, for all degrees of freedom but the front's.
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
        if len(front):
            self._stiffen(mesh, np.ones(len(front)))

        self._table: Floats | None = None
        self._moving = np.arange(self._size)
        self.places = self._moving.astype(np.uint32)
        if len(mesh.points) * len(front) <= MOTION.largest_table:
            self._tabulate(len(front))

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
            inner, pulled = np.hsplit(weights @ self._basis, [self._inner])
            if self._factors is not None:
                pulled -= self._factors.solve(inner.T, transpose=True).T @ self._coupling
        return pulled.reshape(*rows.shape[:-1], pulled.shape[1])

    def _stiffen(self, mesh: Mesh, advance: Floats) -> None:
        """Factor the extension, with the triangles stiffened that an even advance squeezes most.

        Beside a convex front they would otherwise fold while there is still room further out. A
        flat front squeezes all triangles of a phase alike, and they stay as they are.
        """
        stiffness = np.ones(len(mesh.triangles))
        elements = Elements(mesh.triangles, stiffness, stiffness, axisymmetric=False)
        for _ in range(MOTION.stiffenings if mesh.drawn is None else MOTION.cut_stiffenings):
            scalar = elements.pattern.matrix(elements.mass_and_stiffness(mesh.points)[1])
            both = sparse.kron(scalar, sparse.eye_array(2), format="csr")
            self.laplacian = (self._basis.T @ both @ self._basis).tocsr()[: self._inner]
            self.laplacian.eliminate_zeros()
            self._coupling = self.laplacian[:, self._inner :]
            self._factors = Factorisation(self.laplacian[:, : self._inner]) if self._inner else None
            squeeze = _squeeze(mesh, self._solve(advance).reshape(-1, 2))
            if squeeze.max() < MOTION.even_squeeze:
                break
            stiffness *= squeeze.clip(1 / MOTION.even_squeeze)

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


_MADE: WeakKeyDictionary[Mesh, dict[tuple[bytes, int | None], Motion]] = WeakKeyDictionary()


def shared_motion(
    mesh: Mesh, tangents: Floats, pinned: Indices, front: Indices, directions: Floats
) -> Motion:
    """The motion of a mesh, made once for all the plants on it that hold the same nodes.

    A table can serve all threads. Factors cannot, so then each thread has its own.
    """
    tabled = len(mesh.points) * len(front) <= MOTION.largest_table
    made = _MADE.setdefault(mesh, {})
    key = pinned.tobytes(), None if tabled else threading.get_ident()
    if key not in made:
        made[key] = Motion(mesh, tangents, pinned, front, directions)
    return made[key]


def _squeeze(mesh: Mesh, shift: Floats) -> Floats:
    """Each triangle's strain along its own motion, as a multiple of the mean in its phase."""
    sides, moves = (np.diff(values[mesh.triangles], axis=1) for values in (mesh.points, shift))
    along = shift[mesh.triangles].sum(axis=1)
    along /= np.linalg.norm(along, axis=1, keepdims=True).clip(1e-12)
    strain = np.abs(np.einsum("ei,eij,ej->e", along, np.linalg.solve(sides, moves), along))
    areas = np.linalg.det(sides)
    for phase in (mesh.solid, mesh.liquid):
        strain[phase] /= np.average(strain[phase], weights=areas[phase] * strain[phase] + 1e-300)
    return np.where(mesh.charge, strain, 1.0)
