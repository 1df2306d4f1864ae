"""A time-varying system with a moving, unsymmetric mass matrix, made to have a known solution."""

import numpy as np

from stefanfast.riccati import LinearSystem

B = np.array([[1.0], [0.5]])

GRIDS = {
    "uniform": lambda steps: np.linspace(0, 1, steps + 1),
    "graded": lambda steps: np.log1p(np.linspace(0, 1, steps + 1)) / np.log1p(1),
    "alternating": lambda steps: np.r_[0, np.cumsum(np.tile([0.7, 1.3], steps // 2))] / steps,
}


def E(t):
    return np.array([[2 + np.sin(t), 0.3 * t], [-0.2, 1 + 0.5 * np.exp(-t)]])


def dE(t):
    return np.array([[np.cos(t), 0.3], [0, -0.5 * np.exp(-t)]])


def A(t):
    return np.array([[-5 - t, 1], [0.5 * np.cos(t), -4]])


def X(t):
    return np.array([[1 + np.exp(-t), 0.2 * t], [0.2 * t, 1 + 0.3 * np.exp(t)]])


def dX(t):
    return np.array([[-np.exp(-t), 0.2], [0.2, 0.3 * np.exp(t)]])


def exact_gain(t):
    return B.T @ X(t) @ E(t)


def C(t):
    """The outputs that make X the solution."""
    half, K = (A(t) + dE(t)).T @ X(t) @ E(t), exact_gain(t)
    return np.linalg.cholesky(K.T @ K - E(t).T @ dX(t) @ E(t) - half - half.T).T


def system(slope_given):
    """Return the system and its terminal cost at t = 1."""
    return LinearSystem(A, B, C, E, dE if slope_given else None), (np.eye(2), X(1.0))
