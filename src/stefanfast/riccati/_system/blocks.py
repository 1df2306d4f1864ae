"""Cuts scaled blocks out of a sequence of sparse matrices that mostly share one pattern."""

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats, Indices
from stefanfast._linalg.checks import freeze_pattern, with_values
from stefanfast._linalg.factorisation import same_pattern


def entry_rows(matrix: csr_array) -> Indices:
    """Return the row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def occupied_rows(matrix: csr_array) -> Indices:
    """Return the rows that hold a value other than zero."""
    return np.flatnonzero(row_magnitudes(matrix))


def row_magnitudes(matrix: csr_array) -> Floats:
    """Return the sum of the magnitudes in each row."""
    sums = np.zeros(matrix.shape[0])
    stored = np.flatnonzero(np.diff(matrix.indptr))
    sums[stored] = np.add.reduceat(np.abs(matrix.data[: matrix.nnz]), matrix.indptr[stored])
    return sums


class Block:
    """Copies matrix[rows][:, columns], scaled on both sides. A known pattern costs one gather."""

    def __init__(
        self, rows: Indices, columns: Indices, scales: tuple[Floats, Floats] | None = None
    ) -> None:
        self._rows = rows
        self._columns = columns
        self._scales = scales or (np.ones(len(rows)), np.ones(len(columns)))
        self._source: csr_array | None = None

    def __call__(self, matrix: csr_array) -> csr_array:
        if self._source is None or not same_pattern(matrix, self._source):
            self._learn(matrix)
        values = matrix.data[self._positions.data]
        values *= self._factors
        return with_values(self._positions, values)

    def _learn(self, matrix: csr_array) -> None:
        numbered = np.arange(matrix.nnz), matrix.indices, matrix.indptr
        source = csr_array(numbered, matrix.shape, copy=True)
        self._positions = source[self._rows][:, self._columns].sorted_indices()
        # A pattern that nobody can change is known again by its identity.
        is_frozen = not (matrix.indices.flags.writeable or matrix.indptr.flags.writeable)
        self._source = matrix if is_frozen else source
        freeze_pattern(self._positions)
        left, right = self._scales
        self._factors = left[entry_rows(self._positions)] * right[self._positions.indices]
