"""Weights that evaluate or differentiate the polynomial through a few samples."""

import numpy as np

from stefanfast._arrays import Floats


def value_weights(nodes: Floats, t: float) -> Floats:
    """Return w with p(t) = Σ w_j p(nodes_j). At a node they pick its sample exactly."""
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    ratios = (t - nodes) / gaps
    np.fill_diagonal(ratios, 1)
    return ratios.prod(axis=1)


def slope_weights(nodes: Floats, t: float) -> Floats:
    """Return w with p'(t) = Σ w_j p(nodes_j)."""
    width = np.ptp(nodes)
    powers = np.vander((nodes - t) / width, increasing=True)
    return np.linalg.solve(powers.T, np.eye(len(nodes))[1]) / width
