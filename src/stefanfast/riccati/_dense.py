"""Small dense Riccati and Lyapunov equations, by matrix products wherever possible."""

import warnings

import numpy as np
from scipy.linalg import LinAlgWarning, solve_continuous_are

from stefanfast._arrays import Floats

_MOST_SQUARINGS = 60
_MOST_NEWTON_STEPS = 80
_STALLED = 1e-6  # corrections below this that no longer shrink are rounding errors


class Lyapunov:
    """Solves Fᵀ S + S F + Q = 0 by Smith's method, squaring the Cayley transform of F.

    The powers vanish if and only if F is stable, so `is_stable` is a proof that costs far less
    than eigenvalues. `slowest` is a guess of the slowest rate of decay, and affects only the cost.
    """

    def __init__(self, F: Floats, slowest: float) -> None:
        self.is_stable = False
        self._powers: list[Floats] = []
        identity = np.eye(len(F))
        pole = np.sqrt(slowest * max(np.abs(F).max(initial=0), slowest))
        try:
            resolvent = np.linalg.inv(F - pole * identity)
        except np.linalg.LinAlgError:
            return
        self._resolvent = np.sqrt(2 * pole) * resolvent
        power = identity + 2 * pole * resolvent
        for _ in range(_MOST_SQUARINGS):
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


def step_length(residual: float, overshoot: float) -> float:
    """Return how much to take of a Newton step that would leave the residual `overshoot`.

    From a poor start a full step overshoots by orders of magnitude, and each further step only
    halves the excess. A shorter step keeps the loop stable, as the full one does.
    """
    return 1.0 if overshoot <= 10 * residual else float(np.sqrt(10 * residual / overshoot))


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
    norm, tiny = np.linalg.norm, np.finfo(float).tiny
    previous = np.inf
    for _ in range(_MOST_NEWTON_STEPS):
        k = b.T @ S
        lyapunov = Lyapunov(F - b @ k, slowest)
        if not lyapunov.is_stable:
            return None
        half = S @ F
        defect = Q + half + half.T - k.T @ k
        correction = lyapunov.solve(defect)
        dk = b.T @ correction
        length = step_length(float(norm(defect)), float(norm(dk)) ** 2)
        S = S + length * correction
        change = max(norm(correction) / (norm(S) + tiny), norm(dk) / (norm(k + dk) + tiny))
        # What a Newton step leaves is of the size of its square.
        if change**2 <= accuracy or previous <= min(change, _STALLED):
            return S
        previous = float(norm(correction) / (norm(S) + tiny))
        previous = change if previous > 1e-13 else 0.0
    return None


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
