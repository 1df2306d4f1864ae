"""LU factors of a sparse matrix, checked before they are trusted."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Numbers
from stefanfast._linalg.backends import Backend, backends
from stefanfast._linalg.tally import count_factorisation

# Both limits refer to the equilibrated matrix, so they do not depend on units.
_LARGEST_BACKWARD_ERROR = 1e-12
_LARGEST_INVERSE = 1e14


class SingularMatrixError(ArithmeticError):
    """A matrix is singular to working precision, or holds a value that is not finite."""


class Factorisation:
    """Solves with a square sparse matrix, real or complex, whose values may change.

    One object must not be used by two threads at once; different objects may.

    PARDISO does the work. With `panels` our own LU is tried first, which is for the plant's steps
    and its mesh's motion: they solve for few vectors at a time, thousands of times.

    Raises
    ------
    SingularMatrixError
        Here and in `refactor`, after which another `refactor` may still succeed.
    """

    def __init__(self, matrix: Any, panels: bool = False) -> None:
        self._dtype = np.dtype(complex if np.iscomplexobj(matrix) else float)
        self._scaled = csr_array(matrix, dtype=self._dtype, copy=True)
        self._scaled.sum_duplicates()
        size, columns = self._scaled.shape
        if size != columns:
            raise ValueError(f"only a square matrix can be factored, not {size} × {columns}")
        self._row_lengths = np.diff(self._scaled.indptr)
        self._probe = np.random.default_rng(0).standard_normal((1, size)).astype(self._dtype)
        indptr = self._scaled.indptr.astype(np.int32)
        indices = self._scaled.indices.astype(np.int32)
        # Each solver analyses the pattern only when it is first asked to factor.
        self._backends = list(backends(indptr, indices, self._dtype.kind == "c", panels))
        self._backend: Backend | None = None
        self.refactor(self._scaled.data)

    def fits(self, matrix: csr_array) -> bool:
        """Whether `refactor` can take the values of a matrix."""
        return same_pattern(self._scaled, matrix)

    def refactor(self, data: Numbers) -> None:
        """Factor again with new values on the same sorted pattern, keeping its analysis.

        The first choice is always tried first, so one hard matrix does not slow all later ones.
        """
        self._backend = None
        self._equilibrate(data)
        for name, backend in self._backends:
            if self._factors_well(backend):
                self._backend = backend
                count_factorisation(name)
                return
        raise SingularMatrixError("the matrix is singular to working precision")

    def solve(self, rhs: Numbers, transpose: bool = False) -> Numbers:
        """Solve with the matrix, or its plain transpose, for a vector or for (n, k) columns."""
        if self._backend is None:
            raise SingularMatrixError("the last factorisation failed")
        if rhs.dtype.kind == "c" and self._dtype.kind != "c":
            return self.solve(rhs.real, transpose) + 1j * self.solve(rhs.imag, transpose)
        if rhs.size == 0:
            return np.zeros(rhs.shape, self._dtype)
        before, after = self._scales[::-1] if transpose else self._scales
        sides = np.multiply(np.atleast_2d(rhs.T), before, dtype=self._dtype, order="C")
        solutions = self._backend.solve(sides, transpose)
        solutions *= after
        return solutions[0] if rhs.ndim == 1 else solutions.T

    def _equilibrate(self, data: Numbers) -> None:
        """Scale rows, then columns, to size one: PARDISO's own scaling needs a new analysis."""
        if not np.isfinite(data).all():
            raise SingularMatrixError("the matrix holds a value that is not finite")
        if not self._row_lengths.all():
            raise SingularMatrixError("the matrix has a zero row")
        indices = self._scaled.indices
        rows = _reciprocal(np.add.reduceat(np.abs(data), self._scaled.indptr[:-1]), "row")
        values = np.multiply(data, np.repeat(rows, self._row_lengths), dtype=self._dtype)
        columns = _reciprocal(np.bincount(indices, np.abs(values), len(rows)), "column")
        values *= columns.take(indices)
        self._scaled.data = values
        self._scales = rows, columns

    def _factors_well(self, backend: Backend) -> bool:
        """PARDISO reports success for a singular matrix, so try the factors on one vector."""
        if not backend.factor(self._scaled.data):
            return False
        solution = backend.solve(self._probe, False)[0]
        size = np.abs(solution).max()
        if not size < _LARGEST_INVERSE:
            return False
        residual = np.abs(self._scaled @ solution - self._probe[0]).max()
        return bool(residual <= _LARGEST_BACKWARD_ERROR * size)


def same_pattern(first: csr_array, second: csr_array) -> bool:
    """Return whether two matrices store the same entries in the same order."""
    pairs = (first.indptr, second.indptr), (first.indices, second.indices)
    return all(one is other or np.array_equal(one, other) for one, other in pairs)


def _reciprocal(sizes: Numbers, kind: str) -> Numbers:
    if sizes.min() < np.finfo(float).tiny:
        raise SingularMatrixError(f"the matrix has a zero {kind}")
    return 1 / sizes
