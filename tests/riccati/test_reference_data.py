"""The gains match those of M-M.E.S.S., and the exact ones as the steps shrink."""

import numpy as np
import pytest

from stefanfast._system_files import read_system
from stefanfast.riccati import solve_dre
from tests.riccati.dense import gain_error


def load(shared, name):
    system, times = read_system(shared / "data" / f"{name}.mat", None, None)
    return system, times, np.load(shared / "data" / f"{name}_gains.npz")


@pytest.mark.parametrize("name", ["moving", "rail371"])
@pytest.mark.parametrize(
    ("method", "tolerance", "allowed"),
    [
        ("projection", 1e-4, 1e-4),
        ("projection", 1e-7, 1e-6),
        pytest.param("newton-adi", 1e-4, 1e-4, marks=pytest.mark.full),
        pytest.param("newton-adi", 1e-7, 1e-6, marks=pytest.mark.full),
    ],
)
def test_implicit_euler_matches_mmess(shared, name, method, tolerance, allowed):
    system, times, data = load(shared, name)
    solution = solve_dre(system, times, weight=data["weight"], method=method, tolerance=tolerance)
    assert gain_error(solution.gains, data["bdf1"]) < allowed


@pytest.mark.full
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_each_order_converges_to_the_exact_gains_of_the_steel_profile(shared, order):
    system, times, data = load(shared, "rail371")

    def error(refinement):
        fine = np.linspace(times[0], times[-1], refinement * (len(times) - 1) + 1)
        gains = solve_dre(system, fine, weight=data["weight"], order=order, tolerance=1e-8).gains
        return gain_error(gains[::refinement], data["exact"])

    assert error(8) < error(2) / 3**order
