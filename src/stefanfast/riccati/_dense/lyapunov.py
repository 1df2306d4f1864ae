"""Small dense Lyapunov equations Fᵀ S + S F + Q = 0, for one F and many Q."""

from functools import reduce
from operator import add

import numpy as np
from scipy.linalg import lapack, matrix_balance, schur

from stefanfast._arrays import Floats, norm
from stefanfast.riccati._options import DENSE


def stable_lyapunov(F: Floats, slowest: float, rough: bool) -> "Lyapunov | None":
    """Return the solver, or None if F is not stable.

    `slowest` is a guess of the slowest rate of decay, and affects only the cost. If `rough`
    solutions will do, single precision is tried first.
    """
    if not np.isfinite(F).all():
        return None
    smith = _Smith.square(F, slowest, single=True) if rough else None
    smith = smith or _Smith.square(F, slowest, single=False)
    if smith:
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

    def __init__(self, starts: list[Floats], powers: list[Floats], error: float) -> None:
        self._starts = starts
        self._powers = powers
        self.error = error

    @classmethod
    def square(cls, F: Floats, slowest: float, single: bool) -> "_Smith | None":
        """Return None if the powers grow so much that squaring them would lose the digits."""
        powers = list[Floats]()
        peak = 0.0
        try:
            power, *starts = (_by_two_shifts if single else _by_one_shift)(F, slowest)
        except np.linalg.LinAlgError:
            return None
        limits = DENSE.most_squarings, DENSE.lyapunov_error, DENSE.largest_power
        most, left_out, largest = DENSE.single_limits if single else limits
        for _ in range(most):
            size = norm(power)
            peak = max(peak, size)
            if size**2 < left_out:
                rounding = float(np.finfo(power.dtype).eps) * peak ** (2 if single else 3)
                return cls(starts, powers, left_out + rounding)
            if not size < largest:
                break
            powers.append(power)
            power = power @ power
        return None

    def solve(self, Q: Floats) -> Floats:
        unit = 1.0
        if self._starts[0].dtype == np.float32:
            # The unit keeps Q within the range of single precision.
            unit = float(np.abs(Q).max(initial=0)) or 1.0
            Q = (Q / unit).astype(np.float32)
        return _sum(reduce(add, (R.T @ Q @ R for R in self._starts)), self._powers, unit)


class BartelsStewart:
    """Works on the Schur form of the balanced F. That is slower, but holds far from normality."""

    error = 1.0  # Nothing is known of it.

    def __init__(self, F: Floats) -> None:
        balanced, (scales, _) = matrix_balance(F, permute=False, separate=True)
        self._scales = np.outer(scales, scales)
        self._T, self._U = schur(balanced)
        self.is_stable = bool(self._T.diagonal().max() < 0)

    def solve(self, Q: Floats) -> Floats:
        T = self._T
        U = self._U
        S, scale, _ = lapack.dtrsyl(T, T, -U.T @ (Q * self._scales) @ U, trana="T")
        return _sum(U @ S @ U.T / (scale * self._scales), [])


Lyapunov = _Smith | BartelsStewart
"""Solves the equations of one F, with about the relative error `error`, if it `is_stable`."""


def _by_one_shift(F: Floats, slowest: float) -> list[Floats]:
    """Return the transform T and a matrix R, such that S = Tᵀ S T + Rᵀ Q R."""
    identity = np.eye(len(F))
    shift = cayley_shift(F, slowest)
    resolvent = np.linalg.inv(F - shift * identity)
    return [identity + 2 * shift * resolvent, np.sqrt(2 * shift) * resolvent]


def _by_two_shifts(F: Floats, slowest: float) -> list[Floats]:
    """The same in single precision, with Wachspress's pair of shifts and a term for each of two R.

    For real rates that halves the squarings. Only the shifts' sum and product are needed, and the
    unit of time is chosen to make that product one.
    """
    identity = np.eye(len(F))
    shift = cayley_shift(F, slowest)
    F = F / shift
    total = np.sqrt(2 * np.abs(F).max(initial=2))
    inverse = np.linalg.inv(F @ F - total * F + identity)
    slope = F @ inverse
    weight = np.sqrt(2 * total / shift)
    parts = identity + 2 * total * slope, weight * slope, weight * inverse
    return [part.astype(np.float32) for part in parts]


def _sum(S: Floats, powers: list[Floats], unit: float = 1.0) -> Floats:
    for power in powers:
        S += power.T @ S @ power
    return np.multiply(S + S.T, unit / 2, dtype=float)
