"""A step's equation projected on a basis, its solution there, and the residual that is left.

With W = Eᵀ V, split Aᵀ V = W Fᵀ + A⊥ and Cᵀ = W cᵀ + C⊥, so that Vᵀ A⊥ and Vᵀ C⊥ are zero.
Then X = V S Vᵀ solves the projected equation if

    (F - damping I)ᵀ S + S (F - damping I) - S b bᵀ S + cᵀc + Y = 0,      b = Vᵀ B,

and the residual of the full equation is G Wᵀ + W Gᵀ + C⊥ C⊥ᵀ, with G = A⊥ S + C⊥ c.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stefanfast._arrays import Floats
from stefanfast.riccati._options import BASIS
from stefanfast.riccati._projection.dense import Lyapunov, solve_riccati
from stefanfast.riccati._projection.subspace import Subspace
from stefanfast.riccati._time.bdf import Step
from stefanfast.riccati._time.equation import StepFailure


@dataclass(frozen=True, eq=False)
class Candidate:
    """The candidate X = V S Vᵀ for a step.

    Attributes
    ----------
    inputs
        Vᵀ times columns that span B at all times.
    solved
        False if the small equation had no stabilising solution, so that S is only a guess.
    constant
        About the norm of the equation's constant term.
    probed_G, probed_C
        Pᵀ G and Pᵀ C⊥, for the probes P of the subspace.
    """

    step: Step
    F: Floats
    b: Floats
    c: Floats
    inputs: Floats
    S: Floats
    K: Floats
    solved: bool
    constant: float
    probed_G: Floats
    probed_C: Floats

    @cached_property
    def closed_loop(self) -> Floats:
        """The projected matrix of the closed loop, without the step's damping."""
        return self.F - self.b @ (self.b.T @ self.S)

    def resolve(self, shift: complex, vectors: Floats, transpose: bool = False) -> NDArray[Any]:
        """Solve with closed loop - shift I, or with its transpose."""
        matrix = self.closed_loop - shift * np.eye(len(self.S))
        try:
            return np.linalg.solve(matrix.T if transpose else matrix, vectors)
        except np.linalg.LinAlgError:
            raise StepFailure("a shift is a mode of the closed loop") from None

    def sample(self, space: Subspace, g: NDArray[Any], h: Floats) -> NDArray[Any]:
        """Return G g + C⊥ h."""
        state, output = self.S @ g, self.c @ g + h
        by_E, by_A = space.images
        inside = self.F.T @ state + self.c.T @ output
        return _times(by_A, state) + _times(space.system.C.T, output) - _times(by_E, inside)

    def accumulated(self, error: Floats) -> Floats:
        """Return what an error of S grows to if it is made again in every step.

        Fast modes forget it at once. Slow ones add it up, here over twice the time elapsed.
        """
        slow, damping = 1 / (4 * self.step.elapsed), self.step.damping
        lyapunov = Lyapunov(self.closed_loop - slow * np.eye(len(self.S)), slow)
        if lyapunov.is_stable:
            return error + 2 * (damping - slow) * lyapunov.solve(error)
        return error * damping / slow


def solve_projected(
    space: Subspace, step: Step, guess: Floats, inputs: Floats, accuracy: float
) -> Candidate:
    """Solve the equation of the system that was last projected."""
    system, inverse = space.system, _inverse(space.projected[0].T)
    tall = np.hstack([system.B, inputs, system.C.T])
    b, all_inputs, outputs = np.hsplit(
        space.V.T @ tall, np.cumsum([system.B.shape[1], inputs.shape[1]])
    )
    F, c = space.projected[1].T @ inverse, outputs.T @ inverse
    Y = history(space, step)
    H = F - step.damping * np.eye(space.rank)
    solution = solve_riccati(H, b, c.T @ c + Y, guess, step.damping, accuracy)
    S = guess if solution is None else solution
    by_E, by_A = space.probed
    probed_C = (system.C @ space.probes).T - by_E @ c.T
    probed_G = (by_A - by_E @ F.T) @ S + probed_C @ c
    constant = float(np.linalg.norm(system.C @ system.C.T) + np.linalg.norm(Y))
    K, solved = space.gain(S @ b), solution is not None
    return Candidate(step, F, b, c, all_inputs, S, K, solved, constant, probed_G, probed_C)


def history(space: Subspace, step: Step) -> Floats:
    """Return the core Y of the weighted sum of earlier solutions."""
    return np.tensordot(step.weights, [space.cores[t] for t in step.past], 1)


def _inverse(E: Floats) -> Floats:
    try:
        inverse = np.linalg.inv(E)
    except np.linalg.LinAlgError:
        inverse = np.full_like(E, np.inf)
    if not np.linalg.norm(inverse) < BASIS.largest_inverse:
        raise StepFailure("the projected E is singular")
    return inverse


def _times(tall: Floats, small: NDArray[Any]) -> NDArray[Any]:
    """Multiply without making a complex copy of the tall matrix."""
    return (tall @ np.ascontiguousarray(small).view(float)).view(small.dtype)
