"""The solver of small Riccati equations, in both precisions, against SciPy's."""

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

from stefanfast.riccati._dense.riccati import SmallEquation, solve_riccati


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize("miss", [1e-3, 0.05])
@pytest.mark.parametrize("seed", range(3))
def test_a_gain_that_is_a_tiny_part_of_the_solution_is_as_accurate_as_asked(seed, miss, rough):
    """The cost is nearly all on modes that the input does not reach."""
    random, accuracy = np.random.default_rng(seed), 1e-5
    basis = np.linalg.qr(random.standard_normal((40, 40)))[0]
    F, b = basis @ np.diag(-np.geomspace(1, 1e4, 40)) @ basis.T, 1e5 * basis[:, -1:]
    Q = basis @ np.diag(np.r_[np.ones(39), 1e-2]) @ basis.T
    exact = solve_continuous_are(F, b, Q, np.eye(1))
    guess = (1 - miss) * exact
    equation = SmallEquation(F, b, Q, 1.0, np.linalg.norm, rough)
    S = solve_riccati(equation, guess, guess, accuracy).S
    assert np.linalg.norm(b.T @ (S - exact)) < accuracy * np.linalg.norm(b.T @ exact)
