"""Small dense algebraic Riccati equations, by Newton's method."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgWarning, solve_continuous_are

from stefanfast._arrays import Floats
from stefanfast.riccati._dense.lyapunov import Lyapunov, stable_lyapunov
from stefanfast.riccati._options import DENSE


def step_length(residual: float, overshoot: float) -> float:
    """Return how much to take of a Newton step that would leave the residual `overshoot`.

    From a poor start a full step overshoots by orders of magnitude, and each further step only
    halves the excess. A shorter step keeps the loop stable, as the full one does.
    """
    return 1.0 if overshoot <= 10 * residual else float(np.sqrt(10 * residual / overshoot))


class DenseSolution(NamedTuple):
    """S, the equation's linearisation near it, and its relative error if rounding has left one."""

    S: Floats
    lyapunov: Lyapunov
    error: float = 0.0


def solve_riccati(
    F: Floats, b: Floats, Q: Floats, guess: Floats, slowest: float, accuracy: float
) -> DenseSolution | None:
    """Return the stabilising solution of Fᵀ S + S F - S b bᵀ S + Q = 0, or None."""
    solution = _newton(F, b, Q, guess, slowest, accuracy)
    if solution is None and guess.any():
        solution = _newton(F, b, Q, np.zeros_like(guess), slowest, accuracy)
    if solution is None and (by_schur := _hamiltonian(F, b, Q)) is not None:
        solution = _newton(F, b, Q, by_schur, slowest, accuracy)
    return solution


def _newton(
    F: Floats, b: Floats, Q: Floats, S: Floats, slowest: float, accuracy: float
) -> DenseSolution | None:
    """A full step with the gain's change dk leaves the defect -dkᵀdk, which is cheap to solve for.

    `neglected` is what the Lyapunov solver has left beside that, since the defect was last formed.
    """
    changes: list[float] = []
    dk, neglected = b.T, np.inf
    for _ in range(DENSE.most_newton_steps):
        k = b.T @ S
        if (lyapunov := stable_lyapunov(F - b @ k, slowest)) is None:
            return None
        if neglected < accuracy / 2:
            size, correction = _norm(dk) ** 2, -lyapunov.solve_square(dk)
        else:
            half = S @ F
            defect = Q + half + half.T - k.T @ k
            size, correction, neglected = _norm(defect), lyapunov.solve(defect), 0.0
        dk = b.T @ correction
        length = step_length(size, _norm(dk) ** 2)
        S = S + length * correction
        changes.append(change := _change(correction, S, b))
        is_clean = length == 1 and _norm(dk) <= _norm(k)
        neglected += lyapunov.error * change if is_clean else np.inf
        if change <= accuracy:
            return DenseSolution(S, lyapunov)
        if _has_stalled(changes):
            return DenseSolution(S, lyapunov, change)
        if change <= DENSE.close and neglected < accuracy:
            polished = _polish(S, b, dk, lyapunov, slowest, accuracy - neglected)
            if polished is not None:
                return DenseSolution(polished, lyapunov)
    return None


def _has_stalled(changes: list[float]) -> bool:
    """Near a solution the corrections shrink fast, unless they are rounding errors."""
    patience = 1 if changes[-1] <= DENSE.stalled else DENSE.patience
    recent, before = changes[-patience:], changes[:-patience]
    return min(before, default=np.inf) <= min(recent) <= DENSE.close


def _polish(
    S: Floats, b: Floats, dk: Floats, lyapunov: Lyapunov, slowest: float, accuracy: float
) -> Floats | None:
    """Return the solution if the defect -dkᵀdk, which a full Newton step leaves, matters little."""
    bound = _norm(dk) ** 2 / slowest
    if bound <= accuracy * _norm(S) and bound * _norm(b) <= accuracy * _norm(b.T @ S):
        return S
    correction = -lyapunov.solve_square(dk)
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
