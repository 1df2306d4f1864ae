"""A plan keeps its limits, gives way on the wanted front where it must, and says so."""

from functools import cache, partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

import stefanfast as sf
from stefanfast._planning.demands import demands_of
from stefanfast._planning.target import target_front
from stefanfast._planning.tracking import Tracking
from stefanfast._records import spline_of
from tests.problems import AT_REST, fixed_steps, plant_of, slab

TINY = AT_REST | {"mesh.size": 0.12, "mesh.interface_size": 0.1, "time.steps": 50}
GROWING = {"reference": {"interface": "0.5 + 0.1*t**2"}}
MELTING = {"reference": {"interface": "0.5 - 0.1*t**2"}}
BENDING = {"reference": {"interface": "0.5 + 0.01*t*cos(2*pi*x)", "smoothing": 100}}
# A cooler under the solid, beside the heater above the melt.
COOLER = {
    "boundary": [],
    "input": [
        {"name": "heater", "on": "top", "kind": "gradient"},
        {"name": "cooler", "on": "bottom", "kind": "ambient", "heat_transfer": 100},
    ],
}

slow = partial(pytest.param, marks=pytest.mark.full)


def planned(*limits, wanted=GROWING, **settings):
    return sf.plan(slab(**TINY | wanted | {"limit": list(limits)} | settings)).trajectory


@cache
def unlimited():
    return planned()


def assert_binds_and_is_kept(run, values, check=0):
    found = run.limits[check]
    assert_allclose(found.value, values, rtol=1e-12)
    beyond = (values - found.bound) * (1 if found.side == "max" else -1)
    assert abs(beyond[1:].max()) <= 5e-3 * np.ptp(values)
    assert found.held
    assert len(found.binding)


@pytest.mark.parametrize(
    ("quantity", "side", "bound", "wanted"),
    [
        ("growth_rate", "max", 0.1, GROWING),
        ("gradient_liquid", "min", 1.15, GROWING),
        ("hottest", "max", 0.8, MELTING),
        slow("least_growth_rate", "min", "-0.1 + 0.02*t", MELTING),
        slow("gradient_solid", "max", 2.2, MELTING),
        slow("solid_fraction", "max", 0.55, GROWING),
        slow("interface", "min", 0.45, MELTING),
        slow("solid_area", "max", 0.28, GROWING),
        slow("enthalpy", "min", -0.3, GROWING),
        slow("heat_in", "max", 0.3, MELTING),
    ],
)
def test_a_limit_that_binds_is_kept_at_every_step(quantity, side, bound, wanted):
    run = planned({"quantity": quantity, side: bound}, wanted=wanted)
    assert_binds_and_is_kept(run, getattr(run, quantity))
    assert f"it is held back by '{quantity}'" in run.warnings[0]


@pytest.mark.parametrize(
    "place", [slow({"at": [0.1, 1]}), slow({"on": "left", "y": [0.93, 1]}), {"region": "Charge"}]
)
def test_a_temperature_is_limited_at_a_point_on_a_place_and_in_a_region(place):
    run = planned({"quantity": "temperature", "max": 0.8} | place, wanted=MELTING)
    assert_binds_and_is_kept(run, run.limits[0].value)
    assert_allclose(run.limits[0].value, run.hottest, atol=2e-3)


@pytest.mark.full
def test_a_least_temperature_on_a_place_holds_at_its_coldest_end():
    run = planned({"quantity": "temperature", "on": "left", "y": [0.77, 1], "min": 0.15})
    assert run.limits[0].value[0] == pytest.approx(1.2 * 0.27)
    assert_binds_and_is_kept(run, run.limits[0].value)


def test_the_deflection_and_the_hottest_point_are_limited_wherever_they_lie():
    limits = [{"quantity": "deflection", "max": 0.012}, {"quantity": "hottest", "max": 0.66}]
    case = sf.load_case("curvature", TINY | BENDING | {"limit": limits, "mesh.size": 0.08})
    run = sf.plan(case).trajectory
    assert_binds_and_is_kept(run, run.deflection)
    assert_binds_and_is_kept(run, run.hottest, check=1)


def test_a_limit_is_kept_along_a_chain_of_meshes():
    run = planned({"quantity": "growth_rate", "max": 0.1}, **{"mesh.remesh_at": [0.3, 0.7]})
    assert run.link.max() == 2
    assert_binds_and_is_kept(run, run.growth_rate)


@pytest.mark.full
def test_with_an_input_to_spare_a_limit_costs_no_accuracy():
    run = planned({"quantity": "gradient_liquid", "min": "1.1 + t"}, **COOLER)
    assert_binds_and_is_kept(run, run.gradient_liquid)
    assert not run.warnings


@pytest.mark.full
def test_the_speed_of_a_flowing_melt_is_limited():
    flow = {"gravity": [-3e4, 0], "expansion": 1, "kinematic_viscosity": 10}
    free = planned(wanted=MELTING, flow=flow)
    limit = {"quantity": "fastest", "max": 0.85 * free.fastest.max()}
    run = planned(limit, wanted=MELTING, flow=flow)
    assert_binds_and_is_kept(run, run.fastest)


def test_a_limit_holds_from_its_start():
    run = planned({"quantity": "growth_rate", "min": 0.15, "start": 0.5})
    assert run.growth_rate[run.t >= 0.5].min() == pytest.approx(0.15, abs=1e-3)
    assert run.growth_rate[run.t < 0.3].max() < 0.1
    assert np.isnan(run.limits[0].bound[run.t < 0.5]).all()


def test_a_limit_that_never_binds_changes_nothing():
    run = planned({"quantity": "hottest", "max": 5}, {"quantity": "gradient_liquid", "min": 0.01})
    assert_array_equal(run.input, unlimited().input)
    assert_array_equal(run.front, unlimited().front)
    assert [(c.excess, c.held, len(c.binding)) for c in run.limits] == [(0, True, 0)] * 2


def test_the_plan_costs_what_slsqp_finds():
    limit = {"quantity": "gradient_liquid", "min": 1.1}
    wanted = {"reference": GROWING["reference"] | {"smoothing": 1e3}, "limit": [limit]}
    case = slab(
        **TINY | {"mesh.size": 0.25, "mesh.interface_size": 0.25} | wanted | fixed_steps(1, 8)
    )
    ours = spline_of(sf.plan(case))[1].ravel()
    plant = plant_of(case)
    limit, _ = demands_of(case)
    problem = Tracking(plant, target_front(plant), [limit], lambda: None)
    problem.step(problem.run(problem.spline.guess), 1.0)
    run = cache(lambda c: problem.run(np.array(c)))
    cost = problem.cost(run(tuple(ours)))
    best = minimize(
        lambda c: problem.cost(run(tuple(c))) / cost,
        np.full(len(ours), 1.2),
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda c: run(tuple(c)).values[limit.side] - 1.1},
        options={"eps": 1e-4, "ftol": 1e-5},
    )
    assert best.success
    assert best.fun == pytest.approx(1, abs=0.01)


@pytest.mark.full
def test_by_default_the_front_waits_for_a_wanted_one_and_does_not_melt_back():
    behind = {"reference": {"interface": "0.45 + 0.1*t", "settle": 0.05, "bounds": [0, 3]}}
    run = planned(wanted=behind)
    assert run.growth_rate[run.t >= 0.05].min() > -5e-3 * 0.1
    assert [found.name for found in run.limits] == ["no melting back"]
    assert "held back by 'no melting back'" in run.warnings[0]
    allowed = planned({"quantity": "growth_rate", "min": -10}, wanted=behind)
    assert allowed.growth_rate[allowed.t >= 0.05].min() < -0.05


def test_melting_back_that_no_input_can_prevent_is_a_missed_plan():
    run = planned(**{"reference.bounds": [1.5, 3]})
    assert "the best plan melts back" in run.warnings[-1]
    assert not run.limits[0].held


@pytest.mark.full
def test_bounds_that_are_never_reached_do_not_shape_the_plan():
    free = planned(**COOLER)
    low, high = free.input.min(axis=0), free.input.max(axis=0)
    bounds = {f"input.{i}.bounds": [low[i] - 0.05, high[i] + 7] for i in range(2)}
    assert_allclose(planned(**COOLER | bounds).input, free.input, atol=1e-3)


@pytest.mark.parametrize(("name", "wanted"), [("liquid", "1.2 + t"), slow("solid", "2 + 2*t")])
def test_a_wanted_gradient_is_met_beside_the_front(name, wanted):
    run = planned(**COOLER | {f"reference.gradient_{name}": wanted})
    expected = 1.2 + run.t if name == "liquid" else 2 + 2 * run.t
    late = run.t > 0.1
    assert_allclose(getattr(run, f"gradient_{name}")[late], expected[late], rtol=5e-3)
    assert not run.warnings


@pytest.mark.full
def test_a_wanted_gradient_out_of_reach_is_a_missed_plan():
    run = planned(**{"reference.gradient_liquid": 3, "reference.bounds": [0, 1.3]})
    assert "below reference.gradient_liquid" in run.warnings[-1]


@pytest.mark.full
def test_a_wanted_deflection_deepens_the_wanted_bend():
    case = sf.load_case("curvature", TINY | BENDING | {"reference.deflection": "0.03*t"})
    run = sf.plan(case).trajectory
    assert_allclose(run.deflection[run.t > 0.3], 0.03 * run.t[run.t > 0.3], atol=6e-4)


def test_a_limit_that_no_input_can_keep_stops_the_plan_with_the_least_excess():
    strongest = sf.plan(slab(1.5, **TINY)).trajectory
    excess = 2.2 - strongest.gradient_liquid[-1]
    limit = {"name": "steep", "quantity": "gradient_liquid", "min": "1.1 + 1.1*t"}
    with pytest.raises(
        sf.InputError, match=r"experiment1: limit: no input.*'steep'.* t = 1\b"
    ) as e:
        planned(limit, **{"reference.bounds": [1.5 - 1e-6, 1.5]})
    assert f"broken by {excess:.3g}" in str(e.value)


@pytest.mark.full
def test_limits_that_the_physics_sets_against_each_other_are_both_named():
    limits = {"quantity": "gradient_liquid", "min": "1.1 + t"}, {"quantity": "hottest", "max": 0.7}
    with pytest.raises(sf.InputError, match=r"'gradient_liquid' is broken.*'hottest' is broken"):
        planned(*limits, **{"reference.bounds": [0, 5]})
