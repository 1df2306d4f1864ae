"""The low-rank ADI iteration for the Lyapunov equation of a closed loop."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import qr

from stefanfast._arrays import Floats, Numbers, norm
from stefanfast.riccati._adi.shifts import ShiftedSolver, choose_shifts
from stefanfast.riccati._lowrank import LowRank, add, update
from stefanfast.riccati._options import ADI
from stefanfast.riccati._system.shifted import Shifted
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.equation import EPSILON, StepFailure

_MOST_CYCLES = 400  # sets of shifts in one equation


@dataclass(frozen=True, eq=False)
class ClosedLoop:
    """The pencil (H - B K, E), with H = A - damping E."""

    system: Snapshot
    damping: float
    K: Floats
    solver: ShiftedSolver

    @cached_property
    def _feedback(self) -> tuple[Floats, Floats]:
        """B and K turned so that K has orthogonal rows, lest a strong one swamp a weak one."""
        turn = np.linalg.svd(self.K, full_matrices=False)[0]
        return self.system.B @ turn, turn.T @ self.K

    def solve(self, shifted: Shifted, W: Floats) -> Numbers:
        """Return (A - B K - shift E)⁻ᵀ W by Woodbury's formula.

        Its two terms cancel where the open loop responds far more than the closed one. The digits
        that this loses are won back by one step of refinement.
        """
        B, K = self._feedback
        Z = self._closing(shifted)
        V = self.solver.solve(shifted, W)
        opened = norm(V)
        update(V, Z, B.T @ V)
        if opened > ADI.cancellation * norm(V):
            change = self.solver.solve(shifted, W - shifted.times(V) + K.T @ (B.T @ V))
            V += change + Z @ (B.T @ change)
        return V

    @cached_property
    def _closings(self) -> WeakKeyDictionary[Shifted, Numbers]:
        return WeakKeyDictionary()

    def _closing(self, shifted: Shifted) -> Numbers:
        """Return Z, such that a solution V of the open loop gives V + Z Bᵀ V of the closed one."""
        if shifted not in self._closings:
            B, K = self._feedback
            U = self.solver.solve(shifted, K.T)
            try:
                self._closings[shifted] = np.linalg.solve(np.eye(len(K)) - U.T @ B, U.T).T
            except np.linalg.LinAlgError:
                raise StepFailure("a shift is a mode of the closed loop") from None
        return self._closings[shifted]

    def shifts(self, W: LowRank, recent: list[Floats]) -> list[complex]:
        """Return shifts from the Ritz values on the latest iterates and the residual."""
        leading = np.argsort(-np.abs(W.d))[: ADI.ritz_values // 6]
        error = W.L[:, leading] * np.sqrt(np.abs(W.d[leading]))
        U = qr(np.hstack([error, *recent]), mode="economic", check_finite=False)[0]
        F = self.projected(U) - self.damping * np.eye(U.shape[1])
        return choose_shifts(F, U.T @ error, self.damping)

    def projected(self, U: Floats) -> Floats:
        """Return (A - B K) E⁻¹ projected on orthonormal columns."""
        system = self.system
        H = system.times_AT(U).T @ U - (U.T @ system.B) @ (self.K @ U)
        return H @ np.linalg.pinv(system.times_ET(U).T @ U)


def solve_lyapunov(
    loop: ClosedLoop, Q: LowRank, target: float, most_columns: int
) -> tuple[LowRank, Floats]:
    """Solve (H - B K)ᵀ X E + Eᵀ X (H - B K) + Q = 0, for a compressed Q of any signature.

    The residual keeps the form W diag(d) Wᵀ, and the iteration ends when none of its eigenvalues
    exceeds `target`. It cannot end while Q excites an unstable mode.

    Returns X and Bᵀ X E. That is summed term by term, because under strong feedback it is far
    smaller than the rounding errors of the compressed X times B.
    """
    X = LowRank.zero(loop.system.size)
    W = Q.above(target)
    XB = np.zeros_like(loop.system.B)
    recent: list[Floats] = []
    for _ in range(_MOST_CYCLES):
        if not W.rank:
            return X, loop.system.times_ET(XB).T
        terms = [X]
        for p in loop.shifts(W, recent):
            new, W = adi_step(loop, loop.solver.near(loop.system, loop.damping, p), W)
            terms += new
            XB += sum(term.times(loop.system.B) for term in new)
        if not np.abs(W.d) @ (W.L**2).sum(axis=0) < ADI.diverged * Q.norm():
            raise StepFailure("the ADI iteration diverges", ADI.diverged)
        width = max(1, ADI.ritz_values // len(terms))
        recent = [term.L[:, np.argsort(-np.abs(term.d))[:width]] for term in terms[1:]]
        X = add(terms, EPSILON)
        W = add([W], 0.0).above(target)
        if X.rank > most_columns:
            raise StepFailure(f"the solution's rank exceeds {most_columns}", W.norm() / Q.norm())
    raise StepFailure("the ADI iteration does not converge", W.norm() / Q.norm())


def is_stable(loop: ClosedLoop) -> bool:
    """Return whether the iteration damps a random vector, which excites every mode."""
    size = loop.system.size
    vector = np.random.default_rng(0).standard_normal((1, size))
    try:
        solve_lyapunov(loop, add([LowRank.square(vector)], 0.0), ADI.stability_residual, size)
    except StepFailure:
        return False
    return True


def adi_step(loop: ClosedLoop, shifted: Shifted, W: LowRank) -> tuple[list[LowRank], LowRank]:
    """Return the new terms of X, and the new residual. A complex shift brings its conjugate."""
    p = shifted.shift - loop.damping
    V = loop.solve(shifted, W.L)
    if p.imag:
        ratio = p.real / p.imag
        weight = 4 * p.real
        columns = [V.real + ratio * V.imag, np.hypot(ratio, 1) * V.imag]
    else:
        weight = 2 * p.real
        columns = [V]
    remainder = np.multiply(weight, loop.system.times_ET(columns[0]), order="F")
    remainder += W.L
    return [LowRank(Z, weight * W.d) for Z in columns], LowRank(remainder, W.d)
