"""An orthonormal basis, with a system and earlier solutions projected on it."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import qr

from stefanfast._arrays import Floats
from stefanfast.riccati._lowrank import LowRank
from stefanfast.riccati._options import BASIS
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.bdf import Key, Terms


class Subspace:
    """The basis V that is carried from step to step.

    Attributes
    ----------
    V
        Orthonormal columns.
    cores
        The matrices S of the solutions and errors V S Vᵀ that are still needed.
    system, probes
        The system that was last projected, and vectors P on which the residual is read.
    images
        Eᵀ V and Aᵀ V.
    projected, probed
        Vᵀ and Pᵀ times the images.
    """

    def __init__(self, V: Floats, cores: dict[Key, Floats]) -> None:
        self.V, self.cores = np.ascontiguousarray(V), cores
        self._is_projected = self._is_identity = False

    @property
    def rank(self) -> int:
        """The number of columns."""
        return self.V.shape[1]

    @property
    def is_complete(self) -> bool:
        """Whether the basis is that of the states themselves."""
        return self._is_identity

    def project(self, system: Snapshot, probes: Floats) -> None:
        """Project a system, unless it is the one before."""
        if self._is_projected and system is self.system and probes is self.probes:
            return
        self.system: Snapshot = system
        self.probes: Floats = probes
        self.images = self._images_of(self.V)
        self.projected = [W if self._is_identity else self.V.T @ W for W in self.images]
        self.probed = [probes.T @ W for W in self.images]
        self._is_projected = True

    def extend(self, candidates: Floats) -> bool:
        """Add what is new in some vectors, keeping the projection. Return whether anything was."""
        old = self.V
        new = _complement(old, candidates)[:, : len(old) - self.rank]
        self.V = np.hstack([old, new])
        for i, W in enumerate(self._images_of(new)):
            left = np.vstack([self.projected[i], new.T @ self.images[i]])
            self.projected[i] = np.hstack([left, self.V.T @ W])
            self.probed[i] = np.hstack([self.probed[i], self.probes.T @ W])
            self.images[i] = np.hstack([self.images[i], W])
        self.cores = {t: self.padded(S) for t, S in self.cores.items()}
        return new.size > 0

    def complete(self) -> None:
        """Take all states as the basis. That keeps the zeros of a structured solution exact."""
        self.cores = {key: self.V @ S @ self.V.T for key, S in self.cores.items()}
        self.V, self._is_projected, self._is_identity = np.eye(len(self.V)), False, True

    def sum(self, terms: Terms) -> Floats:
        """Return the core of a weighted sum."""
        total = np.zeros((self.rank, self.rank))
        for key, weight in terms.items():
            total += weight * self.cores[key]
        return total

    def gain(self, Sb: Floats) -> Floats:
        """Return Bᵀ V S Vᵀ E, given S Vᵀ B."""
        return (self.images[0] @ Sb).T

    def principal_directions(self, kept: Floats, times: Iterable[float]) -> tuple[Floats, Floats]:
        """Return the singular vectors and values of some solutions and of some vectors to be kept.

        Each is taken relative to its own size.
        """
        parts = [self.V.T @ kept, *(self.cores[t] for t in times)]
        stack = np.hstack([part / (np.linalg.norm(part) or 1.0) for part in parts])
        vectors, sizes, _ = np.linalg.svd(qr(stack.T, mode="r")[0][: self.rank].T)
        return vectors, sizes

    def restricted(self, vectors: Floats) -> "Subspace":
        """Return the subspace of V times some orthonormal vectors."""
        return self._moved_to(self.V @ vectors, vectors.T)

    def holding(self, t: float, X: LowRank) -> "Subspace":
        """Return a wider subspace that also holds a solution that was found elsewhere."""
        V = self.V if self.is_complete else qr(np.hstack([self.V, X.L]), mode="economic")[0]
        wider, L = self if V is self.V else self._moved_to(V, V.T @ self.V), V.T @ X.L
        wider.cores[t] = (L * X.d) @ L.T
        return wider

    def padded(self, S: Floats) -> Floats:
        """Return a core from before the basis was extended, for the present basis."""
        return np.pad(S, (0, self.rank - len(S))) if len(S) < self.rank else S

    def _images_of(self, V: Floats) -> list[Floats]:
        return [self.system.times_ET(V), self.system.times_AT(V)]

    def _moved_to(self, V: Floats, coordinates: Floats) -> "Subspace":
        return Subspace(V, {t: coordinates @ S @ coordinates.T for t, S in self.cores.items()})


def _complement(V: Floats, candidates: Floats) -> Floats:
    """Return orthonormal columns, orthogonal to V, for what the candidates add to it.

    Gram matrices keep this at the speed of matrix products. They square the condition number, so
    nearly dependent directions are dropped, and the second pass restores full accuracy.
    """
    new = candidates / np.linalg.norm(candidates, axis=0).clip(np.finfo(float).tiny)
    for lost, dependent in ((BASIS.lost, BASIS.dependent), (0.5, 0.1)):
        new -= V @ (V.T @ new)
        gram = new.T @ new
        lengths = np.sqrt(np.diag(gram))
        scales = np.where(lengths > lost, 1 / lengths.clip(lost), 0)
        values, vectors = np.linalg.eigh(gram * np.outer(scales, scales))
        kept = np.flatnonzero(values > dependent**2)[::-1]
        new = new @ (scales[:, None] * vectors[:, kept] / np.sqrt(values[kept]))
    return new
