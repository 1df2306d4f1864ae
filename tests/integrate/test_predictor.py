"""The first guess of a substep's rate."""

import numpy as np
from numpy.testing import assert_allclose

from stefanfast._integrate.predictor import Predictor


def test_a_rate_that_is_a_parabola_in_time_is_foreseen_on_uneven_steps():
    random, predictor = np.random.default_rng(0), Predictor()
    *times, ahead = random.uniform(0.1, 1, 10).cumsum()
    z, *terms = random.standard_normal((4, 5))
    for t in times:
        predictor.add(t, np.polyval(terms, t))
    rate, stage = predictor(ahead, z, 0.3)
    assert_allclose(rate, np.polyval(terms, ahead))
    assert_allclose(stage, z + 0.3 * rate)
