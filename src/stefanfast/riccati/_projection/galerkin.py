"""A step's equation projected on a basis, its solution there, and the residual that is left.

With W = Eᵀ V, split Aᵀ V = W Fᵀ + A⊥ and Cᵀ = W cᵀ + C⊥, so that Vᵀ A⊥ and Vᵀ C⊥ are zero.
Then X = V S Vᵀ solves the projected equation if

    (F - damping I)ᵀ S + S (F - damping I) - S b bᵀ S + cᵀc + Y = 0,      b = Vᵀ B,

and the residual of the full equation is G Wᵀ + W Gᵀ + C⊥ C⊥ᵀ, with G = A⊥ S + C⊥ c.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stefanfast._arrays import Floats
from stefanfast.riccati._dense.lyapunov import Lyapunov, stable_lyapunov
from stefanfast.riccati._dense.riccati import SmallEquation, solve_riccati
from stefanfast.riccati._options import BASIS, DENSE
from stefanfast.riccati._projection.subspace import Subspace
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.bdf import BdfStep, solutions
from stefanfast.riccati._time.equation import EPSILON, StepFailure


@dataclass(frozen=True, eq=False)
class Candidate:
    """The candidate X = V S Vᵀ for a step.

    Attributes
    ----------
    inputs
        Vᵀ times columns that span B at all times.
    lyapunov
        The small equation's linearisation, or None if it had no stabilising solution, so that S
        is only a guess.
    error
        The relative error that rounding has left in the small equation's solution, if it is more
        than was asked for.
    Q
        The small equation's constant term.
    constant
        About the norm of the full equation's constant term.
    probed_G, probed_W, probed_C
        Pᵀ G, Pᵀ W and Pᵀ C⊥, for the probes P of the subspace.
    """

    step: BdfStep
    F: Floats
    b: Floats
    c: Floats
    inputs: Floats
    S: Floats
    K: Floats
    lyapunov: Lyapunov | None
    error: float
    Q: Floats
    constant: float
    probed_G: Floats
    probed_W: Floats
    probed_C: Floats

    @property
    def solved(self) -> bool:
        """Whether S solves the small equation."""
        return self.lyapunov is not None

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

    def sample(
        self, space: Subspace, g: NDArray[Any], h: Floats, w: Floats | float = 0.0
    ) -> NDArray[Any]:
        """Return G g + C⊥ h + W w."""
        state, output = self.S @ g, self.c @ g + h
        inside, system = self.F.T @ state + self.c.T @ output - w, space.system
        # Complex columns are taken as pairs of real ones, so the tall matrices need no copy.
        state, output, inside = (
            np.ascontiguousarray(M).view(float) for M in (state, output, inside)
        )
        by_A, by_E = np.hsplit(space.V @ np.hstack([state, inside]), 2)
        product = system.times_AT(by_A) - system.times_ET(by_E)
        product += system.C.T @ output
        return np.ascontiguousarray(product).view(np.result_type(g, float))

    def rounding_noise(self, random: np.random.Generator) -> Floats:
        """Return a random residual such as rounding each term of the small equation causes."""
        S, b = np.abs(self.S), np.abs(self.b)
        sizes = S @ np.abs(self.F) + self.step.damping * S + np.abs(self.Q) / 2
        of_gain = S @ b * random.uniform(-1, 1, b.shape)
        half = sizes * random.uniform(-1, 1, S.shape) + of_gain @ (self.b.T @ self.S)
        return EPSILON * (half + half.T)

    def accumulated(self, error: Floats) -> Floats:
        """Return what an error of S grows to if it is made again in every step.

        Fast modes forget it at once. Slow ones add it up, here over twice the time elapsed.
        """
        slow, damping = 1 / (4 * self.step.elapsed), self.step.damping
        if damping <= slow:
            return error
        if lyapunov := stable_lyapunov(self.closed_loop - slow * np.eye(len(self.S)), slow, True):
            return error + 2 * (damping - slow) * lyapunov.solve(error)
        return error * damping / slow


class SmallSystem(NamedTuple):
    """A system in the coordinates of a basis, in which E is the identity."""

    F: Floats
    b: Floats
    c: Floats


def small_system(system: Snapshot, V: Floats, projected: Floats) -> SmallSystem:
    """Return the small system, given Vᵀ times Eᵀ V and Aᵀ V."""
    inverse = _inverse(projected[0].T)
    return SmallSystem(
        projected[1].T @ inverse, _thin(system.B.T, V).T, _thin(system.C, V) @ inverse
    )


def small_equation(
    space: Subspace,
    small: SmallSystem,
    step: BdfStep,
    gain_norm: Callable[[Floats], float],
    accuracy: float,
) -> SmallEquation:
    """Return a step's equation, whose history the subspace holds."""
    H = small.F - step.damping * np.eye(space.rank)
    Q = small.c.T @ small.c + space.sum(solutions(step.history))
    slowest = max(step.damping, 1 / (2 * step.elapsed))
    rough = space.rank >= DENSE.single_rank and accuracy >= DENSE.single_accuracy
    return SmallEquation(H, small.b, Q, slowest, gain_norm, rough and not space.is_complete)


def solve_projected(
    space: Subspace, step: BdfStep, guess: Floats, inputs: Floats, accuracy: float
) -> Candidate:
    """Solve the equation of the system that was last projected."""
    system = space.system
    F, b, c = small = small_system(system, space.V, space.projected)
    equation = small_equation(
        space, small, step, lambda k: system.gain_norm(space.gain(k.T)), accuracy
    )
    all_inputs, Q = _thin(inputs.T, space.V).T, equation.Q
    last = space.cores[step.earlier[0]]
    S, lyapunov, error = solve_riccati(equation, guess, last, accuracy) or (guess, None, 0.0)
    by_E, by_A = space.probed
    probed_C = _thin(system.C, space.probes).T - by_E @ c.T
    probed_G = (by_A - by_E @ F.T) @ S + probed_C @ c
    constant = float(np.linalg.norm(system.C @ system.C.T) + np.linalg.norm(Q - c.T @ c))
    K = space.gain(S @ b)
    return Candidate(
        step, F, b, c, all_inputs, S, K, lyapunov, error, Q, constant, probed_G, by_E, probed_C
    )


def _thin(rows: Floats, tall: Floats) -> Floats:
    """Return the product, without reading the rows of `tall` that meet only zeros."""
    used = np.flatnonzero(rows.any(axis=0))
    return rows[:, used] @ tall[used] if 4 * len(used) < len(tall) else rows @ tall


def _inverse(E: Floats) -> Floats:
    try:
        inverse = np.linalg.inv(E)
    except np.linalg.LinAlgError:
        inverse = np.full_like(E, np.inf)
    if not np.linalg.norm(inverse) < BASIS.largest_inverse:
        raise StepFailure("the projected E is singular")
    return inverse
