"""The true residual of a step's equation, for matrices that share one basis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stefanfast._arrays import Floats
from stefanfast.riccati._lowrank import LowRank, orthonormal
from stefanfast.riccati._system.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class Images:
    """A basis V, with Eᵀ V and Aᵀ V."""

    system: Snapshot
    V: Floats
    by_E: Floats
    by_A: Floats

    @classmethod
    def of(cls, system: Snapshot, V: Floats) -> "Images":
        """Multiply a basis by a system's matrices."""
        return cls(system, V, system.times_ET(V), system.times_AT(V))

    def widened(self, V: Floats) -> "Images":
        """Return the same for a basis that has gained columns."""
        if V is self.V:
            return self
        new = Images.of(self.system, np.ascontiguousarray(V[:, self.V.shape[1] :]))
        by_E = np.hstack([self.by_E, new.by_E])
        return Images(self.system, V, by_E, np.hstack([self.by_A, new.by_A]))

    @cached_property
    def inputs(self) -> Floats:
        """Vᵀ B."""
        return self.V.T @ self.system.B

    def gain(self, S: Floats) -> Floats:
        """Return Bᵀ X E for X = V S Vᵀ."""
        return (self.by_E @ (S @ self.inputs)).T

    def closed_loop(self, K: Floats) -> Floats:
        """Return (A - B K) E⁻¹ projected on the basis."""
        closed = self.V.T @ self.by_A - (K @ self.V).T @ self.inputs.T
        return np.linalg.solve(self.V.T @ self.by_E, closed).T


@dataclass(frozen=True, eq=False)
class Residual:
    """R = CᵀC + Eᵀ (V Y Vᵀ - 2 damping X) E + Aᵀ X E + Eᵀ X A - KᵀK, for X = V S Vᵀ.

    Its factors have twice as many columns as V. Near the solution they all but cancel, and few
    eigenvalues matter. Products with random vectors find those at a fraction of the cost of a QR
    decomposition of the factors.
    """

    images: Images
    damping: float
    Y: Floats
    S: Floats
    K: Floats

    def times(self, vectors: Floats) -> Floats:
        """Return the product with some columns."""
        images = self.images
        C = images.system.C
        e = images.by_E.T @ vectors
        a = images.by_A.T @ vectors
        Se = self.S @ e
        product = images.by_E @ (self.Y @ e - 2 * self.damping * Se + self.S @ a)
        product += images.by_A @ Se
        product += np.vstack([C, -self.K]).T @ (np.vstack([C, self.K]) @ vectors)
        return product

    def constant_times(self, vectors: Floats) -> Floats:
        """Return the same for X = 0."""
        by_E = self.images.by_E
        C = self.images.system.C
        return by_E @ (self.Y @ (by_E.T @ vectors)) + C.T @ (C @ vectors)

    def leading(self, probes: Floats, exact: Floats) -> LowRank:
        """Return about the largest eigenvalues, one for each of the `probes`, by falling size.

        The result also has the residual's own product with the columns of `exact`.
        """
        Q = orthonormal(np.hstack([exact, self.times(np.hstack([exact, probes]))]))
        small = _largest(self._projected(Q))
        return LowRank(np.matmul(Q, small.L, order="F"), small.d)

    def _projected(self, Q: Floats) -> Floats:
        """Return Qᵀ R Q, at half the cost of R Q."""
        e = self.images.by_E.T @ Q
        a = self.images.by_A.T @ Q
        c = self.images.system.C @ Q
        k = self.K @ Q
        linear = (a - self.damping * e).T @ (self.S @ e)
        return c.T @ c + e.T @ (self.Y @ e) + linear + linear.T - k.T @ k


def thinned(W: LowRank, exact: Floats, threshold: float) -> LowRank:
    """Drop what a compressed residual has below a threshold, but keep its product with `exact`.

    Each of its own columns has a share in that product. Here a few hold it, and the rest none.
    """
    turn = np.linalg.qr(W.L.T @ exact, mode="complete").Q
    core = (turn.T * W.d) @ turn
    count = exact.shape[1]
    rest = _largest(core[count:, count:]).above(threshold)
    core[count:, count:] = 0.0
    felt = _largest(core, 2 * count)
    columns = np.hstack([turn @ felt.L, turn[:, count:] @ rest.L])
    return LowRank(np.matmul(W.L, columns, order="F"), np.append(felt.d, rest.d))


def _largest(core: Floats, count: int | None = None) -> LowRank:
    """Return the eigenvalues of a small matrix by falling size, or so many of them."""
    values, vectors = np.linalg.eigh(core)
    order = np.argsort(-np.abs(values))[:count]
    return LowRank(vectors[:, order], values[order])
