"""A controller's gains are as accurate as it asks, on both linear models."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

import stefanfast as sf
from stefanfast.riccati import solve_are, solve_dre
from tests.riccati.dense import gain_error
from tests.small import small_case

COARSE = {"mesh.size": 0.07, "mesh.interface_size": 0.04, "time.steps": 100}


@cache
def reference():
    return sf.plan(sf.load_case("experiment2", COARSE))


def controller(model):
    case = reference().case if model == "temperature" else sf.load_case("position")
    return case.controllers[-1]


@pytest.mark.full
@pytest.mark.parametrize("model", ["temperature", "interface"])
def test_the_automatic_order_covers_the_time_error(model):
    system, weight = sf.linearize(reference(), controller(model)), controller(model).weight
    times = np.linspace(0, 1, 51)
    exact = solve_dre(system, times, weight=weight, order="auto", tolerance=5e-5).gains
    for tolerance in (1e-2, 1e-3):
        gains = solve_dre(system, times, weight=weight, order="auto", tolerance=tolerance).gains
        assert tolerance / 30 < gain_error(gains, exact) < tolerance


@pytest.mark.full
def test_the_automatic_order_holds_in_the_layer_at_the_end():
    """The steps are short there, and show each change of the basis."""
    own, times = controller("interface"), np.linspace(0.9, 1, 41)
    solve = partial(solve_dre, sf.linearize(reference(), own), times, weight=own.weight)
    exact = solve(order="auto", tolerance=1e-5).gains
    for tolerance in np.geomspace(2e-4, 1e-2, 12):
        assert gain_error(solve(order="auto", tolerance=tolerance).gains, exact) < tolerance


@pytest.mark.parametrize("index", [0, 1])
def test_an_algebraic_terminal_cost_keeps_the_feedback_on(index):
    planned = sf.plan(small_case())
    plain = planned.case.controllers[index]
    gains = sf.design(planned, replace(plain, terminal="algebraic"))
    steady = solve_are(sf.linearize(planned, plain), weight=plain.weight, t=gains.t[-1]).gain
    assert gain_error(gains.K[-1:], steady[None]) < 1e-3
    assert not sf.design(planned, plain).K[-1].any()


def test_a_controller_may_choose_the_automatic_order_and_reports_its_time_error():
    planned = sf.plan(small_case({"controller.front.order": "Auto"}))
    automatic = replace(planned.case.controllers[1], tolerance=1e-2)
    chosen, fixed = (sf.design(planned, c) for c in (automatic, replace(automatic, order=1)))
    assert chosen.time_error < 1e-2 < fixed.time_error
    assert fixed.time_error / 3 < gain_error(fixed.K, chosen.K) < 3 * fixed.time_error


@pytest.mark.parametrize("tolerance", [1e-2, 3e-3, 1e-3])
def test_the_tolerance_holds_through_a_burst_of_heat_transfer(tolerance):
    """The burst is small beside the rows of A, and yet changes the slow responses."""
    planned, exact = burst()
    gains = sf.design(planned, replace(planned.case.controllers[-1], tolerance=tolerance))
    assert gain_error(gains.K, exact) < tolerance


@cache
def burst():
    wall = {"on": "left", "y": [0.7, 1], "ambient": 0.7}
    wall["heat_transfer"] = "5 + 40*exp(-((t - 0.3)/0.03)^2)"
    changes = {"mesh.size": 0.05, "mesh.interface_size": 0.03, "time.end": 0.5, "time.steps": 200}
    changes |= {"boundary": [{"on": "bottom", "temperature": -1}, wall], "disturbance": []}
    planned = sf.plan(sf.load_case("position", changes))
    model = sf.linearize(planned, planned.case.controllers[-1])
    return planned, solve_dre(model, model.t, weight=model.weight, tolerance=1e-6).gains


@pytest.mark.full
def test_newton_adi_meets_its_tolerance_where_the_gain_feels_a_residual_strongly():
    coarse = {"mesh.size": 0.05, "mesh.interface_size": 0.03, "time.steps": 100}
    planned = sf.plan(sf.load_case("experiment3", coarse))
    (stated,) = planned.case.controllers
    exact = sf.design(planned, replace(stated, tolerance=1e-7)).K
    gains = sf.design(planned, replace(stated, method="newton-adi", tolerance=1e-3))
    assert gain_error(gains.K, exact) < 1e-3
    assert not gains.warnings
