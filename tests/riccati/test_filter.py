"""`solve_filter` gives the Kalman gains of a dense integration forwards in time."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from stefanfast import InputError
from stefanfast.riccati import LinearSystem, solve_filter
from tests.riccati import manufactured, systems
from tests.riccati.dense import differential_part, gain_error

TIMES = np.linspace(0.1, 0.5, 9)


def kalman(system, times, W, V, P):
    """Return the gains and the covariances. E' plays no part in them."""
    system = replace(system, dE=None)

    def gain_and_slope(t, P):
        E, A, G, C = differential_part(system, t)
        K, half, inverse = E @ P @ C.T @ np.linalg.inv(V), A @ P @ E.T, np.linalg.inv(E)
        return K, inverse @ (G @ W @ G.T + half + half.T - K @ V @ K.T) @ inverse.T

    def slope(t, flat):
        return gain_and_slope(t, flat.reshape(P.shape))[1].ravel()

    found = solve_ivp(slope, times[[0, -1]], P.ravel(), "DOP853", times, rtol=1e-9, atol=1e-13)
    covariances = found.y.T.reshape(-1, *P.shape)
    gains = [gain_and_slope(t, P)[0] for t, P in zip(times, covariances, strict=True)]
    return np.array(gains), covariances


@pytest.mark.parametrize(
    "system",
    [
        manufactured.system(slope_given=True)[0],
        LinearSystem(
            [[-1, 1, 2], [0, -3, 1], [1, 1, -2]], [[1], [0], [2]], [[1, 2, 0]], np.diag([1, 2, 0])
        ),
        systems.convection(70),
    ],
    ids=["moving mass", "algebraic part", "projected"],
)
def test_gains_and_covariances_match_a_dense_integration(system):
    E, _, G, C = differential_part(system, TIMES[0])
    L = np.random.default_rng(0).standard_normal((len(E), 2)) / 10
    W, V = np.eye(G.shape[1]) + 0.5, 0.01 * (np.eye(len(C)) + 0.3)
    solution = solve_filter(
        system, TIMES, process_noise=W, measurement_noise=V, initial=L, order="auto", factors=True
    )
    gains, covariances = kalman(system, TIMES, W, V, L @ L.T)
    assert gain_error(solution.gains, gains) < 1e-4
    assert gain_error(np.array([L @ D @ L.T for L, D in solution.factors]), covariances) < 3e-4
    assert [step.t for step in solution.stats] == TIMES[1:].tolist()
    np.testing.assert_array_equal(solution.gain_at(TIMES[3]), solution.gains[3])


def test_the_noise_may_enter_apart_from_the_inputs():
    system, G = systems.rod(5, speed=2), np.arange(5.0)[:, None]
    gains = solve_filter(system, TIMES, noise_input=G, order="auto").gains
    expected = kalman(replace(system, B=G), TIMES, np.eye(1), np.eye(2), np.zeros((5, 5)))[0]
    assert gain_error(gains, expected) < 1e-4


def test_a_large_filter_never_meets_a_square_dense_matrix():
    size = 10_000
    tracemalloc.start()
    gains = solve_filter(systems.rod(size), TIMES, initial=np.ones(size)).gains
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (gains.shape, peak < size**2) == ((len(TIMES), size, 2), True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"measurement_noise": 0}, "measurement_noise: must be positive definite"),
        ({"process_noise": np.eye(3)}, "process_noise: its shape"),
        ({"noise_input": np.ones((3, 1))}, "noise_input: its shape"),
        ({"noise_input": lambda t: [np.nan if t > 0.4 else 1, 1]}, "noise_input at t = 0.5"),
        ({"initial": np.ones(3)}, "initial L: its shape"),
    ],
)
def test_wrong_input_is_named_in_the_filters_words(settings, message):
    with pytest.raises(InputError, match=message):
        solve_filter(LinearSystem(-np.eye(2), np.eye(2), np.ones(2)), TIMES, **settings)
