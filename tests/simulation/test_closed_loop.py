"""Feedback on the nonlinear plant: what it achieves, and what it must not depend on."""

import gc
import re
from dataclasses import replace
from functools import cache

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import make_interp_spline

import stefanfast as sf
from stefanfast._integrate.nominal import Nominal
from stefanfast._plant.plant import Plant
from tests.problems import COARSE, PULSE, ring_case, rms, slab

QUICK = COARSE | {"time.end": 0.25, "time.steps": 100, "reference.settle": 0.1}


def closed(reference, index=0):
    return sf.simulate(reference, sf.design(reference, reference.case.controllers[index]))


@pytest.fixture(scope="module", params=["experiment1", "position"])
def loop(request):
    reference = sf.plan(sf.load_case(request.param, QUICK))
    gains = sf.design(reference, reference.case.controllers[1])
    return reference, gains, sf.simulate(reference, gains)


def test_feedback_brings_the_front_back(loop):
    reference, _, run = loop
    assert abs(run.deviation[-1]) < 0.1 * sf.simulate(reference).deviation[-1]
    assert_allclose(
        run.input - run.feedback,
        np.interp(run.t, reference.trajectory.t, reference.trajectory.input[:, 0])[:, None],
        atol=1e-3,
    )


def test_a_design_and_a_run_free_their_plants_without_the_garbage_collector(loop):
    def plants():
        return sum(type(own) is Plant for own in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = plants()
        closed(loop[0], 1)
        assert plants() == before
    finally:
        gc.enable()


@pytest.mark.parametrize("kind", [int, np.float32])
def test_gains_act_by_their_values_whatever_their_type(loop, kind):
    reference, gains, _ = loop
    K = (np.sign(gains.K) * (np.abs(gains.K) > 0.9 * np.abs(gains.K).max())).astype(kind)
    narrow, wide = (sf.simulate(reference, replace(gains, K=own)) for own in (K, K.astype(float)))
    assert wide.feedback.any()
    assert_allclose(narrow.input, wide.input, rtol=1e-12)


def test_an_undisturbed_loop_stays_on_the_reference(loop):
    reference, gains, _ = loop
    case = sf.load_case(reference.case, {"disturbance": []})
    run = sf.simulate(replace(reference, case=case), gains)
    assert np.abs(run.deviation).max() < 1e-6
    assert_allclose(run.t, reference.trajectory.t)


@cache
def quiet(steps, shortest):
    settings = {"time.steps": steps, "time.min_step": shortest, "disturbance": []}
    reference = sf.plan(sf.load_case("position", COARSE | settings))
    return reference, sf.design(reference, "firm")


@pytest.mark.parametrize(
    ("steps", "shortest"), [(10, 0.1), (10, 1e-4), (50, 1e-3), (100, 0.01), (400, 1e-4)]
)
def test_it_does_so_with_steps_of_any_length(steps, shortest):
    assert np.abs(sf.simulate(*quiet(steps, shortest)).deviation).max() < 1e-6


@pytest.mark.parametrize(("steps", "shortest"), [(10, 0.1), (400, 1e-4)])
def test_a_spoiled_interpolation_of_the_reference_would_be_noticed(steps, shortest, monkeypatch):
    def straight(nominal, t, bias):
        history = nominal.history
        return make_interp_spline(history.times, history.states, k=1)(t)

    monkeypatch.setattr(Nominal, "stage", straight)
    assert np.abs(sf.simulate(*quiet(steps, shortest)).deviation).max() > 1e-6


def test_the_feedback_acts_from_the_first_step_on_a_plant_that_differs():
    run = sf.simulate(*quiet(400, 1e-4), actual={"material.solid.conductivity": 7})
    assert (run.feedback[1:-1] > 1e-3).all()


def test_steps_are_short_while_the_feedback_changes_and_long_when_it_is_quiet(loop):
    run = loop[2]
    assert run.step[(run.t > 0.1) & (run.t < 0.12)].mean() < 4e-4
    assert run.step[(run.t > 0.05) & (run.t <= 0.1)] == pytest.approx(2.5e-3)
    assert run.step[1:].min() >= 1e-4


def test_the_cost_is_the_integral_of_outputs_and_effort():
    run = closed(sf.plan(sf.load_case("position", QUICK)))
    integrand = 2 * run.deviation**2 + 1e-4 * run.feedback[:, 0] ** 2
    assert run.cost == pytest.approx(np.trapezoid(integrand, run.t), rel=5e-3)


def test_the_designed_gain_is_better_than_a_stronger_or_a_weaker_one():
    # Once a small, short pulse is over, the cost is that of a linear-quadratic problem.
    pulse = PULSE | {"duration": 1e-4}
    reference = sf.plan(sf.load_case("position", QUICK | {"disturbance": [pulse]}))
    gains = sf.design(reference, reference.case.controllers[0])
    weak, own, strong = (
        sf.simulate(reference, replace(gains, K=factor * gains.K)).cost for factor in (0.7, 1, 1.4)
    )
    assert own < min(weak, strong)


def test_very_strong_feedback_is_stable_with_long_steps():
    reference = sf.plan(sf.load_case("experiment3", QUICK | {"time.min_step": 1e-3}))
    run, free = closed(reference), sf.simulate(reference)
    assert run.step[1:].min() >= 1e-3
    assert rms(run, run.deviation) < 0.5 * rms(free, free.deviation)


def test_inputs_reach_their_bounds_and_never_leave_them():
    reference = sf.plan(sf.load_case("position", QUICK | {"input.heater.bounds": [0.8, 1.3]}))
    run = closed(reference, 1)
    assert run.input.min() == 0.8 and run.input.max() <= 1.3
    assert abs(run.deviation[-1]) < 1e-4


@pytest.mark.parametrize(
    ("pulse", "fault"),
    [
        (
            PULSE | {"temperature": 1.3},
            "solid rises above the melting point, first at t = 0.1.* 0.3 ",
        ),
        ({"on": "top", "start": 0.1, "duration": 0.02, "flux": -60}, "liquid falls below"),
    ],
)
def test_a_phase_on_the_wrong_side_of_the_melting_point_is_a_warning(pulse, fault):
    reference = sf.plan(slab(**COARSE | {"time.end": 0.15, "time.steps": 30}, disturbance=[pulse]))
    (warning,) = sf.simulate(reference).warnings
    assert not reference.trajectory.warnings
    assert re.search(fault, warning)


@pytest.mark.parametrize(
    ("model", "output", "weight"),
    [
        ("interface", {"kind": "interface_shape", "modes": 2}, 1e-6),
        ("temperature", {"kind": "near_interface", "on": "start", "offset": 0.04}, 1e-6),
    ],
)
def test_feedback_on_a_sector_halves_a_pulse_however_the_mesh_is_turned_or_numbered(
    model, output, weight, tmp_path
):
    controller = {"name": "c", "model": model, "weight": weight, "outputs": [output]}
    settings = {"controller": [controller], "disturbance": [PULSE | {"on": "inner"}]}
    case = ring_case("sector", tmp_path, 0.1, **settings | {"time.steps": 50})
    reference = sf.plan(case)
    run, free = closed(reference), sf.simulate(reference)
    assert rms(run, run.deviation) < 0.5 * rms(free, free.deviation)

    mesh = meshio.gmsh.read(case.mesh.file)
    order = np.random.default_rng(0).permutation(len(mesh.points))
    mesh.points, mesh.point_data = (mesh.points[:, [1, 0, 2]] * [-1, 1, 1])[order], {}
    for block in mesh.cells:
        block.data = np.argsort(order)[block.data]
    meshio.gmsh.write(tmp_path / "turned.msh", mesh, fmt_version="2.2")
    other = closed(sf.plan(sf.load_case(case, {"mesh.file": str(tmp_path / "turned.msh")})))
    gap = np.interp(run.t, other.t, other.deviation) - run.deviation
    assert np.abs(gap).max() < 1e-3 * np.abs(run.deviation).max()


def stated_in(model, length=1.0, time=1.0, zero=0.0):
    """One problem, where a metre is `length`, a second is `time` and the melting point `zero`."""
    k, c = 1 / (length * time), length**-3
    sensor = {"kind": "near_interface", "on": "left", "offset": 0.03 * length}
    position = {"kind": "interface_position", "on": "left", "weight": 1 / length}
    return sf.load_case(
        {
            "material": {
                "solid": {"conductivity": 6 * k, "heat_capacity": c},
                "liquid": {"conductivity": 10 * k, "heat_capacity": 2 * c},
                "latent_heat": 10 * c,
                "melting_temperature": zero,
            },
            "mesh": {
                key: value * length
                for key, value in {
                    "width": 0.5,
                    "height": 1,
                    "interface": 0.5,
                    "size": 0.08,
                    "interface_size": 0.05,
                }.items()
            },
            "time": {"end": 0.4 * time, "steps": 40, "min_step": 2e-4 * time},
            "initial": {"temperature": f"2*y/{length} - 1 + {zero}"},
            "boundary": [{"on": "bottom", "temperature": zero - 1}],
            "input": [
                {"name": "u", "on": "top", "kind": "ambient", "heat_transfer": 20 * k / length}
            ],
            "reference": {"interface": f"{length}*(0.5 + 0.05*t/{time})", "settle": 0.1 * time},
            "disturbance": [PULSE | {"start": 0.1 * time, "duration": 0.01 * time}],
            "controller": [
                {
                    "name": "c",
                    "model": model,
                    "weight": 1e-5,
                    "outputs": [position if model == "interface" else sensor],
                }
            ],
        }
    )


@pytest.mark.parametrize("model", ["interface", "temperature"])
def test_other_units_give_the_same_closed_loop(model):
    run = closed(sf.plan(stated_in(model)))
    other = closed(sf.plan(stated_in(model, length=1e3, time=1 / 3600, zero=1687.0)))
    for own, theirs in ((run.deviation, other.deviation / 1e3), (run.feedback, other.feedback)):
        gap = np.interp(run.t, other.t * 3600, theirs.ravel()) - own.ravel()
        assert np.abs(gap).max() < 1e-3 * np.abs(own).max()


@pytest.mark.parametrize(
    "jump",
    [
        {"reference": {"input": {"heater": "where(t > 0.6, 2, 1.2)"}}},
        {
            "reference": {"input": {"heater": 1.2}},
            "boundary.0.temperature": "-1 - 0.3*(t >= 0.613)",
        },
    ],
)
def test_steps_land_on_a_jump_in_a_formula_so_that_it_makes_no_false_feedback(jump):
    settings = COARSE | jump | {"disturbance": [], "time.steps": 100}
    run = closed(sf.plan(sf.load_case("position", settings)))
    assert np.abs(run.t - (0.613 if len(jump) > 1 else 0.6)).min() < 1e-12
    assert np.abs(run.deviation).max() < 1e-5


def test_a_sensor_that_the_front_overtakes_is_a_warning():
    sensor = {"kind": "point", "at": [0.2, 0.55]}
    controller = {"name": "c", "model": "temperature", "weight": 1, "outputs": [sensor]}
    settings = COARSE | {"time.end": 0.3, "time.steps": 30}
    run = closed(sf.plan(slab(0.7, **settings, controller=[controller])))
    stated = float(
        re.match(r"c: from t = (\S+) its sensors lie mostly on the solid", run.warnings[0])[1]
    )
    assert stated == pytest.approx(np.interp(0.55, run.interface, run.t), abs=0.011)
