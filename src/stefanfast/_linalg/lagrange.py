"""Weights that evaluate or differentiate the polynomial through a few samples."""

from collections.abc import Sequence

import numpy as np

from stefanfast._arrays import Floats


def value_weights(nodes: Floats, t: float) -> Floats:
    """Return w with p(t) = Σ w_j p(nodes_j). At a node they pick its sample exactly."""
    return mixed_weights(nodes.tolist(), float(t), 1.0, 0.0, 0.0)


def slope_weights(nodes: Floats, t: float) -> Floats:
    """Return w with p'(t) = Σ w_j p(nodes_j)."""
    return mixed_weights(nodes.tolist(), float(t), 0.0, 1.0, 0.0)


def mixed_weights(nodes: Sequence[float], t: float, *factors: float) -> Floats:
    """Return the weights of the sum of p, p' and p'' at t, each times its factor.

    For so few numbers, Python's own are several times as fast as NumPy's.
    """
    weights = []
    for a in nodes:
        value, slope, bow = 1.0, 0.0, 0.0  # of the Lagrange polynomial, one factor at a time
        for b in nodes:
            if b != a:
                share, rise = (t - b) / (a - b), 1 / (a - b)
                bow = bow * share + 2 * slope * rise
                value, slope = value * share, slope * share + value * rise
        weights.append(factors[0] * value + factors[1] * slope + factors[2] * bow)
    return np.array(weights)
