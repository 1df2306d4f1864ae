"""Names for the array types in annotations, and a few operations on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Numbers = NDArray[Any]  # real or complex
Mask = NDArray[np.bool_]


def norm(array: Numbers) -> float:
    """The Frobenius norm."""
    return float(np.linalg.norm(array))


def summed(indices: Indices, values: Floats, size: int = 0) -> Floats:
    """For each index, the sum of its values. Both arrays have one shape."""
    return np.asarray(np.bincount(indices.ravel(), values.ravel(), size), dtype=float)
