"""Newton-ADI on long companion forms, whose X has a diagonal that spans many orders."""

import itertools

import numpy as np
import pytest
import scipy.io
import scipy.linalg

from stefanfast import ComputationError
from stefanfast.riccati import LinearSystem, solve_dre
from stefanfast.riccati._adi import newton
from stefanfast.riccati._time.equation import StepFailure
from tests.riccati.dense import gain_error, implicit_euler

A = scipy.linalg.companion(np.poly(-np.linspace(0.1, 0.7, 20)))
COMPANION = LinearSystem(A, np.eye(20)[:, :1], np.eye(20)[-1:])
TIMES = np.array([0.0, 2.0, 4.0])


@pytest.fixture(scope="module")
def exact():
    return implicit_euler(COMPANION, TIMES)


def fail_at(monkeypatch, is_due):
    """Make steps fail, by their number over all sweeps."""
    calls, solve = itertools.count(1), newton.newton_adi

    def failing(*arguments):
        if is_due(next(calls)):
            raise StepFailure("the ADI iteration diverges", 1e12)
        return solve(*arguments)

    monkeypatch.setattr(newton, "newton_adi", failing)


@pytest.mark.parametrize("seed", range(3))
def test_the_gains_are_right_however_the_rounding_falls(shared, seed):
    folder = shared / "awkward" / "systems"
    given = scipy.io.loadmat(folder / "companion_45.mat")
    expected = np.load(folder / "companion_45.expected.npz")
    rounding = 1 + 2e-16 * np.random.default_rng(seed).standard_normal(given["A"].shape)
    system = LinearSystem(given["A"] * rounding, given["B"], given["C"])
    solution = solve_dre(system, expected["t"], method="newton-adi")
    assert gain_error(solution.gains, expected["K"]) < 1e-4
    assert not solution.warnings


def test_gains_and_factors_are_in_the_users_units_after_a_change_of_units(exact):
    solution = solve_dre(COMPANION, TIMES, method="newton-adi", factors=True)
    assert gain_error(solution.gains, exact[0]) < 1e-4
    assert gain_error(np.array([L @ D @ L.T for L, D in solution.factors]), exact[1]) < 1e-4


def test_a_terminal_cost_follows_a_change_of_units():
    L = np.eye(20)[:, -2:]
    solution = solve_dre(COMPANION, TIMES, method="newton-adi", terminal=L)
    assert gain_error(solution.gains, implicit_euler(COMPANION, TIMES, terminal=L @ L.T)[0]) < 1e-4


def test_a_sweep_that_fails_is_repeated_in_the_units_of_its_solution(exact, monkeypatch):
    fail_at(monkeypatch, lambda step: step == 2)
    assert gain_error(solve_dre(COMPANION, TIMES, method="newton-adi").gains, exact[0]) < 1e-4


def test_a_failure_in_the_new_units_is_final(monkeypatch):
    fail_at(monkeypatch, lambda step: step >= 2)
    with pytest.raises(ComputationError, match="t = 2 did not converge"):
        solve_dre(COMPANION, TIMES, method="newton-adi")


def test_if_its_repetition_fails_a_sweep_stands_and_says_what_its_small_residual_hides(
    exact, monkeypatch
):
    fail_at(monkeypatch, lambda step: step >= 3)
    with pytest.warns(RuntimeWarning, match="out of reach"):
        solution = solve_dre(COMPANION, TIMES, method="newton-adi")
    assert max(step.residual for step in solution.stats) < 1e-8
    assert solution.error - solution.time_error > gain_error(solution.gains, exact[0]) / 10 > 1e-4
