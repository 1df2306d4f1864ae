"""The algebraic Riccati equation of one BDF step, and what solving it gives.

With H = A - damping E, the gain K = Bᵀ X E and Y the weighted sum of earlier solutions,

    0 = CᵀC + Eᵀ Y E + Hᵀ X E + Eᵀ X H - KᵀK.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from stefanfast._arrays import Floats
from stefanfast.riccati._lowrank import LowRank
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.bdf import Step

EPSILON = float(np.finfo(float).eps)


class StepFailure(Exception):
    """A step's equation was not solved. The message gives the cause."""

    def __init__(self, cause: str, residual: float = 1.0, *, unstable: bool = False) -> None:
        super().__init__(cause)
        self.residual, self.unstable = residual, unstable


@dataclass(frozen=True, eq=False)
class StepResult:
    """The scaled gain of a step, the rank and relative residual of its X, and who found it."""

    K: Floats
    rank: int
    residual: float
    method: str


class StepSolver(Protocol):
    """A method for the steps' equations. It keeps the earlier solutions that it needs."""

    def advance(self, system: Snapshot, step: Step) -> StepResult:
        """Solve the next step's equation, or raise StepFailure."""

    def along(self, B: Floats, t: float) -> Floats:
        """Return Bᵀ X B for a solution that a coming step uses."""

    def solution(self, t: float) -> LowRank:
        """Return X at the time of the last step."""


def gain(system: Snapshot, X: LowRank) -> Floats:
    """Return K = Bᵀ X E."""
    return system.times_ET(X.times(system.B)).T


def rounding_level(system: Snapshot, damping: float, size_of_X: float) -> float:
    """Return the residual that rounding X to double precision can cause by itself."""
    return EPSILON * (system.stiffness + damping) * size_of_X


def random_probes(random: np.random.Generator, size: int, count: int) -> Floats:
    """Return Ω such that the Frobenius norm of M Ω estimates that of M."""
    return random.standard_normal((size, count)) / np.sqrt(count)


def step_length(residual: float, overshoot: float) -> float:
    """Return how much to take of a Newton step that would leave the residual `overshoot`.

    From a poor start a full step overshoots by orders of magnitude, and each further step only
    halves the excess. A shorter step keeps the loop stable, as the full one does.
    """
    return 1.0 if overshoot <= 10 * residual else float(np.sqrt(10 * residual / overshoot))
