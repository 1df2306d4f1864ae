"""A step's equation projected on a basis, its solution there, and the residual that is left.

With W = Eᵀ V, split Aᵀ V = W Fᵀ + A⊥ and Cᵀ = W cᵀ + C⊥, so that Vᵀ A⊥ and Vᵀ C⊥ are zero.
Then X = V S Vᵀ solves the projected equation if

    (F - damping I)ᵀ S + S (F - damping I) - S b bᵀ S + cᵀc + Y = 0,      b = Vᵀ B,

and the residual of the full equation is G Wᵀ + W Gᵀ + C⊥ C⊥ᵀ, with G = A⊥ S + C⊥ c.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stefanfast._arrays import Floats, Numbers, norm
from stefanfast.riccati._dense.lyapunov import Lyapunov, stable_lyapunov
from stefanfast.riccati._dense.riccati import SmallEquation, solve_riccati
from stefanfast.riccati._options import BASIS, DENSE
from stefanfast.riccati._subspace import SmallSystem, Subspace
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

    def resolve(self, shift: complex, vectors: Floats, transpose: bool = False) -> Numbers:
        """Solve with closed loop - shift I, or with its transpose."""
        matrix = self.closed_loop - shift * np.eye(len(self.S))
        try:
            return np.linalg.solve(matrix.T if transpose else matrix, vectors)
        except np.linalg.LinAlgError:
            raise StepFailure("a shift is a mode of the closed loop") from None

    def sample(self, space: Subspace, g: Numbers, h: Floats, w: Floats | float = 0.0) -> Numbers:
        """Return G g + C⊥ h + W w."""
        system = space.system
        state = self.S @ g
        output = self.c @ g + h
        inside = self.F.T @ state + self.c.T @ output - w
        # Complex columns are taken as pairs of real ones, so the tall matrices need no copy.
        by_A, by_E = np.hsplit(space.V @ np.hstack([_as_real(state), _as_real(inside)]), 2)
        product = system.times_AT(by_A) - system.times_ET(by_E)
        product += system.C.T @ _as_real(output)
        return np.ascontiguousarray(product).view(np.result_type(g, float))

    def rounding_noise(self, random: np.random.Generator) -> Floats:
        """Return a random residual such as rounding each term of the small equation causes."""
        S = np.abs(self.S)
        b = np.abs(self.b)
        sizes = S @ np.abs(self.F) + self.step.damping * S + np.abs(self.Q) / 2
        of_gain = S @ b * random.uniform(-1, 1, b.shape)
        half = sizes * random.uniform(-1, 1, S.shape) + of_gain @ (self.b.T @ self.S)
        return EPSILON * (half + half.T)

    def accumulated(self, error: Floats) -> Floats:
        """Return what an error of S grows to if it is made again in every step.

        Fast modes forget it at once. Slow ones add it up, here over twice the time elapsed.
        """
        slow = 1 / (4 * self.step.elapsed)
        damping = self.step.damping
        if damping <= slow:
            return error
        lyapunov = stable_lyapunov(self.closed_loop - slow * np.eye(len(self.S)), slow, rough=True)
        if lyapunov is None:
            return error * damping / slow
        return error + 2 * (damping - slow) * lyapunov.solve(error)


def guess_for(space: Subspace, step: BdfStep, end: float) -> Floats:
    """Return the line through the two solutions before, or else the last one."""
    last, *older = step.earlier
    # The first step, from the time `end`, often makes a jump that says nothing of the second.
    if not older or older[0] == end:
        return space.cores[last]
    reach = step.length / (older[0] - last)
    if reach > BASIS.guess_reach:
        return space.cores[last]
    return space.sum({last: 1 + reach, older[0]: -reach})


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
    small = space.small_system(space.projected.t, system)
    F, b, c = small

    def gain_norm(k: Floats) -> float:
        return system.gain_norm(space.gain(k.T))

    equation = small_equation(space, small, step, gain_norm, accuracy)
    solution = solve_riccati(equation, guess, space.cores[step.earlier[0]], accuracy)
    S = solution.S if solution else guess
    probed_W, probed_AV = space.projected.probed
    probed_C = (system.C @ space.projected.probes).T - probed_W @ c.T
    history = equation.Q - c.T @ c
    return Candidate(
        step=step,
        F=F,
        b=b,
        c=c,
        inputs=space.V.T @ inputs,
        S=S,
        K=space.gain(S @ b),
        lyapunov=solution.lyapunov if solution else None,
        error=solution.error if solution else 0.0,
        Q=equation.Q,
        constant=norm(system.C @ system.C.T) + norm(history),
        probed_G=(probed_AV - probed_W @ F.T) @ S + probed_C @ c,
        probed_W=probed_W,
        probed_C=probed_C,
    )


def _as_real(columns: Numbers) -> Floats:
    return np.ascontiguousarray(columns).view(float)
