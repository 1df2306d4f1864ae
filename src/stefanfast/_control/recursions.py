"""The two Riccati recursions of a sampled model: Kalman's forwards, and the regulator's back."""

from collections.abc import Iterator

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._control.sampled_model import SampledModel


def kalman_recursion(model: SampledModel, noise: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
    """At each sample P Hᵀ and H P Hᵀ + R before the readings, and the covariance P after them."""
    P, R = model.initial @ model.initial.T, np.diag(noise**2)
    for sample, H in enumerate(model.observation):
        cross = P @ H.T
        innovation = H @ cross + R
        gain = np.linalg.solve(innovation, cross.T).T
        # Joseph's form, which rounding cannot make indefinite.
        kept = np.eye(len(P)) - gain @ H
        P = kept @ P @ kept.T + gain @ R @ gain.T
        yield cross, (innovation + innovation.T) / 2, P
        transition, _, Q = model.step(sample)
        P = transition @ P @ transition.T + Q


def regulator_recursion(model: SampledModel, weight: float, moves: Floats) -> Floats:
    """The gains K of u = -K x that minimise Σ |C x|² + weight |u|² + |moves [x; u]|².

    The unknown loads and constants are part of x, so K holds the feedforward from them.
    """
    size, inputs = model.forcing.shape[1:]
    stage = moves.T @ moves + np.diag(np.append(np.zeros(size), np.full(inputs, weight)))
    gains, X = [], np.zeros((size, size))
    for sample in reversed(range(len(model.outputs))):
        both = np.hstack(model.step(sample)[:2])
        cost = both.T @ X @ both + stage
        gains.append(np.linalg.solve(cost[size:, size:], cost[size:, :size]))
        closed, C = np.vstack([np.eye(size), -gains[-1]]), model.outputs[sample]
        X = closed.T @ cost @ closed + C.T @ C
    return np.array(gains[::-1])
