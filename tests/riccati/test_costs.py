"""Feedthrough, cross weights, rounded weights, and the algebraic equation."""

import doctest
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import solve_continuous_are

from stefanfast import ComputationError, InputError
from stefanfast.riccati import LinearSystem, _algebraic, solve_are, solve_dre
from tests.riccati import systems
from tests.riccati.dense import at, differential_part, gain_error, implicit_euler, integrate

TIMES = np.linspace(0, 0.4, 5)
D = np.array([[0.02, 0.0], [0.01, -0.03]])
N = np.array([[0.01, 0.0], [-0.02, 0.01]])


def algebraic_gain(system, weight, N=0.0):
    E, A, B, C = differential_part(system, 0.0)
    D = np.zeros((len(C), B.shape[1])) if system.D is None else system.D
    N = N + 0 * D
    R, S = weight * np.eye(B.shape[1]) + D.T @ D + D.T @ N + N.T @ D, C.T @ (D + N)
    X = solve_continuous_are(np.linalg.solve(E, A), np.linalg.solve(E, B), C.T @ C, R, s=S)
    return np.linalg.solve(R, np.linalg.solve(E, B).T @ X + S.T)


@pytest.mark.parametrize("on_states", [False, True])
def test_feedthrough_and_a_cross_weight_match_a_dense_integration(on_states):
    system = replace(systems.rod(5, speed=2), D=lambda t: (1 + t) * D)
    if on_states:
        system = replace(system, D=None)
    cross_weight = system.C.T @ N if on_states else N
    gains = solve_dre(system, TIMES, weight=1e-2, cross_weight=cross_weight, order="auto").gains
    assert gain_error(gains, integrate(system, TIMES, 1e-2, cross_weight=N)[0]) < 1e-4


def test_feedthrough_holds_under_projection_and_may_stand_in_for_the_weight():
    system = replace(systems.convection(70), D=0.05)
    solution = solve_dre(system, TIMES, weight=0.0, order="auto", tolerance=1e-3)
    assert gain_error(solution.gains, integrate(system, TIMES, 0.0)[0]) < 1e-3
    system = replace(system, C=np.r_[system.C, system.B.T / 70], D=[0.05, 0])
    solution = solve_dre(system, TIMES, weight=0.0, order="auto", tolerance=1e-3)
    exact = integrate(replace(system, D=np.array([[0.05], [0]])), TIMES, 0.0)[0]
    assert gain_error(solution.gains, exact) < 1e-3
    assert 0 < solution.stats[0].rank < 70


def test_inputs_may_reach_the_outputs_through_the_algebraic_part():
    coupled = LinearSystem([[-1, 1], [1, -2]], [1, 4], [1, 3], np.diag([1, 0]))
    plain = LinearSystem(-0.5, 3, 2.5, D=6)
    gains = solve_dre(coupled, TIMES, order="auto").gains
    assert gain_error(gains, integrate(plain, TIMES)[0]) < 1e-4


def test_algebraic_rows_and_columns_may_be_anywhere():
    system, random = systems.constrained(12), np.random.default_rng(0)
    rows, places = random.permutation(16), np.sort(random.permutation(16)[:12])
    columns = np.argsort(np.r_[places, np.setdiff1d(np.arange(16), places)])
    mixed = LinearSystem(
        lambda t: at(system.A, t)[rows][:, columns],
        system.B[rows],
        system.C[:, columns],
        at(system.E, 0)[rows][:, columns],
    )
    assert gain_error(solve_dre(mixed, TIMES).gains, implicit_euler(system, TIMES)[0]) < 1e-4


@pytest.mark.parametrize("precision", ["f4", "f8"])
@pytest.mark.parametrize("seed", range(4))
def test_a_weight_need_be_symmetric_and_semidefinite_only_up_to_its_rounding(precision, seed):
    turn = np.linalg.qr(np.random.default_rng(seed).standard_normal((4, 4)))[0].astype(precision)
    exact = np.diag([0, 0, 1, 30]).astype(precision)
    rounded = turn.T @ (turn @ exact @ turn.T) @ turn
    system = LinearSystem(at(systems.tridiagonal(4, 1, -3, 2), 0), np.ones((4, 1)), np.eye(4))
    gains = solve_dre(system, TIMES, output_weight=rounded.astype(float)).gains
    assert gain_error(gains, implicit_euler(system, TIMES, output_weight=exact)[0]) < 1e-4


@pytest.mark.parametrize(
    ("cross_weight", "message"),
    [(2 * np.eye(2), "too large"), (np.ones((3, 2)), "shape"), (np.eye(5, 2), "do not see")],
)
def test_a_cross_weight_that_does_not_fit_is_refused(cross_weight, message):
    with pytest.raises(InputError, match=f"cross_weight: .*{message}"):
        solve_dre(systems.rod(5), TIMES, cross_weight=cross_weight)


@pytest.mark.parametrize(
    ("system", "N"),
    [
        (LinearSystem([[0, 1], [0, 0]], [[0], [1]], [[1, 0]]), 0.0),
        (LinearSystem(np.diag([3.0, -1]), [[1], [1]], [[0, 1]]), 0.0),
        (replace(systems.unstable(30), D=D), N),
        (systems.springs(60), 0.0),
    ],
    ids=["double integrator", "unseen unstable", "feedthrough", "lightly damped"],
)
def test_the_algebraic_solution_matches_scipy(system, N):
    gain = solve_are(system, weight=1e-2, cross_weight=N).gain
    assert gain_error(gain[None], algebraic_gain(system, 1e-2, N)[None]) < 1e-4


@pytest.mark.parametrize("growth", [0, 30])
def test_a_large_algebraic_solution_is_a_rest_point_of_the_sweep(growth):
    system = replace(systems.rod(1500, growth=growth), D=D / 10)
    steady = solve_are(system, weight=1e-4)
    assert steady.factors[0].shape[1] < 100
    times = np.linspace(0, 0.1, 11)
    gains = solve_dre(system, times, weight=1e-4, terminal=steady.factors).gains
    assert gain_error(gains, np.array([steady.gain] * 11)) < 1e-4


@pytest.mark.parametrize("size", [3, 600])
def test_a_growing_mode_that_no_input_reaches_has_no_algebraic_solution(size):
    A = sparse.diags_array(np.r_[2.0, -np.arange(1, size)])
    with pytest.raises(ComputationError, match="No stabilising solution"):
        solve_are(LinearSystem(A, np.arange(size) > 0, np.arange(size) > 0))


def test_a_time_varying_system_is_frozen_at_a_given_time():
    assert solve_are(LinearSystem(lambda t: t, 1, 4), t=3).gain == pytest.approx(8)
    with pytest.raises(InputError, match="t: must be the time at which to freeze A"):
        solve_are(LinearSystem(lambda t: t, 1, 4))
    assert doctest.testmod(_algebraic) == (0, 2)


def test_pymors_structured_models_are_accepted():
    models = pytest.importorskip("pymor.models.iosys")
    M, K, G = np.diag([1.0, 2]), np.array([[2.0, -1], [-1, 2]]), np.array([[1.0], [0]])
    J, zero, one = np.array([[0.0, 1], [-1, 0]]), np.zeros((2, 2)), np.eye(2)
    pairs = [
        (
            models.SecondOrderModel.from_matrices(M, 0.1 * K, K, G, G.T),
            LinearSystem(
                np.block([[zero, one], [-K, -0.1 * K]]),
                np.r_[0 * G, G],
                np.r_[G, 0 * G].T,
                np.block([[one, zero], [zero, M]]),
            ),
        ),
        (models.PHLTIModel.from_matrices(J, M, G, Q=K), LinearSystem((J - M) @ K, G, G.T @ K)),
    ]
    for model, system in pairs:
        assert gain_error(solve_dre(model, TIMES).gains, implicit_euler(system, TIMES)[0]) < 1e-4
