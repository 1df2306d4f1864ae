"""Both methods give the gains of dense solves, on systems that are unlike a Stefan problem."""

import copy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from stefanfast.riccati import LinearSystem, solve_dre
from stefanfast.riccati._options import BasisOptions
from tests.riccati import systems
from tests.riccati.dense import gain_error, implicit_euler

TIMES = np.linspace(0, 0.4, 5)
METHODS = ["projection", "newton-adi"]
both_methods = pytest.mark.parametrize("method", METHODS)
slow_methods = pytest.mark.parametrize(
    "method", ["projection", pytest.param("newton-adi", marks=pytest.mark.full)]
)


def error(system, times=TIMES, method="projection", tolerance=1e-8, **weights):
    gains = solve_dre(system, times, method=method, tolerance=tolerance, **weights).gains
    return gain_error(gains, implicit_euler(system, times, **weights)[0])


@cache
def dense_gains(family, size, weight):
    return implicit_euler(family(size), TIMES, weight)[0]


@pytest.mark.parametrize("family", systems.UNLIKE_OURS)
@pytest.mark.parametrize(
    ("size", "method", "tolerance"),
    [(8, "newton-adi", 1e-8), (70, "projection", 1e-4), (70, "projection", 1e-9)],
)
def test_the_gain_error_is_within_the_tolerance(family, size, method, tolerance):
    solution = solve_dre(family(size), TIMES, weight=1e-4, method=method, tolerance=tolerance)
    assert gain_error(solution.gains, dense_gains(family, size, 1e-4)) < tolerance
    assert {step.method for step in solution.stats} == {method}


def test_a_small_jump_is_not_lost_while_the_basis_stands():
    rod, times = systems.rod(70), np.linspace(0, 1, 41)
    system = replace(rod, A=lambda t: rod.A * (1 + t / 100 + 0.02 * (t < 0.31)))
    gains = solve_dre(system, times, weight=1e-4).gains
    assert gain_error(gains, implicit_euler(system, times, 1e-4)[0]) < 1e-4


@pytest.mark.full
@both_methods
@pytest.mark.parametrize("family", systems.UNLIKE_OURS)
@pytest.mark.parametrize("weight", [1e-12, 1e6])
def test_the_default_tolerance_holds_at_extreme_weights(family, weight, method):
    gains = solve_dre(family(120), TIMES, weight=weight, method=method).gains
    assert gain_error(gains, dense_gains(family, 120, weight)) < 1e-4


@pytest.mark.full
@pytest.mark.parametrize("rounding", [1e-9, 2e-9, 3e-9])
def test_newton_adi_recovers_when_rounding_destabilises_the_loop(rounding):
    system, weight = systems.oscillators(120), 1e-12 * (1 + rounding)
    gains = solve_dre(system, TIMES, weight=weight, method="newton-adi").gains
    assert gain_error(gains, dense_gains(systems.oscillators, 120, 1e-12)) < 1e-4


@slow_methods
@pytest.mark.parametrize("weight", [1e-12, 1e6])
def test_weights_may_be_extreme(weight, method):
    assert error(systems.rod(50), method=method, weight=weight, tolerance=1e-6) < 1e-6


@both_methods
@pytest.mark.parametrize(
    "system",
    [
        LinearSystem(A=2, B=1, C=3),
        LinearSystem(A=[[0, 1], [0, 0]], B=[[0], [1]], C=[[1, 0]]),
        LinearSystem(A=[[1, 2], [-3, 0]], B=[[1], [1]], C=np.arange(10).reshape(5, 2)),
        LinearSystem(A=[[0, 1], [-4, 0]], B=np.eye(2, 3), C=[[1, 1]], E=[[0, 1], [-1, 0]]),
        LinearSystem(*(sparse.coo_matrix(M) for M in ([[-1, 1], [0, 1]], [[0], [1]], [[1, 0]]))),
    ],
    ids=["scalar", "double integrator", "many outputs", "skew mass", "sparse integers"],
)
def test_tiny_systems_are_solved(system, method):
    assert error(system, method=method) < 1e-8


@both_methods
@pytest.mark.parametrize("size", [3, 60])
@pytest.mark.parametrize("name", ["B", "C"])
def test_the_gain_is_zero_without_inputs_or_outputs(name, size, method):
    system = systems.rod(size)
    system = replace(system, **{name: 0 * getattr(system, name)})
    assert not solve_dre(system, TIMES, method=method).gains.any()


@pytest.mark.parametrize("through", ["inputs", "outputs"])
@pytest.mark.parametrize("changing_rows", [2, 5])
def test_the_algebraic_part_is_eliminated(changing_rows, through):
    system = systems.constrained(45, changing_rows=changing_rows, through=through)
    assert error(system, weight=1e-4) < 1e-8


@both_methods
@pytest.mark.parametrize("size", [6, 60])
def test_matrix_weights_and_a_terminal_cost_give_the_dense_factors(size, method):
    system, L = systems.shuffled(size), np.random.default_rng(0).standard_normal((size, 2))
    D = np.array([[2.0, 1], [1, 1]])
    weights = {"weight": [[2e-3, 1e-3 + 1e-18], [1e-3, 1e-3]], "output_weight": np.ones((2, 2))}
    solution = solve_dre(
        system, TIMES, terminal=(L, D), factors=True, method=method, tolerance=1e-8, **weights
    )
    gains, solutions = implicit_euler(system, TIMES, terminal=L @ D @ L.T, **weights)
    assert gain_error(solution.gains, gains) < 1e-8
    assert gain_error(np.array([L @ D @ L.T for L, D in solution.factors]), solutions) < 1e-8


@slow_methods
@pytest.mark.parametrize("family", [systems.rod, systems.springs])
@pytest.mark.parametrize("pattern", ["scattered", "halves"])
def test_states_may_have_wildly_different_units(family, pattern, method):
    scattered = 10 ** np.random.default_rng(0).uniform(-6, 6, 70)
    units = scattered if pattern == "scattered" else np.repeat([1e-5, 1e4], 35)
    gains = solve_dre(systems.in_other_units(family(70), units), TIMES, weight=1e-4, method=method)
    expected = dense_gains(family, 70, 1e-4)
    assert gain_error(gains.gains, expected * units) < 1e-4
    assert gain_error(gains.gains / units, expected) < 1e-3


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_time_may_have_any_unit(unit):
    system = systems.rod(70)
    faster = replace(system, A=system.A / unit, B=system.B / unit)
    gains = solve_dre(faster, unit * TIMES, weight=1e-4).gains
    assert gain_error(gains, dense_gains(systems.rod, 70, 1e-4)) < 1e-4


@pytest.mark.parametrize("size", [6, 60])
def test_a_step_longer_than_an_unstable_mode_finds_the_stabilising_root(size):
    assert error(systems.rod(size, growth=30), weight=1e-4, tolerance=1e-6) < 1e-6


def test_coefficients_may_jump():
    plain = systems.rod(60)
    system = replace(
        plain,
        A=lambda t: plain.A * (1 if t > 0.25 else 0.01),
        B=lambda t: plain.B * (t < 0.15),
        C=lambda t: plain.C if t > 0.15 else plain.C[:, ::-1],
    )
    assert error(system, weight=1e-4, tolerance=1e-4) < 1e-4


def test_newton_adi_takes_over_where_projection_fails(monkeypatch):
    never = BasisOptions(largest_inverse=0.0)
    monkeypatch.setattr("stefanfast.riccati._subspace.BASIS", never)
    solution = solve_dre(systems.rod(70), TIMES, weight=1e-4)
    assert {step.method for step in solution.stats} == {"newton-adi"}
    assert gain_error(solution.gains, dense_gains(systems.rod, 70, 1e-4)) < 1e-4


@both_methods
def test_the_callers_arrays_are_not_changed(method):
    unsorted = sparse.csr_matrix(([1.0, -1, -2, -3], [1, 0, 0, 1], [0, 3, 4]))
    arrays = [unsorted, np.ones((2, 1)), np.ones((1, 2)), np.diag([2.0, 3]), TIMES.copy()]
    kept = copy.deepcopy(arrays)
    solve_dre(LinearSystem(*arrays[:4]), arrays[4], method=method).t[:] = 0
    assert unsorted.indices.tolist() == kept[0].indices.tolist()
    for array, before in zip([unsorted.data, *arrays[1:]], [kept[0].data, *kept[1:]], strict=True):
        np.testing.assert_array_equal(array, before)


@settings(max_examples=30)
@given(
    sizes=st.tuples(st.integers(1, 7), st.integers(1, 3), st.integers(1, 4)),
    seed=st.integers(0, 10_000),
    exponent=st.integers(-6, 4),
    method=st.sampled_from(METHODS),
)
def test_random_small_systems_match_dense_solves(sizes, seed, exponent, method):
    (n, m, p), random = sizes, np.random.default_rng(seed)
    A, B, C, E = (random.standard_normal(shape) for shape in ((n, n), (n, m), (p, n), (n, n)))
    system = LinearSystem(A, B, C, np.eye(n) + 0.2 * E / np.sqrt(n))
    times = np.cumsum(random.uniform(0.01, 0.05, 4))
    assert error(system, times, method, weight=10.0**exponent) < 1e-8
