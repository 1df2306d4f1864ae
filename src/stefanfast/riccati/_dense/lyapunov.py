"""Small dense Lyapunov equations Fᵀ S + S F + Q = 0, for one F and many Q."""

from typing import Protocol

import numpy as np
from scipy.linalg import lapack, matrix_balance, schur

from stefanfast._arrays import Floats
from stefanfast.riccati._options import DENSE


class Lyapunov(Protocol):
    """The equations of one stable F, whose solutions have about the relative error `error`."""

    error: float
    is_stable: bool

    def solve(self, Q: Floats) -> Floats:
        """Return S."""

    def solve_square(self, Z: Floats) -> Floats:
        """Return S for Q = ZᵀZ."""


def stable_lyapunov(F: Floats, slowest: float) -> Lyapunov | None:
    """Return the solver, or None if F is not stable.

    `slowest` is a guess of the slowest rate of decay, and affects only the cost.
    """
    if not np.isfinite(F).all():
        return None
    if smith := _Smith.square(F, slowest):
        return smith
    by_schur = BartelsStewart(F)
    return by_schur if by_schur.is_stable else None


def cayley_shift(F: Floats, slowest: float) -> float:
    """Return the shift that about best maps the modes into the unit disc.

    That is the middle of real rates, but the frequency of lightly damped modes. Those show in the
    trace of F², which they make negative.
    """
    middle = slowest * max(np.abs(F).max(initial=0), slowest)
    return float(np.sqrt(max(middle, -2 * np.vdot(F, F.T) / max(len(F), 1))))


class _Smith:
    """Sums the powers of F's Cayley transform by squaring, at the speed of matrix products.

    The powers vanish if and only if F is stable, a proof that costs far less than eigenvalues.
    """

    is_stable = True

    def __init__(self, resolvent: Floats, powers: list[Floats], peak: float) -> None:
        self._resolvent, self._powers = resolvent, powers
        self.error = DENSE.lyapunov_error + float(np.finfo(float).eps) * peak**3

    @classmethod
    def square(cls, F: Floats, slowest: float) -> "_Smith | None":
        """Return None if the powers grow so much that squaring them would lose the digits."""
        identity, powers, peak = np.eye(len(F)), list[Floats](), 0.0
        shift = cayley_shift(F, slowest)
        try:
            resolvent = np.linalg.inv(F - shift * identity)
        except np.linalg.LinAlgError:
            return None
        power = identity + 2 * shift * resolvent
        for _ in range(DENSE.most_squarings):
            peak = max(peak, size := float(np.linalg.norm(power)))
            if size**2 < DENSE.lyapunov_error:
                return cls(np.sqrt(2 * shift) * resolvent, powers, peak)
            if not size < DENSE.largest_power:
                break
            powers.append(power)
            power = power @ power
        return None

    def solve(self, Q: Floats) -> Floats:
        return _sum(self._resolvent.T @ Q @ self._resolvent, self._powers)

    def solve_square(self, Z: Floats) -> Floats:
        """Each power doubles the rows of a factor of S, which is cheaper while they are few."""
        Z, powers = Z @ self._resolvent, self._powers.copy()
        while powers and len(Z) < Z.shape[1]:
            Z = np.vstack([Z, Z @ powers.pop(0)])
        return _sum(Z.T @ Z, powers)


class BartelsStewart:
    """Works on the Schur form of the balanced F. That is slower, but holds far from normality."""

    error = 1.0  # Nothing is known of it, so a defect must always be formed anew.

    def __init__(self, F: Floats) -> None:
        balanced, (scales, _) = matrix_balance(F, permute=False, separate=True)
        self._scales, (self._T, self._U) = np.outer(scales, scales), schur(balanced)
        self.is_stable = bool(self._T.diagonal().max() < 0)

    def solve(self, Q: Floats) -> Floats:
        T, U = self._T, self._U
        S, scale, _ = lapack.dtrsyl(T, T, -U.T @ (Q * self._scales) @ U, trana="T")
        return _sum(U @ S @ U.T / (scale * self._scales), [])

    def solve_square(self, Z: Floats) -> Floats:
        return self.solve(Z.T @ Z)


def _sum(S: Floats, powers: list[Floats]) -> Floats:
    for power in powers:
        S += power.T @ S @ power
    return (S + S.T) / 2
