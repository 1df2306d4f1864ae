"""Furnaces with gaps against exact answers and other methods, and as the page states."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import gaps
from tests.stated import Within, stated_rows
from tests.verification import radiation

# The last row of `bell` misses its 1 mm, as the page says.
LIMITS = {"`spheres`": [0.5], "`bell`": [1.5, 1], "`nemocrys`": [3, 10]}


def test_concentric_spheres_have_their_exact_temperatures():
    _, found = radiation.steady(gaps.spheres(100, 0.02), [[r, 0] for r in (0.4, 0.5, 0.9, 1)])
    assert_allclose(found, gaps.exact_spheres(), atol=0.5)


@pytest.mark.full
@pytest.mark.parametrize("name", radiation.CASES)
def test_a_furnace_with_gaps_is_as_near_its_answer_as_stated(name, shared):
    errors = list(radiation.CASES[name](shared).values())
    assert all(error < limit for error, limit in zip(errors, LIMITS[name], strict=False))
    assert [Within(float(row[2])) for row in stated_rows("gaps") if row[0] == name] == errors


@pytest.mark.full
def test_the_published_furnace_is_as_stated_beside_elmer(shared):
    rows = radiation.beside_elmer(shared)
    for name, *figures in stated_rows("elmer"):
        assert_allclose(rows[name], np.array(figures, float), atol=1.0, err_msg=name)
        assert rows[name][1] == pytest.approx(18.5, abs=1)
