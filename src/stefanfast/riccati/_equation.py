"""The algebraic Riccati equation of one BDF step, and what solving it gives.

With H = A - shift E, the gain K = Bᵀ X E and Y the weighted sum of earlier solutions,

    0 = CᵀC + Eᵀ Y E + Hᵀ X E + Eᵀ X H - KᵀK.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from stefanfast._arrays import Floats
from stefanfast.riccati._bdf import Step
from stefanfast.riccati._lowrank import LowRank
from stefanfast.riccati._snapshot import Snapshot

EPSILON = float(np.finfo(float).eps)


class StepFailure(Exception):
    """A step's equation was not solved. The message gives the cause."""

    def __init__(self, cause: str, residual: float = 1.0, *, unstable: bool = False) -> None:
        super().__init__(cause)
        self.residual, self.unstable = residual, unstable


@dataclass(frozen=True, eq=False)
class Outcome:
    """The scaled gain of a step, the rank and relative residual of its X, and who found it."""

    K: Floats
    rank: int
    residual: float
    method: str


class Stepper(Protocol):
    """A method for the steps' equations. It keeps the earlier solutions that it needs."""

    def advance(self, system: Snapshot, step: Step) -> Outcome:
        """Solve the next step's equation, or raise StepFailure."""

    def solution(self, t: float) -> LowRank:
        """Return X at the time of the last step."""


@dataclass(frozen=True, eq=False)
class Residual:
    """The residual R of a step's equation, as seen through a few random vectors G.

    Attributes
    ----------
    sample
        R G, scaled so that its Frobenius norm estimates that of R.
    norm, constant
        The estimated norms of R and of the constant term CᵀC + Eᵀ Y E.
    rounding
        The norm that rounding X to double precision can cause by itself.
    """

    sample: Floats
    norm: float
    constant: float
    rounding: float

    @property
    def relative(self) -> float:
        """The norm as a fraction of the constant term's."""
        return self.norm / self.constant if self.norm else 0.0


def probes(random: np.random.Generator, size: int, count: int) -> Floats:
    """Return G such that the expected value of G Gᵀ is the identity."""
    if size <= count:
        return np.eye(size)
    return random.standard_normal((size, count)) / np.sqrt(count)


def gain(system: Snapshot, V: Floats, S: Floats) -> Floats:
    """Return K for X = V S Vᵀ."""
    return system.times_E(V @ (S @ (V.T @ system.B)), transpose=True).T


def residual(
    system: Snapshot, shift: float, V: Floats, S: Floats, Y: Floats, K: Floats, G: Floats
) -> Residual:
    """Sample the residual of X = V S Vᵀ with the gain K, where the history is V Y Vᵀ."""
    EG, AG = np.hsplit(V.T @ np.hstack([system.times_E(G), system.times_A(G)]), 2)
    small = np.hstack([Y @ EG, S @ (AG - 2 * shift * EG), S @ EG])
    history, right, left = np.hsplit(V @ small, 3)
    constant = system.C.T @ (system.C @ G) + system.times_E(history, transpose=True)
    sample = constant + system.times_E(right, transpose=True) - K.T @ (K @ G)
    sample += system.times_A(left, transpose=True)
    norm = np.linalg.norm
    rate = system.stiffness + shift + norm(system.B) * norm(K)
    rounding = EPSILON * (rate * norm(S) + norm(constant))
    return Residual(sample, float(norm(sample)), float(norm(constant)), float(rounding))
