"""A system between the times at which it was projected on one basis."""

from collections.abc import Sequence

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._linalg.lagrange import value_weights
from stefanfast.riccati._projection.galerkin import SmallSystem, small_system
from stefanfast.riccati._projection.subspace import Subspace
from stefanfast.riccati._time.strides import Node


class Interpolant:
    """The polynomial through the nodes' small systems. The last node must be the one projected."""

    def __init__(self, space: Subspace, nodes: Sequence[Node]) -> None:
        self.V = space.V
        self._times, self._systems = np.array([t for t, _ in nodes]), [own for _, own in nodes]
        small = (small_system(own, self.V, space.projected_at(t, own)) for t, own in nodes)
        self._small = [np.array(part) for part in zip(*small, strict=True)]
        last = self._systems[-1]
        images = last.times_ET(self.V)
        images *= last.state_units[:, None]
        self._gram = images.T @ images

    def at(self, t: float) -> SmallSystem:
        """Return the small system at a time."""
        weights = value_weights(self._times, t)
        return SmallSystem(*(_mixture(weights, part) for part in self._small))

    def inputs(self, t: float) -> Floats:
        """Return its b alone."""
        return _mixture(value_weights(self._times, t), self._small[1])

    def gain_norm(self, k: Floats) -> float:
        """Return the norm in which the user sees a small gain k = bᵀ S, as at the last node."""
        k = self._systems[-1].input_units @ k
        return float(np.sqrt(abs(np.vdot(k @ self._gram, k))))

    def gains(self, times: Sequence[float], small: Sequence[Floats]) -> list[Floats]:
        """Return the gains in the user's units, from the small ones at some times."""
        tall = self.V @ np.concatenate(small).T
        weights = np.array([value_weights(self._times, t) for t in times])
        gains = np.zeros((len(times), len(small[0]), len(tall)))
        for system, own in zip(self._systems, weights.T, strict=True):
            gains += own[:, None, None] * system.user_gain(
                system.times_ET(tall).T.reshape(gains.shape)
            )
        return list(gains)


def _mixture(weights: Floats, matrices: Floats) -> Floats:
    return weights.dot(matrices.reshape(len(weights), -1)).reshape(matrices.shape[1:])
