"""The matrices that users get, and designs of their own on them."""

import re

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stefanfast as sf
from stefanfast.riccati import LinearSystem, solve_dre
from tests.problems import AT_REST, PULSE, fixed_steps, slab

ROUGH = {"mesh.size": 0.15, "mesh.interface_size": 0.1}
OUTPUTS = {
    "interface": {"kind": "interface_position", "on": "left"},
    "temperature": {"kind": "near_interface", "on": "left", "offset": 0.1},
}


def steady(model, end=1.0, **changes):
    controller = {"name": "c", "model": model, "weight": 1e-4, "outputs": [OUTPUTS[model]]}
    settings = ROUGH | AT_REST | fixed_steps(end, 40) | {"controller": [controller]}
    return sf.plan(slab(**settings | changes))


def whole(gains):
    return gains.K if gains.K_heaters is None else np.concatenate([gains.K, gains.K_heaters], 2)


# The temperature model's front states decay over the horizon, so no horizon is long for them.
@pytest.mark.parametrize("lag", [0, 0.05])
@pytest.mark.parametrize("model", OUTPUTS)
def test_python_controls_lqr_agrees_with_our_gain_far_from_the_end(model, lag):
    reference = steady(model, 4.0, **{"input.heater.lag": lag})
    linear, ours = sf.linearize(reference), whole(sf.design(reference))[0]
    system = linear.to_control(0.0)
    theirs = control.lqr(system, system.C.T @ system.C, linear.weight)[0]
    lasting = np.zeros(ours.shape[1], dtype=bool)
    if model == "temperature":
        lasting = np.isclose(linear.places[: len(lasting), 1], 0.5)
    assert_allclose(ours[:, ~lasting], theirs[:, ~lasting], atol=1e-4 * np.abs(theirs).max())


@pytest.mark.parametrize("model", OUTPUTS)
def test_the_states_are_described_and_pymor_gets_the_same_system(model):
    reference = steady(model, **{"input.heater.lag": 0.05})
    linear, gains = sf.linearize(reference, "c"), sf.design(reference)
    E, A, B, C = linear.at(0.3)
    size, field = len(linear.kinds), len(gains.nodes)
    assert isinstance(linear, LinearSystem)
    assert E.shape == A.shape == (size, size) and (B.shape, C.shape) == ((size, 1), (1, size))
    assert linear.kinds[: field + 1] == (*gains.kinds, "heater")
    assert set(linear.kinds[field + 1 :]) == ({"velocity"} if model == "temperature" else set())
    assert_array_equal(linear.nodes[:field], gains.nodes)
    assert_array_equal(linear.places[:field], reference.trajectory.frames.points[0][gains.nodes])
    response = linear.to_pymor(0.3).transfer_function.eval_tf(2j)
    assert response[0, 0] == pytest.approx(linear.to_control(0.3)(2j))


def test_the_static_gain_is_that_of_the_steady_front():
    # 6 / height = 10 u, so the height changes by -0.6 / u² for a unit of u.
    assert sf.linearize(steady("interface")).to_control(0).dcgain() == pytest.approx(-0.6 / 1.2**2)


def test_a_design_on_the_matrices_runs_on_the_plant():
    reference = steady("interface", disturbance=[PULSE])
    linear = sf.linearize(reference)
    K = solve_dre(linear, linear.t, weight=linear.weight, tolerance=1e-6).gains
    own, ours = (sf.simulate(reference, g) for g in (linear.to_gains(K), sf.design(reference)))
    assert own.name == "own" and own.cost == pytest.approx(ours.cost, rel=1e-3)
    assert_array_equal(linear.to_gains(K[0]).K, linear.to_gains(lambda t: K[0]).K)
    with pytest.raises(sf.InputError, match="K is shaped"):
        linear.to_gains(K[0, :, 1:])
    with pytest.raises(sf.InputError, match=r"from 0 to time.end = 1, not 1.5"):
        linear.at(1.5)


@pytest.mark.parametrize("model", OUTPUTS)
def test_a_controller_may_choose_newton_adi(model):
    reference = steady(model, 0.2, **{"time": {"end": 0.2, "steps": 8}})
    other = sf.load_case(reference.case, {"controller.c.method": "newton-adi"}).controllers[0]
    K, theirs = sf.design(reference).K, sf.design(reference, other).K
    assert_allclose(theirs, K, atol=2e-4 * np.abs(K).max())


def test_a_sensor_that_runs_off_its_wall_is_a_warning():
    output = {"kind": "near_interface", "on": "left", "offset": 0.4}
    controller = {"name": "c", "model": "interface", "weight": 1, "outputs": [output]}
    reference = sf.plan(slab(0.3, **ROUGH | fixed_steps(0.4, 40), controller=[controller]))
    run = sf.simulate(reference, sf.design(reference))
    stated = float(re.match(r"c: from t = (\S+) .* beyond the end of the wall", run.warnings[0])[1])
    assert stated == pytest.approx(np.interp(0.6, run.interface, run.t), abs=0.011)


def test_a_front_that_leaves_an_outputs_x_is_a_warning():
    output = {"kind": "interface_position", "x": 0.0255}
    changes = {"controller.0.outputs": [output], "time.steps": 10, "time.end": 600}
    changes |= {"reference": {"interface": "0.02 - 0.005*t/600"}, "disturbance": []}
    gains = sf.design(sf.plan(sf.load_case("crucible", changes)))
    assert "the front has no height over x = 0.0255" in gains.warnings[0]
