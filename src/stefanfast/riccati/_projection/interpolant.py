"""A system between the times at which it was projected on one basis, and the steps there."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._linalg.lagrange import value_weights
from stefanfast.riccati._dense.riccati import DenseSolution, chord_step, solve_riccati
from stefanfast.riccati._projection.galerkin import guess_for, small_equation
from stefanfast.riccati._subspace import SmallSystem, Subspace
from stefanfast.riccati._time.bdf import BdfStep
from stefanfast.riccati._time.equation import StepFailure
from stefanfast.riccati._time.strides import Node


class Interpolant:
    """The polynomial through the nodes' small systems. The last node must be the one projected."""

    def __init__(self, space: Subspace, nodes: Sequence[Node]) -> None:
        self.V = space.V
        self._times = np.array([t for t, _ in nodes])
        self._systems = [system for _, system in nodes]
        small = [space.small_system(t, system) for t, system in nodes]
        self._stacks = SmallSystem(*map(np.array, zip(*small, strict=True)))
        last = self._systems[-1]
        images = last.times_ET(self.V)
        images *= last.state_units[:, None]
        self._gram = images.T @ images

    def at(self, t: float) -> SmallSystem:
        """Return the small system at a time."""
        weights = value_weights(self._times, t)
        return SmallSystem(*(_mixture(weights, stack) for stack in self._stacks))

    def inputs(self, t: float) -> Floats:
        """Return its b alone."""
        return _mixture(value_weights(self._times, t), self._stacks.b)

    def gain_norm(self, k: Floats) -> float:
        """Return the norm in which the user sees a small gain k = bᵀ S, as at the last node."""
        k = self._systems[-1].input_units @ k
        return float(np.sqrt(abs(np.vdot(k @ self._gram, k))))

    def gains(self, times: Sequence[float], cores: Sequence[Floats]) -> list[Floats]:
        """Return the gains in the user's units, from the solutions S at some times."""
        small = [self.inputs(t).T @ S for t, S in zip(times, cores, strict=True)]
        XB = self.V @ np.concatenate(small).T
        weights = np.array([value_weights(self._times, t) for t in times])
        gains = np.zeros((len(times), len(small[0]), len(XB)))
        for system, shares in zip(self._systems, weights.T, strict=True):
            K = system.times_ET(XB).T.reshape(gains.shape)
            gains += shares[:, None, None] * system.user_gain(K)
        return list(gains)


def solve_between(
    space: Subspace,
    between: Interpolant,
    steps: Sequence[BdfStep],
    end: float,
    accuracy_of: Callable[[BdfStep], float],
) -> Iterator[tuple[BdfStep, DenseSolution]]:
    """Solve the steps within a stride in turn, and store their solutions in the subspace."""
    solution: DenseSolution | None = None
    miss = np.zeros((space.rank, space.rank))
    for step in steps:
        accuracy = accuracy_of(step)
        equation = small_equation(space, between.at(step.t), step, between.gain_norm, accuracy)
        guess = guess_for(space, step, end)
        if solution is not None:
            # A guess misses by nearly as much as the last, and the operator changes as little.
            solution = chord_step(equation, guess + miss, solution.lyapunov, accuracy)
        if solution is None:
            solution = solve_riccati(equation, guess, space.cores[step.earlier[0]], accuracy)
        if solution is None or solution.error:
            raise StepFailure("the interpolated equation was not solved")
        space.cores[step.t] = solution.S
        miss = solution.S - guess
        yield step, solution


def _mixture(weights: Floats, matrices: Floats) -> Floats:
    return weights.dot(matrices.reshape(len(weights), -1)).reshape(matrices.shape[1:])
