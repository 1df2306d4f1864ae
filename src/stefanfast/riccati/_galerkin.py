"""A step's equation projected on a basis, and its solution there."""

from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats
from stefanfast.riccati._bdf import Step
from stefanfast.riccati._dense import Lyapunov, solve_riccati
from stefanfast.riccati._equation import StepFailure
from stefanfast.riccati._subspace import Subspace

_LARGEST_INVERSE = 1e10


@dataclass(frozen=True, eq=False)
class SmallEquation:
    """Fᵀ S + S F - S b bᵀ S + cᵀc + Y = 0, which is the projected equation divided by Vᵀ E V."""

    step: Step
    inverse_E: Floats
    F: Floats
    b: Floats
    c: Floats
    Y: Floats

    @classmethod
    def on(cls, space: Subspace, step: Step) -> "SmallEquation":
        """Set up the equation for the system that was last projected."""
        try:
            inverse = np.linalg.inv(space.E)
        except np.linalg.LinAlgError:
            inverse = np.full_like(space.E, np.inf)
        if not np.linalg.norm(inverse) < _LARGEST_INVERSE:
            raise StepFailure("the projected E is singular")
        F = space.A @ inverse - step.shift * np.eye(space.rank)
        return cls(step, inverse, F, space.B, space.C @ inverse, history(space, step))

    def solve(self, guess: Floats, accuracy: float) -> Floats | None:
        """Return the stabilising solution, or None if there is none."""
        Q = self.c.T @ self.c + self.Y
        return solve_riccati(self.F, self.b, Q, guess, self.step.shift, accuracy)

    def closed_loop(self, S: Floats) -> Floats:
        """Return the matrix of the closed loop, shifted like F."""
        return self.F - self.b @ (self.b.T @ S)

    def accumulated(self, S: Floats, error: Floats) -> Floats:
        """Return what an error of S grows to if it is made again in every step.

        Fast modes forget it at once. Slow ones add it up, here over twice the time elapsed.
        """
        slow = 1 / (4 * self.step.elapsed)
        lift = max(self.step.shift - slow, 0.0)
        lyapunov = Lyapunov(self.closed_loop(S) + lift * np.eye(len(S)), slow)
        if lyapunov.is_stable:
            return error + 2 * lift * lyapunov.solve(error)
        return error * (1 + lift / slow)


def history(space: Subspace, step: Step) -> Floats:
    """Return the core of the weighted sum of earlier solutions."""
    return np.tensordot(step.weights, [space.cores[t] for t in step.past], 1)
