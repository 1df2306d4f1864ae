"""The automatic order keeps the whole error within the tolerance, and fixed orders know theirs."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from stefanfast import ComputationError
from stefanfast.riccati import LinearSystem, solve_dre
from tests.riccati import manufactured, systems
from tests.riccati.dense import gain_error, implicit_euler, integrate

TIMES, FINE = np.linspace(0, 1, 11), np.linspace(0, 1, 41)
OSCILLATOR = LinearSystem([[0, 1], [-2500, -1]], [[0], [1]], [[0, 1]])
SYSTEMS = {
    "lightly damped": (systems.oscillators(20), 1.0),
    "chain of masses": (systems.springs(80), 1e-2),
    "moving": (systems.dense(systems.moving(4)), 1e-4),
    "convection": (systems.convection(70), 1e-4),
    "stiffening spring": (
        LinearSystem(lambda t: [[0, 1], [-100 * (1 + t), -0.2]], [[0], [1]], [[0, 1]]),
        10.0,
    ),
}
QUICK = ("lightly damped", "moving")
full = pytest.mark.full


@cache
def exact(name):
    system, weight = SYSTEMS[name]
    return integrate(system, FINE, weight)[0]


@pytest.mark.parametrize(
    "tolerance", [1e-2, pytest.param(1e-3, marks=full), pytest.param(1e-5, marks=full)]
)
@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=full) for name in SYSTEMS]
)
def test_the_true_error_is_below_the_tolerance_and_above_a_thirtieth_of_it(name, tolerance):
    system, weight = SYSTEMS[name]
    solution = solve_dre(system, TIMES, weight=weight, order="auto", tolerance=tolerance)
    error = gain_error(solution.gains, exact(name)[::4])
    assert tolerance / 30 < error < tolerance
    assert error / 2 < solution.error < tolerance


@full
@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 1000),
    size=st.integers(1, 6),
    frequency=st.sampled_from([0, 3, 20]),
    varies=st.booleans(),
    exponents=st.tuples(st.integers(-3, 1), st.integers(-5, -2)),
)
def test_the_tolerance_holds_on_random_systems(seed, size, frequency, varies, exponents):
    random = np.random.default_rng(seed)
    A, turn, change = random.standard_normal((3, size, size))
    B, C, L = (random.standard_normal(shape) for shape in ((size, 2), (2, size), (size, 1)))
    A += frequency * (turn - turn.T) / size**0.5
    system = LinearSystem((lambda t: A + np.sin(5 * t) * change) if varies else A, B, C)
    times = np.r_[0, np.sort(random.uniform(0, 1, 4)), 1]
    weight, tolerance, L = 10.0 ** exponents[0], 10.0 ** exponents[1], seed % 2 * L
    gains = solve_dre(system, times, weight=weight, terminal=L, order="auto", tolerance=tolerance)
    assert (
        gain_error(gains.gains, integrate(system, times, weight, terminal=L @ L.T)[0]) < tolerance
    )


@pytest.mark.parametrize("method", ["projection", pytest.param("newton-adi", marks=full)])
def test_two_times_are_enough_and_the_slope_of_E_is_found(method):
    system, terminal = manufactured.system(slope_given=False)
    gains = solve_dre(system, [0, 1], terminal=terminal, order="auto", method=method).gains
    assert gain_error(gains, np.array([manufactured.exact_gain(t) for t in (0, 1)])) < 1e-4


@full
@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
@pytest.mark.parametrize("jump", [0.013, 0.37, 0.61])
def test_a_small_jump_of_a_coefficient_does_not_break_the_tolerance(jump, tolerance):
    def scalar(before):
        return LinearSystem(-2 - 30 * tolerance * before, 1, 1)

    system = LinearSystem(lambda t: scalar(t < jump).A, 1, 1)
    gains = solve_dre(system, TIMES, order="auto", tolerance=tolerance).gains
    late, X = integrate(scalar(False), np.r_[jump, TIMES[jump < TIMES]])
    early = integrate(scalar(True), np.r_[TIMES[jump > TIMES], jump], terminal=X[0])[0]
    assert gain_error(gains, np.r_[early[:-1], late[1:]]) < tolerance


def test_a_pulse_that_the_times_show_is_not_stepped_over():
    """With no input to speak of, X is the integral of C², and the gain is B X."""
    system = LinearSystem(0, 1e-6, lambda t: 1 + 9 * (0.395 < t < 0.405))
    times = np.linspace(0, 1, 101)
    gains = solve_dre(system, times, order="auto", tolerance=1e-3).gains
    X = 1 - times + 99 * np.clip(0.405 - times, 0, 0.01)
    assert gain_error(gains, 1e-6 * X[:, None, None]) < 1e-3


def test_a_pulse_of_convection_that_diffusion_hides_is_not_stepped_over():
    """On a ring it leaves the sum of magnitudes in each row of A as it is."""
    shift, times = np.roll(np.eye(6), 1, axis=0), np.linspace(0, 1, 101)
    diffusion = 100 * (shift + shift.T - 2.1 * np.eye(6))

    def A(t):
        return diffusion + 50 * np.exp(-(((t - 0.4) / 0.005) ** 2)) * (shift - shift.T)

    system = LinearSystem(A, np.eye(6, 1), np.eye(1, 6, 1))
    gains = solve_dre(system, times, order="auto", tolerance=1e-3).gains
    assert gain_error(gains, integrate(system, times)[0]) < 1e-3


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("name", ["moving", pytest.param("convection", marks=full)])
def test_a_fixed_order_estimates_its_time_error(name, order):
    """The estimate is too high where the steps do not resolve the layer at the end."""
    system, weight = SYSTEMS[name]
    solution = solve_dre(system, FINE, weight=weight, order=order, tolerance=1e-6)
    error = gain_error(solution.gains, exact(name))
    assert error / 3 < solution.time_error < 10 * error
    assert solution.order == order


@pytest.mark.parametrize("order", [3, 4])
def test_a_high_order_steps_down_where_it_is_unstable(order):
    times = np.linspace(0, 2, 101)
    with pytest.warns(RuntimeWarning, match=f"BDF{order} is unstable"):
        solution = solve_dre(OSCILLATOR, times, weight=100, order=order)
    second = solve_dre(OSCILLATOR, times, weight=100, order=2)
    np.testing.assert_array_equal(solution.gains, second.gains)
    assert solution.order == 2


def test_a_high_order_is_kept_where_the_steps_resolve_the_oscillation():
    times = np.linspace(0, 0.2, 101)
    solution = solve_dre(OSCILLATOR, times, weight=100, order=4)
    assert (solution.order, solution.warnings) == (4, ())
    second, expected = (
        solve_dre(OSCILLATOR, times, weight=100, order=2),
        integrate(OSCILLATOR, times, 100)[0],
    )
    assert gain_error(solution.gains, expected) < gain_error(second.gains, expected) / 10


def unseen_mode(size, turned=False):
    """The first mode grows, and the output does not see it."""
    A, C = sparse.diags_array(np.r_[3.0, -np.arange(1, size)]), 1.0 * (np.arange(size) > 0)
    turn = np.linalg.qr(np.random.default_rng(0).random((size, size)))[0] if turned else None
    system = LinearSystem(A, np.ones((size, 1)), C[None])
    return LinearSystem(turn.T @ A @ turn, turn.T @ system.B, system.C @ turn) if turned else system


@pytest.mark.parametrize("size", [60, pytest.param(1100, marks=full)])
def test_a_growing_mode_that_the_cost_does_not_see_gets_no_feedback(size):
    system, times = unseen_mode(size), np.linspace(0, 4, 41)
    gains = solve_dre(system, times).gains
    rest = LinearSystem(system.A.tocsr()[1:, 1:], system.B[1:], system.C[:, 1:])
    expected = np.pad(solve_dre(rest, times, tolerance=1e-7).gains, ((0, 0), (0, 0), (1, 0)))
    assert gain_error(gains, expected) < 1e-4


def test_a_tolerance_that_conditioning_puts_out_of_reach_is_reported():
    """In turned coordinates rounding shows the growing mode to the cost."""
    with pytest.warns(RuntimeWarning, match="out of reach.*accuracy reached"):
        solution = solve_dre(unseen_mode(8, turned=True), np.linspace(0, 4, 41))
    assert solution.error - solution.time_error > 1e-3


def test_a_high_rank_takes_the_dense_path():
    system, times = systems.oscillators(100), np.linspace(0, 10, 3)
    solution = solve_dre(system, times)
    assert solution.stats[0].rank == 100
    assert gain_error(solution.gains, implicit_euler(system, times)[0]) < 1e-4


def test_a_failure_on_a_stable_system_does_not_blame_instability():
    with pytest.raises(ComputationError) as raised:
        solve_dre(replace(systems.rod(4), C=1e200 * np.ones(4)), TIMES)
    assert "unstable" not in str(raised.value)
