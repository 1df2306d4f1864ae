"""Symmetric matrices of low rank."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr
from scipy.linalg.lapack import dgeqrt

from stefanfast._arrays import Floats, Numbers, norm


@dataclass(frozen=True, eq=False)
class LowRank:
    """The matrix L diag(d) Lᵀ. After `compress`, L is orthonormal and d holds the eigenvalues."""

    L: Floats
    d: Floats

    @classmethod
    def zero(cls, size: int) -> "LowRank":
        """Return the zero matrix."""
        return cls(np.zeros((size, 0)), np.zeros(0))

    @classmethod
    def square(cls, F: Floats, sign: float = 1.0) -> "LowRank":
        """Return ±FᵀF."""
        return cls(F.T, np.full(len(F), sign))

    @property
    def rank(self) -> int:
        """The number of columns."""
        return len(self.d)

    def norm(self) -> float:
        """Return the Frobenius norm of a compressed matrix."""
        return norm(self.d)

    def scaled(self, factor: float) -> "LowRank":
        """Return a multiple."""
        return LowRank(self.L, factor * self.d)

    def times(self, V: Floats) -> Floats:
        """Return the product with some columns."""
        return self.L @ (self.d[:, None] * (self.L.T @ V))

    def above(self, threshold: float) -> "LowRank":
        """Drop the eigenvalues of a compressed matrix that do not exceed a threshold."""
        kept = np.abs(self.d) > threshold
        return LowRank(self.L[:, kept], self.d[kept])


def diagonalise(V: Floats, S: Floats, accuracy: float) -> LowRank:
    """Return V S Vᵀ, for orthonormal V, without eigenvalues below `accuracy` times the largest."""
    d, vectors = np.linalg.eigh(S)
    small = LowRank(vectors, d).above(accuracy * np.abs(d).max(initial=0))
    return LowRank(V @ small.L, small.d)


def update(X: Numbers, left: Numbers, right: Numbers) -> None:
    """Add left @ right to X. The product is made in X's order, since a mixed sum is slow."""
    X += np.matmul(left, right, out=np.empty_like(X))


def orthonormal(columns: Floats) -> Floats:
    """Return the Q of a thin QR decomposition. LAPACK's usual routines take twice as long."""
    count = min(columns.shape)
    reflectors, T, _ = dgeqrt(count, columns[:, :count])
    reflectors[:count] = np.tril(reflectors[:count], -1) + np.eye(count)
    Q = reflectors @ (-T @ reflectors[:count].T)
    Q[:count] += np.eye(count)
    return Q


def compress(L: Floats, D: Floats, accuracy: float) -> LowRank:
    """Return L D Lᵀ with orthonormal columns. D is a matrix, or the vector of a diagonal one."""
    if not L.size:
        return LowRank.zero(len(L))
    Q, R = qr(L, mode="economic", check_finite=False)
    return diagonalise(Q, (R * D if D.ndim == 1 else R @ D) @ R.T, accuracy)


def dominant(M: Floats, accuracy: float) -> Floats:
    """Return few orthogonal columns Z with Z Zᵀ = M Mᵀ, to a coarse relative accuracy."""
    squares, vectors = np.linalg.eigh(M.T @ M)
    return M @ vectors[:, squares >= accuracy**2 * squares[-1]][:, -len(M) :]


def joined(terms: Iterable[LowRank]) -> LowRank:
    """Return the sum, with all columns side by side."""
    factors, diagonals = zip(*((term.L, term.d) for term in terms), strict=True)
    return LowRank(np.hstack(factors), np.concatenate(diagonals))


def add(terms: Iterable[LowRank], accuracy: float) -> LowRank:
    """Return the compressed sum."""
    total = joined(terms)
    return compress(total.L, total.d, accuracy)
