"""What `solve_dre` accepts, returns and refuses."""

import doctest
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from stefanfast._errors import ComputationError, InputError
from stefanfast.riccati import LinearSystem, _differential, solve_dre
from tests.riccati import systems
from tests.riccati.dense import at, gain_error, implicit_euler

TIMES = np.linspace(0, 1, 6)
PLAIN = LinearSystem(A=-np.eye(2), B=np.eye(2), C=np.ones((1, 2)))


def test_the_example_in_the_docstring_holds():
    assert doctest.testmod(_differential) == (0, 6)


def test_gains_are_interpolated_between_the_times():
    solution = solve_dre(PLAIN, TIMES)
    np.testing.assert_array_equal(solution.gain_at(TIMES), solution.gains)
    np.testing.assert_allclose(solution.gain_at(0.3), solution.gains[1:3].mean(axis=0))
    with pytest.raises(InputError, match="outside"):
        solution.gain_at(1.1)


def test_statistics_and_progress_cover_each_step():
    fractions = []
    solution = solve_dre(systems.rod(60), TIMES, order=2, progress=fractions.append)
    assert [step.t for step in solution.stats] == TIMES[:-1].tolist()
    assert all(0 < step.rank < 60 and step.residual < 0.1 for step in solution.stats)
    assert solution.stats[-1].shifted_solves > 0
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_a_large_system_never_meets_a_square_dense_matrix():
    size = 10_000
    tracemalloc.start()
    solution = solve_dre(systems.rod(size), np.linspace(0, 1, 41), weight=1e-4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size**2
    assert sum(step.shifted_solves == 0 for step in solution.stats) > 25


def test_python_control_models_are_accepted():
    control = pytest.importorskip("control")
    gains = solve_dre(control.ss(PLAIN.A, PLAIN.B, PLAIN.C, 0), TIMES).gains
    assert gain_error(gains, implicit_euler(PLAIN, TIMES)[0]) < 1e-4
    with pytest.raises(InputError, match="discrete"):
        solve_dre(control.ss(-1, 1, 1, 0, dt=0.1), TIMES)


def test_pymor_models_are_accepted():
    models, rod = pytest.importorskip("pymor.models.iosys"), systems.rod(10)
    gains = solve_dre(models.LTIModel.from_matrices(rod.A, rod.B, rod.C, E=rod.E), TIMES).gains
    assert gain_error(gains, implicit_euler(rod, TIMES)[0]) < 1e-4


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": np.ones((2, 3))}, "A: must be square"),
        ({"B": np.ones((3, 1))}, r"B: its shape is \(3, 1\)"),
        ({"C": np.ones((1, 3))}, r"C: its shape is \(1, 3\)"),
        ({"E": np.eye(3)}, "E: its shape"),
        ({"A": [[np.nan, 0], [0, 1]]}, "A: .*NaN"),
        ({"B": 1j * np.eye(2)}, "B: has complex"),
        ({"C": "text"}, "C: must hold numbers"),
        ({"C": [[1, 2], [3]]}, "C: is not a rectangular"),
        ({"C": lambda t: [[1, np.inf if t < 0.3 else 0]]}, "C at t = 0.*not finite"),
        ({"dE": np.eye(2)}, "dE: is given without E"),
        ({"E": np.zeros((2, 2))}, "E: is zero"),
        ({"E": np.ones((2, 2))}, "E: is singular"),
        ({"D": np.ones((2, 2))}, "D: its shape"),
        ({"E": [[1, 1], [0, 0]]}, "E: .*rows and columns must all be zero"),
        ({"E": np.diag([1, 0]), "A": [[1, 1], [1, 0]]}, "A: .*A22.* index is above 1"),
    ],
)
def test_a_wrong_matrix_is_named_with_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        solve_dre(replace(PLAIN, **changes), TIMES)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"weight": 0}, "weight: must be positive definite"),
        ({"weight": [[1, 2], [2, 1]]}, "weight: must be positive definite"),
        ({"weight": [[1, 0.5], [0, 1]]}, "weight: must be symmetric"),
        ({"weight": np.eye(3)}, "weight: its shape"),
        ({"output_weight": -1}, "output_weight: must be positive semidefinite"),
        ({"terminal": np.ones((3, 1))}, "terminal L: its shape"),
        ({"terminal": (np.eye(2), -1)}, "terminal: .*semidefinite"),
        ({"times": [0, 1, 1]}, "times: must be strictly ascending"),
        ({"times": [0]}, "times: .*at least two"),
        ({"order": 5}, "order: "),
        ({"tolerance": np.nan}, "tolerance: "),
        ({"method": "radi"}, "method: "),
        ({"system": "A.mtx"}, "system: expected a LinearSystem"),
    ],
)
def test_a_wrong_setting_is_named_with_the_cause(settings, message):
    with pytest.raises(InputError, match=message):
        solve_dre(**{"system": PLAIN, "times": TIMES} | settings)


@pytest.mark.parametrize("method", ["projection", "newton-adi"])
@pytest.mark.parametrize("size", [2, 60])
def test_a_step_too_long_for_an_uncontrollable_growing_mode_says_to_shorten_it(size, method):
    A = at(systems.tridiagonal(size, 1, -3, 1), 0)
    A[0] = 20 * np.eye(size)[0]
    system = LinearSystem(A, np.eye(size)[:, -1], np.ones(size))
    with pytest.raises(ComputationError, match=r"t = 0\.8 .*residual.*shorten"):
        solve_dre(system, TIMES, method=method)
