"""Sparsity patterns that stay fixed while the mesh moves."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats, Indices
from stefanfast._linalg.checks import freeze_pattern, with_values


class Pattern:
    """The pattern of a square CSR matrix with entries at the given rows and columns."""

    def __init__(self, rows: Indices, columns: Indices, order: int) -> None:
        self.order = order
        keys = np.sort(self._key(rows, columns), axis=None)
        self._keys = keys[np.diff(keys, prepend=-1) > 0]  # np.unique hashes, which is slower
        self.size = len(self._keys)
        self.rows = (self._keys // order).astype(np.int32)
        self.columns = (self._keys % order).astype(np.int32)
        self.starts = np.searchsorted(self.rows, np.arange(order + 1)).astype(np.int32)

    def _key(self, rows: Indices, columns: Indices) -> Indices:
        return np.asarray(rows, dtype=np.int64) * self.order + columns

    def slots(self, rows: Indices, columns: Indices) -> Indices:
        """Where these entries lie among the matrix's values."""
        # Unsigned, so that the kernels need not test for an index from the end.
        return np.searchsorted(self._keys, self._key(rows, columns)).astype(np.uint32)

    def cell_slots(self, cells: Indices) -> Indices:
        """The slots of each cell's local matrix, shaped (cells, corners, corners)."""
        return self.slots(cells[:, :, None], cells[:, None, :])

    def matrix(self, values: Floats) -> csr_array:
        return with_values(self._matrix, values)

    @cached_property
    def _matrix(self) -> csr_array:
        entries = np.zeros(self.size), self.columns, self.starts
        matrix = csr_array(entries, shape=(self.order, self.order), copy=True)
        freeze_pattern(matrix)
        return matrix
