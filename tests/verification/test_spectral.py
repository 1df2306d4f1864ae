"""The answers that tests/problems.py quotes can be made again."""

import numpy as np
import pytest

from tests import problems
from tests.stated import VERIFICATION, stated
from tests.verification.spectral import Layers, chebyshev, fronts, ripple_rate

LAYERS = {
    "steady_input": Layers(1.2),
    "freezing": Layers(0.9),
    "pulse": Layers(1.2, pulse=(0.1, 0.11, 0.8)),
    "heat_capacities": Layers(0.9, heat_capacity=(2, 5)),
    "long_travel": Layers(0.5),
    "ring": Layers(0.6, low=0.5, front=1, high=1.5, radial=True),
}
QUOTED = {name: (problems.TIMES, heights) for name, heights in problems.HEIGHTS.items()}
QUOTED |= {"long_travel": problems.LONG_TRAVEL, "ring": (problems.TIMES, problems.RADII)}


def test_the_matrix_differentiates_polynomials_exactly():
    x, D = chebyshev(7)
    assert pytest.approx(7 * x**6 - 2 * x, abs=1e-12) == D @ (x**7 - x**2)


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=pytest.mark.full if name != "ring" else ()) for name in QUOTED],
)
def test_collocation_gives_the_quoted_fronts(name):
    times, quoted = QUOTED[name]
    accuracy = stated(VERIFICATION, "those answers to {}")
    assert fronts(LAYERS[name], times) == pytest.approx(quoted, abs=accuracy)


def test_the_dispersion_relation_gives_the_quoted_rates():
    rates = [ripple_rate(LAYERS["steady_input"], 2 * np.pi * j) for j in range(4)]
    assert rates == pytest.approx(problems.RIPPLE_RATES, abs=1e-6)
