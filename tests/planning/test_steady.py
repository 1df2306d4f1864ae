"""Steady starts with steps in their data, and with a front at an end of the charge."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stefanfast as sf
from stefanfast._setup import check, first_mesh
from tests.furnaces import box, funnel

ROD = {
    "material": {
        "solid": {"conductivity": 17, "heat_capacity": 2.1e6},
        "liquid": {"conductivity": 39, "heat_capacity": 2.1e6},
        "latent_heat": 2.5e9,
        "melting_temperature": 1211,
    },
    "mesh": {"axisymmetric": True, "width": 0.012, "height": 0.15, "size": 0.004},
    "time": {"end": 3600, "steps": 5},
    "initial": {"steady": True},
}
STEADY = {"steady": True}


def heights(case):
    mesh = first_mesh(case)
    return np.concatenate([mesh.points[piece.nodes, 1] for piece in mesh.front])


def rod(*sides):
    return sf.load_case(ROD, {"boundary": [{"on": "right"} | side for side in sides]})


def test_steps_in_a_formula_give_the_front_that_ranges_give():
    steps = rod(
        {"heat_transfer": "300*(y - 0.01*t/3600 > 0.05)", "ambient": 1260},
        {"heat_transfer": "250*(y - 0.01*t/3600 < 0.03)", "ambient": 1130},
    )
    ranges = rod(
        {"heat_transfer": 300, "y": [0.05, 0.15], "ambient": 1260},
        {"heat_transfer": 250, "y": [0, 0.03], "ambient": 1130},
    )
    assert_allclose(heights(steps), heights(ranges), atol=1e-8)


@pytest.mark.parametrize(
    "sides",
    [
        [{"temperature": "where(y < 0.04, 1130, 1260)"}],
        [{"temperature": 1130, "y": [0, 0.04]}, {"temperature": 1260, "y": [0.04, 0.15]}],
    ],
    ids=["formula", "ranges"],
)
def test_a_front_ends_within_half_an_element_of_a_step_in_a_fixed_temperature(sides):
    assert heights(rod(*sides)).max() == pytest.approx(0.04, abs=0.002)


def slab(height):
    """The steady front is flat, at this height of 0.5."""
    floor = {"on": "bottom", "heat_transfer": 10, "ambient": -2 * height - 0.1}
    return box(initial=STEADY, boundary=[floor, {"on": "top", "flux": 1}])


@pytest.mark.parametrize("height", [0.003, 0.49])
def test_a_front_within_an_element_of_an_end_is_found(height):
    assert_allclose(heights(slab(height)), height, atol=1e-8)


@pytest.mark.parametrize(
    ("height", "phase", "too_thin"),
    [(-0.1, "liquid", False), (1e-5, "liquid", True), (0.49999, "solid", True)],
)
def test_a_start_with_one_phase_only_says_so(height, phase, too_thin):
    case = slab(height)
    (warning,) = check(case, first_mesh(case))
    assert f"one phase only was found, so the run starts all {phase}" in warning
    assert ("too thin" in warning) == too_thin


def test_a_last_drop_of_melt_that_cannot_settle_is_left_out():
    mesh = first_mesh(funnel(initial=STEADY, **{"boundary.0.ambient": "2*(y - 0.59)"}))
    assert mesh.solid.sum() > 0.9 * mesh.charge.sum()


def two_zones(**settings):
    """Nothing but the two inputs says how steep the field is, or which end is solid."""
    zones = [
        {"name": on, "on": on, "kind": "ambient", "heat_transfer": 5000} for on in ("bottom", "top")
    ]
    wanted = {"input": zones, "reference": {"interface": "0.05 + 0.02*t/3600"}, "mesh.size": 0.01}
    return sf.load_case(ROD, wanted | settings)


def first_gradient(case):
    mesh = first_mesh(case)
    check(case, mesh)
    assert_allclose(heights(case), 0.05, atol=1e-5)
    return (mesh.temperature[mesh.points[:, 1].argmax()] - 1211) / 0.1


def test_bounds_that_are_not_reached_leave_the_steady_start_and_the_plan_alone():
    bounds = {"input.bottom.bounds": [300, 1230], "input.top.bounds": [1200, 3000]}
    free, bounded = (sf.plan(two_zones(**given)).trajectory for given in ({}, bounds))
    assert_allclose(bounded.input, free.input, atol=0.01)
    # The melt's clearance is traded a little against mild inputs.
    assert 0.8 < free.gradient_liquid[0] * 0.15 / (0.03 * 2.5e9 / 2.1e6) < 1


def test_bounds_may_put_the_solid_on_top():
    bounds = {"input.bottom.bounds": [1211, 1400], "input.top.bounds": [1000, 1211]}
    assert first_gradient(two_zones(**bounds)) < -200


@pytest.mark.parametrize(
    ("settings", "gradient"),
    [
        ({"reference.gradient_liquid": 700}, 700),
        ({"limit": [{"quantity": "gradient_liquid", "min": 500}]}, 500),
        ({"limit": [{"quantity": "hottest", "max": 1221}]}, 100),
    ],
)
def test_a_steady_start_takes_a_wanted_gradient_and_keeps_the_limits(settings, gradient):
    assert first_gradient(two_zones(**settings)) == pytest.approx(gradient, rel=5e-3)


def test_a_limit_that_no_steady_start_keeps_is_named():
    limit = {
        "limit": [{"quantity": "gradient_liquid", "min": 5e4}],
        "reference.bounds": [1100, 1300],
    }
    with pytest.raises(sf.InputError, match="initial state already breaks 'gradient_liquid'"):
        first_gradient(two_zones(**limit))
