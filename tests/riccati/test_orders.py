"""BDF p converges at order p."""

from dataclasses import replace

import numpy as np
import pytest

from stefanfast.riccati import LinearSystem, solve_dre
from tests.riccati import systems
from tests.riccati.dense import gain_error, integrate
from tests.riccati.manufactured import GRIDS, exact_gain, system


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("slope_given", [True, False])
def test_the_error_falls_at_the_order_of_the_method(order, grid, slope_given):
    def error(steps):
        times = GRIDS[grid](steps)
        moving, terminal = system(slope_given)
        gains = solve_dre(moving, times, terminal=terminal, order=order, tolerance=1e-12).gains
        return gain_error(gains, np.array([exact_gain(t) for t in times]))

    assert np.log2(error(32) / error(64)) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("method", ["projection", "newton-adi"])
@pytest.mark.parametrize("times", [[0, 0.1], [0, 0.1, 0.2], [0, 0.1, 0.1999, 0.19999, 0.2]])
def test_high_orders_work_on_short_and_abrupt_grids(times, method):
    gains = solve_dre(LinearSystem(0, 1, 1), times, order=4, method=method).gains
    np.testing.assert_allclose(gains.ravel(), np.tanh(times[-1] - np.array(times)), atol=1e-4)


def test_coefficients_are_evaluated_only_between_the_first_and_the_last_time():
    asked = []

    def E(t):
        asked.append(t)
        return 1 + t

    solve_dre(LinearSystem(-1, 1, 1, E), [0.1, 0.3, 0.7], order=4)
    assert (min(asked), max(asked)) == (0.1, 0.7)


@pytest.mark.parametrize(
    "method", ["projection", pytest.param("newton-adi", marks=pytest.mark.full)]
)
@pytest.mark.parametrize("order", [2, 4])
def test_high_orders_survive_a_terminal_cost_that_collapses_at_once(order, method):
    times = np.linspace(0, 2, 21)
    solution = solve_dre(LinearSystem(0, 1, 1), times, terminal=1e3, order=order, method=method)
    np.testing.assert_allclose(solution.gains[:5].ravel(), 1 / np.tanh(2 - times[:5]), rtol=0.02)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_each_order_holds_on_a_large_system(order):
    """The rod's inputs and outputs are smooth, so its gain has no layer at the end."""
    n = 300
    plain = systems.rod(n)
    modes = np.sin(np.pi * np.outer(np.arange(1, n + 1), [1, 2, 3]) / (n + 1))
    rod = replace(plain, B=plain.E @ modes[:, :2], C=(plain.E @ modes @ [1, 1, 0.5]))
    small = LinearSystem(*(modes.T @ M for M in (rod.A @ modes, rod.B)), rod.C @ modes)
    small = replace(small, E=modes.T @ rod.E @ modes)

    def error(steps):
        times = np.linspace(0, 0.05, steps + 1)
        gains = solve_dre(rod, times, weight=1e-3, order=order, tolerance=1e-9).gains
        exact = integrate(small, times, weight=1e-3)[0] @ np.linalg.pinv(modes)
        return gain_error(gains, exact)

    assert np.log2(error(40) / error(80)) == pytest.approx(order, abs=0.3)
