import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import BSpline

from stefanfast._linalg.spline import Spline


def clamped(inner, degree):
    return np.array([0.0] * (degree + 1) + inner + [7.0] * (degree + 1))


@pytest.mark.parametrize("degree", [1, 3, 4])
@pytest.mark.parametrize("inner", [[], [0.01, 2.0, 2.0, 5.5]])
def test_values_and_slopes_are_those_of_scipy(inner, degree):
    knots = clamped(inner, degree)
    coefficients = np.random.default_rng(0).standard_normal((len(inner) + degree + 1, 3))
    ours = Spline(knots, coefficients, degree)
    theirs = BSpline(knots, coefficients, degree)
    times = np.union1d(np.linspace(-0.001, 7.5, 40), knots)
    assert_allclose([ours(t) for t in times], theirs(times), atol=1e-12)
    for derivative in (0, 1):
        assert_allclose(ours.table(times, derivative), theirs(times, derivative), atol=1e-12)


def test_a_basis_function_is_exactly_zero_until_it_switches_on():
    knots = clamped([0.3, 2.0, 5.5], 3)
    basis = Spline(knots, np.eye(7), 3)
    assert_array_equal(basis(0.0), np.eye(7)[0])
    for t in (0.3, 1.0, 2.0, 5.5):
        assert not basis(t)[knots[:7] >= t].any()
