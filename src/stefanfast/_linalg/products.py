"""Products of a sparse matrix, by our own kernel where that is built and pays."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array


def times(matrix: csr_array, V: NDArray[Any]) -> NDArray[Any]:
    """Return matrix @ V."""
    is_plain = matrix.dtype == V.dtype == float and matrix.indices.dtype == np.intc
    if is_plain and V.ndim == 2 and len(V) == matrix.shape[1]:
        with suppress(ImportError):
            from stefanfast._kernels.products import csr_times

            parts = matrix.indptr, matrix.indices, matrix.data, V
            return csr_times(*map(np.ascontiguousarray, parts))
    return matrix @ V
