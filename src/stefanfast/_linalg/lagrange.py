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


def mixed_weights(
    nodes: Sequence[float], t: float, of_value: float, of_slope: float, of_bow: float
) -> Floats:
    """Return the weights of the sum of p, p' and p'' at t, each times its factor.

    For so few numbers, Python's own are several times as fast as NumPy's.
    """
    weights = []
    for a in nodes:
        # The Lagrange polynomial's numerator, its slope and half its bow, one factor at a time.
        value, slope, bow, denominator = 1.0, 0.0, 0.0, 1.0
        for b in nodes:
            if b != a:
                gap = t - b
                bow, slope, value = bow * gap + slope, slope * gap + value, value * gap
                denominator *= a - b
        weights.append((of_value * value + of_slope * slope + 2.0 * of_bow * bow) / denominator)
    return np.array(weights)
