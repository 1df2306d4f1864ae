"""Small dense Riccati and Lyapunov equations, by matrix products wherever possible."""

import warnings

import numpy as np
from scipy.linalg import LinAlgWarning, solve_continuous_are

from stefanfast._arrays import Floats
from stefanfast.riccati._options import DENSE
from stefanfast.riccati._time.equation import step_length


class Lyapunov:
    """Solves Fᵀ S + S F + Q = 0 by Smith's method, squaring the Cayley transform of F.

    The powers vanish if and only if F is stable, so `is_stable` is a proof that costs far less
    than eigenvalues. `slowest` is a guess of the slowest rate of decay, and affects only the cost.
    """

    def __init__(self, F: Floats, slowest: float) -> None:
        self.is_stable = False
        self._powers: list[Floats] = []
        identity = np.eye(len(F))
        shift = np.sqrt(slowest * max(np.abs(F).max(initial=0), slowest))
        try:
            resolvent = np.linalg.inv(F - shift * identity)
        except np.linalg.LinAlgError:
            return
        self._resolvent = np.sqrt(2 * shift) * resolvent
        power = identity + 2 * shift * resolvent
        for _ in range(DENSE.most_squarings):
            size = np.linalg.norm(power)
            self.is_stable = bool(size < 1e-4)
            if self.is_stable or not size < 1e12:
                return
            self._powers.append(power)
            power = power @ power

    def solve(self, Q: Floats) -> Floats:
        """Return S to about eight digits."""
        S = self._resolvent.T @ Q @ self._resolvent
        for power in self._powers:
            S += power.T @ S @ power
        return (S + S.T) / 2


def solve_riccati(
    F: Floats, b: Floats, Q: Floats, guess: Floats, slowest: float, accuracy: float
) -> Floats | None:
    """Return the stabilising solution of Fᵀ S + S F - S b bᵀ S + Q = 0, or None."""
    S = _newton(F, b, Q, guess, slowest, accuracy)
    if S is None:
        S = _newton(F, b, Q, np.zeros_like(guess), slowest, accuracy)
    if S is None and (guess_by_schur := _hamiltonian(F, b, Q)) is not None:
        S = _newton(F, b, Q, guess_by_schur, slowest, accuracy)
    return S


def _newton(
    F: Floats, b: Floats, Q: Floats, S: Floats, slowest: float, accuracy: float
) -> Floats | None:
    previous = np.inf
    for _ in range(DENSE.most_newton_steps):
        k = b.T @ S
        lyapunov = Lyapunov(F - b @ k, slowest)
        if not lyapunov.is_stable:
            return None
        half = S @ F
        defect = Q + half + half.T - k.T @ k
        correction = lyapunov.solve(defect)
        dk = b.T @ correction
        S = S + step_length(_norm(defect), _norm(dk) ** 2) * correction
        change = _change(correction, S, b)
        if change <= accuracy or previous <= change <= DENSE.stalled:
            return S
        if (
            change <= DENSE.close
            and (
                polished := _polish(
                    S, b, dk, lyapunov, slowest, accuracy - DENSE.lyapunov_error * change
                )
            )
            is not None
        ):
            return polished
        previous = change
    return None


def _polish(
    S: Floats, b: Floats, dk: Floats, lyapunov: Lyapunov, slowest: float, accuracy: float
) -> Floats | None:
    """Return the solution if the defect -dkᵀdk, which a full Newton step leaves, matters little."""
    bound = _norm(dk) ** 2 / slowest
    if bound <= accuracy * _norm(S) and bound * _norm(b) <= accuracy * _norm(b.T @ S):
        return S
    correction = lyapunov.solve(-dk.T @ dk)
    return S + correction if _change(correction, S, b) <= accuracy else None


def _change(correction: Floats, S: Floats, b: Floats) -> float:
    """Return the relative change of S or of its gain, leaving out what rounding S does to that."""
    noise = 1e-15 * _norm(b) * _norm(S)
    of_gain = max(_norm(b.T @ correction) - noise, 0.0) / (_norm(b.T @ S) or 1.0)
    return max(_norm(correction) / (_norm(S) or 1.0), of_gain)


def _norm(matrix: Floats) -> float:
    return float(np.linalg.norm(matrix))


def _hamiltonian(F: Floats, b: Floats, Q: Floats) -> Floats | None:
    """Solve with no stabilising guess, in units that make F and Q of size one."""
    rate, cost = np.linalg.norm(F) or 1.0, np.linalg.norm(Q) or 1.0
    try:
        with warnings.catch_warnings(action="ignore", category=LinAlgWarning):
            S = solve_continuous_are(
                F / rate, b * np.sqrt(cost) / rate, (Q + Q.T) / (2 * cost), np.eye(b.shape[1])
            )
    except (np.linalg.LinAlgError, ValueError):
        return None
    return S * cost / rate
