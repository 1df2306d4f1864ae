"""Least squares with bounds and a band, against a general optimiser."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, minimize

from stefanfast._planning.least_squares import Band, constrained_least_squares


@pytest.mark.parametrize("seed", range(5))
def test_it_finds_the_constrained_minimum(seed):
    rng = np.random.default_rng(seed)
    R, b = np.linalg.qr(rng.standard_normal((12, 8)), mode="r"), 5 * rng.standard_normal(8)
    low, high = np.full(8, -1.0), np.where(rng.random(8) < 0.5, 1.0, np.inf)
    reach = np.where(rng.random(7) < 0.8, 0.3, np.inf)
    band = Band(np.diff(np.eye(8), axis=0), -reach, reach)
    best = minimize(
        lambda x: ((R @ x - b) ** 2).sum(),
        np.zeros(8),
        jac=lambda x: 2 * R.T @ (R @ x - b),
        bounds=list(zip(low, high, strict=True)),
        constraints=LinearConstraint(*(part[np.isfinite(reach)] for part in band)),
        tol=1e-12,
    )
    assert_allclose(constrained_least_squares(R, b, low, high, band), best.x, atol=1e-5)
