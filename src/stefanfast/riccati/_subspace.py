"""An orthonormal basis, with a system and earlier solutions projected on it."""

import numpy as np
from scipy.linalg import qr

from stefanfast._arrays import Floats
from stefanfast.riccati._lowrank import LowRank
from stefanfast.riccati._snapshot import Snapshot

_LOST = 1e-13  # what is left of a unit vector that lay in the basis already
_DEPENDENT = 1e-4


class Subspace:
    """The basis V that is carried from step to step.

    Attributes
    ----------
    V
        Orthonormal columns.
    E, A, B, C
        Vᵀ E V, Vᵀ A V, Vᵀ B and C V, for the system that was last projected.
    cores
        By time, the matrices S of the solutions X = V S Vᵀ that are still needed.
    """

    def __init__(self, V: Floats) -> None:
        self.V = np.ascontiguousarray(V)
        self.cores: dict[float, Floats] = {}
        self._system: Snapshot | None = None

    @property
    def rank(self) -> int:
        """The number of columns."""
        return self.V.shape[1]

    def project(self, system: Snapshot) -> None:
        """Project a system, unless it is the one before."""
        if system is not self._system:
            V, self._system = self.V, system
            self.E, self.A = V.T @ system.times_E(V), V.T @ system.times_A(V)
            self.B, self.C = V.T @ system.B, system.C @ V

    def store(self, t: float, X: LowRank) -> None:
        """Keep a solution that was found elsewhere, widening the basis to hold it exactly."""
        old = self.V
        self.V = np.ascontiguousarray(qr(np.hstack([old, X.L]), mode="economic")[0])
        change, L = self.V.T @ old, self.V.T @ X.L
        self.cores = {time: change @ S @ change.T for time, S in self.cores.items()}
        self.cores[t] = (L * X.d) @ L.T
        self._system = None

    def extend(self, system: Snapshot, candidates: Floats) -> int:
        """Add what is new in some vectors to the projected system, and return how many columns."""
        V = self.V
        new = _complement(V, candidates)[:, : len(V) - self.rank]
        self.V = np.hstack([V, new])
        if new.size:
            self.E, self.A = (
                np.hstack([np.vstack([old, times(new, True).T @ V]), self.V.T @ times(new, False)])
                for old, times in ((self.E, system.times_E), (self.A, system.times_A))
            )
            self.B, self.C = np.vstack([self.B, new.T @ system.B]), np.c_[self.C, system.C @ new]
            self.cores = {t: self.padded(S) for t, S in self.cores.items()}
        return new.shape[1]

    def restrict(self, kept: Floats) -> None:
        """Replace V by V kept, where `kept` has orthonormal columns."""
        self.V = self.V @ kept
        self.E, self.A = kept.T @ self.E @ kept, kept.T @ self.A @ kept
        self.B, self.C = kept.T @ self.B, self.C @ kept
        self.cores = {t: kept.T @ S @ kept for t, S in self.cores.items()}

    def padded(self, S: Floats) -> Floats:
        """Return a core from before the basis was extended, for the present basis."""
        return np.pad(S, (0, self.rank - len(S)))


def _complement(V: Floats, candidates: Floats) -> Floats:
    """Return orthonormal columns, orthogonal to V, for what the candidates add to it.

    Gram matrices keep this at the speed of matrix products. They square the condition number, so
    nearly dependent directions are dropped, and the second pass restores full accuracy.
    """
    new = candidates / np.linalg.norm(candidates, axis=0).clip(np.finfo(float).tiny)
    for lost, dependent in ((_LOST, _DEPENDENT), (0.5, 0.1)):
        new = new - V @ (V.T @ new)
        gram = new.T @ new
        lengths = np.sqrt(np.diag(gram))
        scales = np.where(lengths > lost, 1 / lengths.clip(lost), 0)
        values, vectors = np.linalg.eigh(gram * np.outer(scales, scales))
        kept = np.flatnonzero(values > dependent**2)[::-1]
        new = new @ (scales[:, None] * vectors[:, kept] / np.sqrt(values[kept]))
    return new
