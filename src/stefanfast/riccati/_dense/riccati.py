"""Small dense algebraic Riccati equations, by Newton's method."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_continuous_are

from stefanfast._arrays import Floats
from stefanfast.riccati._dense.doubling import Flow
from stefanfast.riccati._dense.lyapunov import (
    BartelsStewart,
    Lyapunov,
    cayley_shift,
    stable_lyapunov,
)
from stefanfast.riccati._options import DENSE

_MOST_HALVINGS = 12  # of a Newton step that rounding errors have made destabilise the loop
_MOST_NEWTON_STEPS = 80


@dataclass(frozen=True, eq=False)
class SmallEquation:
    """Fᵀ S + S F - S b bᵀ S + Q = 0.

    Attributes
    ----------
    slowest
        A guess of the closed loop's slowest rate of decay.
    gain_norm
        The norm in which the user sees a gain k = bᵀ S.
    rough
        Whether Newton's corrections may be solved for in single precision.
    """

    F: Floats
    b: Floats
    Q: Floats
    slowest: float
    gain_norm: Callable[[Floats], float]
    rough: bool = False

    def defect(self, S: Floats) -> Floats:
        """Return the left side."""
        half = S @ self.F
        k = self.b.T @ S
        return self.Q + half + half.T - k.T @ k

    def linearised(self, S: Floats) -> Lyapunov | None:
        """Return the Lyapunov operator of the closed loop, or None if that is not stable."""
        return stable_lyapunov(self.F - self.b @ (self.b.T @ S), self.slowest, self.rough)

    def change(self, correction: Floats, S: Floats) -> float:
        """Return the relative change of S or of its gain, less what rounding S does to that."""
        k = self.b.T @ S
        dk = self.b.T @ correction
        noise = np.spacing(4.0) * np.abs(self.b.T) @ np.abs(S)
        beyond = np.copysign(np.maximum(np.abs(dk) - noise, 0), dk)
        norms = (_norm, self.gain_norm) if beyond.any() else (_norm,)
        of_gain = (norm(beyond) / (norm(k) or 1.0) for norm in norms)
        return max(_norm(correction) / (_norm(S) or 1.0), *of_gain)


class DenseSolution(NamedTuple):
    """S, the equation's linearisation near it, and its relative error if rounding has left one."""

    S: Floats
    lyapunov: Lyapunov
    error: float = 0.0


def step_length(residual: float, overshoot: float) -> float:
    """Return how much to take of a Newton step that would leave the residual `overshoot`.

    From a poor start a full step overshoots by orders of magnitude, and each further step only
    halves the excess. A shorter step keeps the loop stable, as the full one does.
    """
    return 1.0 if overshoot <= 10 * residual else float(np.sqrt(10 * residual / overshoot))


def solve_riccati(
    equation: SmallEquation, guess: Floats, last: Floats, accuracy: float
) -> DenseSolution | None:
    """Return the stabilising solution, or None. `last` solved a similar equation."""
    solution = _newton(equation, guess, accuracy, is_quick=True) if guess.any() else None
    if solution:
        return solution
    doubled = _doubling(equation, 1.0)
    by_doubling = None
    if doubled is not None:
        solution = _newton(equation, doubled, accuracy, is_quick=True)
        if solution:
            return solution
        by_doubling = _checked_by_doubling(equation, doubled)
    if by_doubling and by_doubling.error <= accuracy:
        return by_doubling
    for start in _starts(equation, doubled, last):
        solution = None if start is None else _newton(equation, start, accuracy)
        if solution:
            return by_doubling if by_doubling and by_doubling.error < solution.error else solution
    return by_doubling


def chord_step(
    equation: SmallEquation, guess: Floats, lyapunov: Lyapunov, accuracy: float
) -> DenseSolution | None:
    """Return the solution, if two corrections by the operator of a similar equation find it.

    The error shrinks about as the defect does.
    """
    S = guess
    defect = equation.defect(S)
    for _ in range(2):
        before = _norm(defect)
        correction = lyapunov.solve(defect)
        S = S + correction
        defect = equation.defect(S)
        left = _norm(defect) * equation.change(correction, S)
        if left <= DENSE.chord_share * accuracy * before:
            return DenseSolution(S, lyapunov)
    return None


def _starts(
    equation: SmallEquation, doubled: Floats | None, last: Floats
) -> Iterator[Floats | None]:
    """Yield the starts for a patient Newton iteration. The dear one is made only if needed."""
    yield doubled
    yield last
    yield _hamiltonian(equation)
    yield np.zeros_like(last)


def _newton(
    equation: SmallEquation, S: Floats, accuracy: float, is_quick: bool = False
) -> DenseSolution | None:
    """Each correction is for the true defect, so rough Lyapunov solves cannot spoil the gain.

    A quick attempt gives up on a poor start, and on an ill-conditioned loop.
    """
    changes: list[float] = []
    lyapunov = equation.linearised(S)
    while lyapunov and len(changes) < _MOST_NEWTON_STEPS:
        defect = equation.defect(S)
        correction = lyapunov.solve(defect)
        # A full step that changes the gain by dk leaves the defect -dkᵀdk.
        length = step_length(_norm(defect), _norm(equation.b.T @ correction) ** 2)
        change = equation.change(correction, S + length * correction)
        changes.append(change)
        if is_quick and not (change <= DENSE.poor_guess and lyapunov.error < 1):
            return None
        if change <= accuracy or _has_stalled(changes):
            return DenseSolution(S + correction, lyapunov, change if change > accuracy else 0.0)
        neglected = lyapunov.error * change
        if length == 1 and change <= DENSE.close and neglected < accuracy:
            # One more step with the same operator often shows that it is the last.
            polish = lyapunov.solve(equation.defect(S + correction))
            remaining = equation.change(polish, S) * min(DENSE.contraction * change, 1)
            if remaining + neglected <= accuracy:
                return DenseSolution(S + correction + polish, lyapunov)
        S, lyapunov = _move(equation, S, length * correction)
    return None


def _move(equation: SmallEquation, S: Floats, step: Floats) -> tuple[Floats, Lyapunov | None]:
    """Take as much of a step as keeps the loop stable."""
    for halvings in range(_MOST_HALVINGS + 1):
        moved = S + step / 2**halvings
        lyapunov = equation.linearised(moved)
        if lyapunov:
            return moved, lyapunov
    return S, None


def _has_stalled(changes: list[float]) -> bool:
    """Near a solution the corrections shrink fast, unless they are rounding errors."""
    patience = 1 if changes[-1] <= DENSE.stalled else DENSE.patience
    recent = changes[-patience:]
    before = changes[:-patience]
    return min(before, default=np.inf) <= min(recent) and recent[-1] <= DENSE.close


def _norm(matrix: Floats) -> float:
    return math.sqrt(np.vdot(matrix, matrix))


def _checked_by_doubling(equation: SmallEquation, S: Floats) -> DenseSolution | None:
    """Doubling keeps S semidefinite, and so holds far from normality where Newton's method fails.

    It converges only to a stable loop, even if the eigenvalues are too ill-conditioned to show
    that. Its rounding errors show in a second run with other steps.
    """
    other = _doubling(equation, DENSE.other_step)
    error = np.inf if other is None else equation.change(other - S, S)
    if not error <= DENSE.close:
        return None
    closed_loop = equation.F - equation.b @ (equation.b.T @ S)
    return DenseSolution(S, BartelsStewart(closed_loop), error)


def _doubling(equation: SmallEquation, step: float) -> Floats | None:
    """Follow the differential equation from zero until it stands still."""
    F = equation.F
    b = equation.b
    with suppress(np.linalg.LinAlgError):
        flow = Flow.midpoint(F, b @ b.T, equation.Q, 2 * step / cayley_shift(F, equation.slowest))
        for _ in range(DENSE.most_squarings):
            size = _norm(flow.Phi) ** 2
            if not DENSE.lyapunov_error < size < np.inf:
                return flow.Q if np.isfinite(size) else None
            flow = flow.doubled()
    return None


def _hamiltonian(equation: SmallEquation) -> Floats | None:
    """Solve with no stabilising guess, in units that make F and Q of size one."""
    F = equation.F
    b = equation.b
    Q = equation.Q
    rate = _norm(F) or 1.0
    cost = _norm(Q) or 1.0
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            S = solve_continuous_are(
                F / rate, b * np.sqrt(cost) / rate, (Q + Q.T) / (2 * cost), np.eye(b.shape[1])
            )
    except (np.linalg.LinAlgError, ValueError):
        return None
    return S * cost / rate
