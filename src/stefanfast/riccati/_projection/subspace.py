"""An orthonormal basis, with a system and earlier solutions projected on it."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import qr

from stefanfast._arrays import Floats
from stefanfast._linalg.lagrange import value_weights
from stefanfast._linalg.products import times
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
    projected, probed
        Vᵀ and Pᵀ times Eᵀ V and Aᵀ V, each pair in one array.
    is_extrapolated
        Whether those were foretold from earlier times.
    """

    def __init__(self, V: Floats, cores: dict[Key, Floats]) -> None:
        self.V, self.cores = np.ascontiguousarray(V), cores
        self._is_projected = self._is_identity = self.is_extrapolated = False
        self._earlier: list[tuple[float, Floats, Floats]] = []
        self._narrow: dict[float, list[Floats]] = {}  # the same, from before V was extended

    @property
    def rank(self) -> int:
        """The number of columns."""
        return self.V.shape[1]

    @property
    def is_complete(self) -> bool:
        """Whether the basis is that of the states themselves."""
        return self._is_identity

    def project(self, system: Snapshot, probes: Floats, t: float) -> None:
        """Project the system of a time, unless it is the one before."""
        if self._is_projected and probes is not self.probes:
            self._earlier.clear()
            self._narrow.clear()
        elif self._is_projected and system is self.system and not self.is_extrapolated:
            return
        self.system: Snapshot = system
        self.probes: Floats = probes
        self.projected, self.probed = self._projections(system)
        self._is_projected, self.is_extrapolated = True, False
        earlier = [own for own in self._earlier if own[0] != t][1 - BASIS.extrapolated_from :]
        self._earlier = [] if self._is_identity else [*earlier, (t, self.projected, self.probed)]

    def projected_at(self, t: float, system: Snapshot) -> Floats:
        """Return `projected` for the system of an earlier time, or of the last."""
        if system is self.system:
            return self.projected
        if not (found := [own for own in self._earlier if own[0] == t]):
            narrow = self._narrow.pop(t, None)
            found = [
                (t, *(self._widened(system, *narrow) if narrow else self._projections(system)))
            ]
            self._earlier = sorted(found + self._earlier, key=lambda own: -own[0])
        return found[0][1]

    def extrapolate(
        self, system: Snapshot, probes: Floats, t: float, tried: Floats, accuracy: float
    ) -> bool:
        """Foretell the projections, if that holds for some vectors V `tried`. Return whether."""
        if len(self._earlier) < 2 or probes is not self.probes or system is self.system:
            return False
        earlier, *parts = zip(*self._earlier, strict=True)
        weights = value_weights(np.array(earlier), t)
        projected, probed = (np.tensordot(weights, part, 1) for part in parts)
        vectors = self.V @ tried
        seen = np.split(self.V.T @ np.hstack(self._images_of(vectors, system)), 2, axis=1)
        misses = np.linalg.norm(projected @ tried - seen, axis=1)
        if not (misses <= accuracy * np.linalg.norm(seen, axis=1)).all():
            return False
        self.system, self.projected, self.probed = system, projected, probed
        self.is_extrapolated = True
        return True

    def extend(self, candidates: Floats) -> bool:
        """Add what is new in some vectors, keeping the projection. Return whether anything was."""
        new = _complement(self.V, candidates)[:, : len(self.V) - self.rank]
        if not new.size:
            return False
        self.V = np.hstack([self.V, new])
        self.projected, self.probed = self._widened(self.system, self.projected, self.probed)
        if len(self._earlier) > 1:
            self._narrow = {t: parts for t, *parts in self._earlier[:-1]}
        self.cores = {t: self.padded(S) for t, S in self.cores.items()}
        self._earlier = [(t, self.projected, self.probed) for t, *_ in self._earlier[-1:]]
        return True

    def complete(self) -> None:
        """Take all states as the basis. That keeps the zeros of a structured solution exact."""
        self.cores = {key: self.V @ S @ self.V.T for key, S in self.cores.items()}
        self.V, self._is_projected, self._is_identity = np.eye(len(self.V)), False, True
        self._earlier.clear()
        self._narrow.clear()

    def sum(self, terms: Terms) -> Floats:
        """Return the core of a weighted sum."""
        total = np.zeros((self.rank, self.rank))
        for key, weight in terms.items():
            total += weight * self.cores[key]
        return total

    def gain(self, Sb: Floats) -> Floats:
        """Return Bᵀ V S Vᵀ E, given S Vᵀ B."""
        return self.system.times_ET(self.V @ Sb).T

    def principal_directions(self, kept: Floats, keys: Iterable[Key]) -> tuple[Floats, Floats]:
        """Return the singular vectors and values of some solutions and of some vectors to be kept.

        Each is taken relative to its own size.
        """
        parts = [self.V.T @ kept, *(self.cores[key] for key in keys)]
        stack = np.hstack([part / (np.linalg.norm(part) or 1.0) for part in parts])
        vectors, sizes, _ = np.linalg.svd(np.transpose(np.linalg.qr(stack.T, mode="r")))
        return vectors, sizes

    def restricted(self, vectors: Floats) -> "Subspace":
        """Return the subspace of V times some orthonormal vectors, with the same projections."""
        smaller = self._moved_to(self.V @ vectors, vectors.T)
        if self._is_projected:
            smaller.system, smaller.probes = self.system, self.probes
            smaller._is_projected, smaller.is_extrapolated = True, self.is_extrapolated
            *smaller._earlier, (_, smaller.projected, smaller.probed) = (
                (t, vectors.T @ projected @ vectors, probed @ vectors)
                for t, projected, probed in [*self._earlier, (0.0, self.projected, self.probed)]
            )
        return smaller

    def holding(self, t: float, X: LowRank) -> "Subspace":
        """Return a wider subspace that also holds a solution that was found elsewhere."""
        V = self.V if self.is_complete else qr(np.hstack([self.V, X.L]), mode="economic")[0]
        wider, L = self if V is self.V else self._moved_to(V, V.T @ self.V), V.T @ X.L
        wider.cores[t] = (L * X.d) @ L.T
        return wider

    def padded(self, S: Floats) -> Floats:
        """Return a core from before the basis was extended, for the present basis."""
        if len(S) == self.rank:
            return S
        wider = np.zeros((self.rank, self.rank))
        wider[: len(S), : len(S)] = S
        return wider

    def _projections(self, system: Snapshot) -> tuple[Floats, Floats]:
        def seen(W: Floats) -> tuple[Floats, Floats]:
            return W if self._is_identity else self.V.T @ W, self.probes.T @ W

        projected, probed = zip(
            seen(system.times_ET(self.V)), seen(system.times_AT(self.V)), strict=True
        )
        return np.stack(projected), np.stack(probed)

    def _widened(
        self, system: Snapshot, projected: Floats, probed: Floats
    ) -> tuple[Floats, Floats]:
        """Return the projections, given those on the first columns of V."""
        old, new = np.hsplit(self.V, [projected.shape[1]])
        new = np.ascontiguousarray(new)
        rows = np.stack([times(system.E, new).T @ old, system.times_A(new).T @ old])
        left, images = np.concatenate([projected, rows], axis=1), self._images_of(new, system)
        return (
            np.concatenate([left, [self.V.T @ W for W in images]], axis=2),
            np.concatenate([probed, [self.probes.T @ W for W in images]], axis=2),
        )

    @staticmethod
    def _images_of(V: Floats, system: Snapshot) -> list[Floats]:
        return [system.times_ET(V), system.times_AT(V)]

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
