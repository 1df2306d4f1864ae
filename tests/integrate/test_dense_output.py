"""A run's states between its steps."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose

from stefanfast._integrate.dense_output import DenseOutput


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e6])
def test_each_piece_between_kinks_is_a_polynomial_of_the_highest_degree_that_it_allows(unit):
    random, kinks = np.random.default_rng(0), [0, 7, 8, 10, 13]
    times = unit * (100 + np.append(0, 2.0 ** -random.integers(6, size=kinks[-1])).cumsum())
    values, pieces = np.zeros(len(times)), []
    for first, last in pairwise(kinks):
        terms = random.standard_normal(min(last - first, 3))
        piece = Polynomial([values[first], *terms], domain=times[[first, last]], window=[0, 1])
        values[first : last + 1] = piece(times[first : last + 1])
        pieces += [piece] * (last - first)
    output = DenseOutput(times, values[:, None], times[kinks[1:-1]])
    for step, (piece, length) in enumerate(zip(pieces, np.diff(times), strict=True)):
        t, bias = times[step] + 0.3 * length, 0.1 * length**2
        assert output.state(times[step]) == values[step]
        assert_allclose(output.state(t, bias), piece(t) + bias * piece.deriv(2)(t), atol=1e-10)
        assert_allclose(length * output.rate(t), length * piece.deriv()(t), atol=1e-10)
        if piece.degree() == 3:
            third = length**3 * piece.deriv(3)(t)
            assert_allclose(output.third_difference(step), third, atol=1e-10)
        else:
            assert output.third_difference(step) is None
