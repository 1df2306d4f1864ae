"""An orthonormal basis, with a system and earlier solutions projected on it."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from stefanfast._arrays import Floats, norm
from stefanfast._recent import Recent
from stefanfast.riccati._lowrank import LowRank, diagonalise
from stefanfast.riccati._options import BASIS
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.bdf import Key, Terms
from stefanfast.riccati._time.equation import EPSILON, StepFailure


class SmallSystem(NamedTuple):
    """A system in the coordinates of a basis, in which E is the identity."""

    F: Floats
    b: Floats
    c: Floats


@dataclass(frozen=True, eq=False)
class ProjectedSystem:
    """A system at the time t, as a basis V and the probes P see it.

    Attributes
    ----------
    probes
        The vectors on which the residual is read.
    matrices, probed
        Vᵀ and Pᵀ times Eᵀ V and Aᵀ V, each pair in one array.
    """

    t: float
    system: Snapshot
    probes: Floats
    matrices: Floats
    probed: Floats


class Subspace:
    """The basis V that is carried from step to step.

    Attributes
    ----------
    V
        Orthonormal columns.
    cores
        The matrices S of the solutions and errors V S Vᵀ that are still needed.
    is_complete
        Whether the basis is that of the states themselves.
    """

    def __init__(self, V: Floats, cores: dict[Key, Floats]) -> None:
        self.V = np.ascontiguousarray(V)
        self.cores = cores
        self.is_complete = False
        self._projected: ProjectedSystem | None = None
        # The `matrices` of earlier times, for a stride. They may lack V's newest columns.
        self._earlier: dict[float, Floats] = {}
        self._small = Recent[SmallSystem](4)  # of a stride's nodes, and of the one before

    @property
    def rank(self) -> int:
        """The number of columns."""
        return self.V.shape[1]

    @property
    def projected(self) -> ProjectedSystem:
        """The last projection, which is kept up to date as V changes."""
        assert self._projected is not None
        return self._projected

    @property
    def system(self) -> Snapshot:
        """The system that was last projected."""
        return self.projected.system

    def project(self, system: Snapshot, probes: Floats, t: float) -> None:
        """Project the system of a time, unless it is the one before."""
        last = self._projected
        if last is not None and last.system is system and last.probes is probes:
            return
        if last is not None and not self.is_complete:
            known = self._earlier | {last.t: last.matrices}
            # Time runs backwards, and a stride has two nodes before its last.
            nearest = sorted(time for time in known if time > t)[:2]
            self._earlier = {time: known[time] for time in nearest}
        matrices = np.empty((2, self.rank, self.rank))
        probed = np.empty((2, probes.shape[1], self.rank))
        for index, times in enumerate([system.times_ET, system.times_AT]):
            image = times(self.V)
            matrices[index] = image if self.is_complete else self.V.T @ image
            probed[index] = probes.T @ image
            del image  # Two at once would set the sweep's peak of memory.
        self._projected = ProjectedSystem(t, system, probes, matrices, probed)

    def projected_at(self, t: float, system: Snapshot) -> Floats:
        """Return the `matrices` for the system of an earlier time, or of the last."""
        if system is self.system:
            return self.projected.matrices
        matrices = self._earlier.get(t)
        if matrices is None:
            matrices = _seen_by(self.V, _images(system, self.V))
        elif matrices.shape[1] < self.rank:
            matrices, _ = self._widened(system, matrices)
        self._earlier[t] = matrices
        return matrices

    def small_system(self, t: float, system: Snapshot) -> SmallSystem:
        """Return the same in the basis's coordinates, or raise StepFailure."""

        def make() -> SmallSystem:
            of_E, of_A = self.projected_at(t, system)
            inverse = _inverse(of_E.T)
            return SmallSystem(of_A.T @ inverse, self.V.T @ system.B, system.C @ self.V @ inverse)

        return self._small.get((system, self.rank, self.is_complete), make)

    def extend(self, candidates: Floats) -> bool:
        """Add what is new in some vectors, keeping the projection. Return whether anything was."""
        new = _complement(self.V, candidates)[:, : len(self.V) - self.rank]
        if not new.size:
            return False
        self.V = np.hstack([self.V, new])
        self.cores = {key: self.padded(S) for key, S in self.cores.items()}
        last = self._projected
        if last is not None:
            matrices, images = self._widened(last.system, last.matrices)
            probed = np.concatenate([last.probed, _seen_by(last.probes, images)], axis=2)
            self._projected = replace(last, matrices=matrices, probed=probed)
        return True

    def complete(self) -> None:
        """Take all states as the basis. That keeps the zeros of a structured solution exact."""
        self.cores = {key: self.V @ S @ self.V.T for key, S in self.cores.items()}
        self.V = np.eye(len(self.V))
        self.is_complete = True
        self._projected = None
        self._earlier = {}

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
        stack = np.hstack([part / (norm(part) or 1.0) for part in parts])
        vectors, sizes, _ = np.linalg.svd(np.transpose(np.linalg.qr(stack.T, mode="r")))
        return vectors, sizes

    def restricted(self, vectors: Floats) -> "Subspace":
        """Return the subspace of V times some orthonormal vectors, with the same projections."""
        smaller = self._moved_to(self.V @ vectors, vectors.T)
        last = self._projected
        if last is not None:
            matrices: Floats = vectors.T @ last.matrices @ vectors
            smaller._projected = replace(last, matrices=matrices, probed=last.probed @ vectors)
        for t, matrices in self._earlier.items():
            if matrices.shape[1] == self.rank:
                smaller._earlier[t] = vectors.T @ matrices @ vectors
        return smaller

    def holding(self, t: float, X: LowRank) -> "Subspace":
        """Return a wider subspace that also holds a solution that was found elsewhere."""
        wider = self
        if not self.is_complete:
            V = qr(np.hstack([self.V, X.L]), mode="economic")[0]
            wider = self._moved_to(V, V.T @ self.V)
        L = wider.V.T @ X.L
        wider.cores[t] = (L * X.d) @ L.T
        return wider

    def padded(self, S: Floats) -> Floats:
        """Return a core from before the basis was extended, for the present basis."""
        if len(S) == self.rank:
            return S
        wider = np.zeros((self.rank, self.rank))
        wider[: len(S), : len(S)] = S
        return wider

    def _widened(self, system: Snapshot, matrices: Floats) -> tuple[Floats, list[Floats]]:
        """Return the `matrices`, given those on the first columns of V, and the others' images."""
        old = matrices.shape[1]
        new = np.ascontiguousarray(self.V[:, old:])
        images = _images(system, new)
        # One product reads V once, and runs nearer the processor's limit than four thin ones.
        seen = np.hstack([*images, system.E @ new, system.times_A(new)]).T @ self.V
        seen = seen.reshape(4, -1, self.rank)
        wider = np.empty((2, self.rank, self.rank))
        wider[:, :old, :old] = matrices
        wider[:, old:] = seen[2:]
        wider[:, :, old:] = seen[:2].mT
        return wider, images

    def _moved_to(self, V: Floats, coordinates: Floats) -> "Subspace":
        return Subspace(V, {t: coordinates @ S @ coordinates.T for t, S in self.cores.items()})


class OnSubspace:
    """What a `StepSolver` tells of its sums, if it stores its matrices in a subspace."""

    _space: Subspace

    def gain(self, system: Snapshot, terms: Terms) -> Floats:
        V = self._space.V
        return system.times_ET(V @ (self._space.sum(terms) @ (V.T @ system.B))).T

    def along(self, B: Floats, terms: Terms) -> Floats:
        b = self._space.V.T @ B
        return b.T @ self._space.sum(terms) @ b

    def norm(self, terms: Terms) -> float:
        return norm(self._space.sum(terms))

    def matrix(self, terms: Terms) -> LowRank:
        return diagonalise(self._space.V, self._space.sum(terms), EPSILON)


def _images(system: Snapshot, V: Floats) -> list[Floats]:
    return [system.times_ET(V), system.times_AT(V)]


def _seen_by(vectors: Floats, images: list[Floats]) -> Floats:
    return np.stack([vectors.T @ image for image in images])


def _inverse(E: Floats) -> Floats:
    with suppress(np.linalg.LinAlgError):
        inverse = np.linalg.inv(E)
        if norm(inverse) < BASIS.largest_inverse:
            return inverse
    raise StepFailure("the projected E is singular")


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
