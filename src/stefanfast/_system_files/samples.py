"""A coefficient that is known only at some times."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from stefanfast._arrays import Floats
from stefanfast._errors import InputError
from stefanfast._linalg.checks import require_shape, sparse_matrix
from stefanfast._linalg.lagrange import slope_weights, value_weights

_STENCIL = 5  # samples, which gives slopes of the highest BDF order


class SampledMatrix:
    """Interpolates matrices by the polynomial through the samples nearest to a time."""

    def __init__(self, name: str, times: Floats, matrices: Sequence[Any]) -> None:
        if len(matrices) != len(times):
            raise InputError(f"{name}: has {len(matrices)} matrices for {len(times)} times in t")
        self._times = times
        self._matrices: list[sparse.csr_array] = []
        for t, given in zip(times, matrices, strict=True):
            label = f"{name} at t = {t:g}"
            self._matrices.append(matrix := sparse_matrix(label, given))
            require_shape(label, matrix, self._matrices[0].shape, "as at the first time")

    def __call__(self, t: float) -> sparse.csr_array:
        nearest, near = self._around(t)
        if t == self._times[nearest]:
            return self._matrices[nearest]
        changes = self._changes(nearest, near, value_weights(self._times[near], t))
        return self._matrices[nearest] + changes

    def slope(self, t: float) -> sparse.csr_array:
        """Return the time derivative."""
        nearest, near = self._around(t)
        return self._changes(nearest, near, slope_weights(self._times[near], t))

    def _around(self, t: float) -> tuple[int, slice]:
        nearest = int(np.abs(self._times - t).argmin())
        first = max(0, min(nearest - _STENCIL // 2, len(self._times) - _STENCIL))
        return nearest, slice(first, first + _STENCIL)

    def _changes(self, nearest: int, near: slice, weights: Floats) -> sparse.csr_array:
        """Differences are taken first, so that what is constant cancels exactly."""
        base = self._matrices[nearest]
        return sum(w * (M - base) for w, M in zip(weights, self._matrices[near], strict=True))
