"""Newton-ADI from the last step's solution, over enough steps for that to matter."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

from stefanfast.riccati import LinearSystem, solve_dre
from stefanfast.riccati._adi import newton
from stefanfast.riccati._adi.residual import thinned
from stefanfast.riccati._lowrank import LowRank, orthonormal
from tests.riccati import systems
from tests.riccati.dense import gain_error, implicit_euler

TIMES = np.linspace(0, 0.4, 25)


def solve(system, times=TIMES, **settings):
    return solve_dre(system, times, weight=1e-4, method="newton-adi", **settings)


@pytest.fixture
def fresh_steps(monkeypatch):
    """The calls that solve a step afresh."""
    calls = []
    afresh = newton.newton_adi

    def counted(*arguments):
        calls.append(arguments)
        return afresh(*arguments)

    monkeypatch.setattr(newton, "newton_adi", counted)
    return calls


@pytest.mark.full
@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
@pytest.mark.parametrize("family", systems.UNLIKE_OURS)
def test_the_tolerance_holds_over_many_steps(family, tolerance):
    system = family(70)
    solution = solve(system, tolerance=tolerance)
    assert gain_error(solution.gains, implicit_euler(system, TIMES, 1e-4)[0]) < tolerance
    assert not solution.warnings


def test_only_the_first_steps_are_solved_afresh_and_gains_and_factors_are_right(fresh_steps):
    system = systems.rod(60)
    solution = solve(system, factors=True)
    K, X = implicit_euler(system, TIMES, 1e-4)
    assert len(fresh_steps) == 2
    assert all(step.shifted_solves for step in solution.stats)
    assert gain_error(solution.gains, K) < 1e-4
    assert gain_error(np.array([L @ D @ L.T for L, D in solution.factors]), X) < 1e-4
    projected = solve_dre(system, TIMES, weight=1e-4)
    assert solution.time_error == pytest.approx(projected.time_error, rel=0.01)


def test_kept_factors_do_not_hide_a_jump_of_the_system():
    rod = systems.rod(60)
    system = replace(rod, A=lambda t: rod.A * (1 + t + 4 * (t < 0.21)))
    assert gain_error(solve(system).gains, implicit_euler(system, TIMES, 1e-4)[0]) < 1e-4


def test_a_tolerance_that_rounding_would_hide_is_met_afresh(fresh_steps):
    system = systems.rod(20)
    times = TIMES[:6]
    gains = solve(system, times, tolerance=1e-10).gains
    assert len(fresh_steps) == 5
    assert gain_error(gains, implicit_euler(system, times, 1e-4)[0]) < 1e-10


def test_factors_of_the_short_first_steps_are_not_kept_for_the_long_ones(shared, fresh_steps):
    rail = scipy.io.loadmat(shared / "data" / "rail371.mat")
    system = LinearSystem(**{name: rail[name] for name in "ABCE"})
    times = np.linspace(0, 100, 21)
    gains = solve_dre(system, times, order=2, method="newton-adi", tolerance=1e-3).gains
    assert len(fresh_steps) == 2
    assert gain_error(gains, solve_dre(system, times, order=2, tolerance=1e-7).gains) < 1e-3


def test_a_thinned_residual_keeps_its_product_and_loses_only_small_eigenvalues():
    random = np.random.default_rng(0)
    columns = orthonormal(random.standard_normal((50, 20)))
    assert_allclose(columns.T @ columns, np.eye(20), atol=1e-14)
    whole = LowRank(columns, (-0.3) ** np.arange(20))
    exact = columns @ random.standard_normal((20, 2))
    thin = thinned(whole, exact, 1e-3)
    assert thin.rank <= 2 * 2 + 6
    assert_allclose(thin.times(exact), whole.times(exact), atol=1e-14)
    assert np.linalg.norm(thin.times(np.eye(50)) - whole.times(np.eye(50)), 2) <= 1e-3
