"""The furnace's own PI loops, against an ordinary differential equation and steady states."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import stefanfast as sf
from tests.differences import predicted_and_true_front
from tests.looped import CONTROLLERS, box, loop, looped, looped_reference

GAIN, RESET, MOST, LOSS = 8.0, 0.3, 2.5, 1.0


def setpoint(t):
    return np.where(t < 2, 2.5, 1.5)


def lumped(heater_lag, sensor_lag):
    """A heater of capacity 1 that conducts far better than it loses heat, beside an idle melt."""
    idle = {"conductivity": 1e-9, "heat_capacity": 1e-9}
    keys = {"gain": GAIN, "integral_time": RESET, "power": [0, MOST], "lag": heater_lag}
    return {
        "material": {"solid": idle, "liquid": idle, "latent_heat": 1e-9, "melting_temperature": -5},
        "mesh": {"size": 1},
        "region": [
            {"name": "charge", "outline": box(0, 0, 1, 1)},
            {"name": "coil", "outline": box(1, 0, 2, 1), "conductivity": 1e5, "heat_capacity": 1},
        ],
        "part": [{"name": "side", "path": [[2, 0], [2, 1]]}],
        "time": {"end": 4, "steps": 400},
        "initial": {"phase": "liquid", "temperature": 0.5},
        "boundary": [{"on": "side", "heat_transfer": LOSS, "ambient": 0}],
        "input": [loop("coil", **keys)],
        "reference": {"input": {"coil": "where(t < 2, 2.5, 1.5)"}},
        "sensor": [
            {"name": "coil", "at": [1.5, 0.5], "noise": 0, "offset": 0.2, "lag": sensor_lag}
        ],
    }


@pytest.mark.parametrize(("heater_lag", "sensor_lag"), [(0, 0), (0.05, 0.03)])
def test_a_lumped_heater_follows_the_textbook_loop_into_both_limits(heater_lag, sensor_lag):
    def rates(t, state):
        theta, shown, integral, lagged, _ = state
        miss = setpoint(t) - 0.2 - (shown if sensor_lag else theta)
        asked = GAIN * miss + integral
        given = np.clip(asked, 0, MOST)
        power = lagged if heater_lag else given
        winding = (GAIN * miss + given - asked) / RESET
        lags = (theta - shown) / (sensor_lag or 1), (given - lagged) / (heater_lag or 1)
        return power - LOSS * theta, lags[0], winding, lags[1], power

    run = sf.plan(lumped(heater_lag, sensor_lag)).trajectory
    start = [0.5, 0.5, 0.5 * LOSS, 0.5 * LOSS, 0]
    exact = solve_ivp(rates, (0, 4), start, t_eval=run.t, rtol=1e-8, atol=1e-10, max_step=0.01).y
    assert_allclose(run.enthalpy, exact[0] - 0.5, atol=1e-3)
    assert_allclose(run.heat_in, run.enthalpy, atol=1e-6)
    assert_allclose(np.cumsum(run.power["coil"] * run.step), exact[4], atol=2e-3)
    assert run.power["coil"].min() == pytest.approx(0, abs=0.02)
    assert run.power["coil"].max() == pytest.approx(MOST)
    most, least = run.warnings
    assert "the loop 'coil' is saturated at its most power" in most
    assert "at its least power" in least and "between t = 2 and" in least


def at_rest(changes):
    held = {"reference.input": {"low": -0.1, "top": 0.8}, "time.steps": 4, "time.min_step": 0.25}
    return sf.plan(looped(held | changes)).trajectory


def test_a_steady_start_reads_its_setpoints_and_is_that_of_the_same_powers():
    run = at_rest({"sensor.top.offset": 0.05})
    assert_allclose(run.samples.noiseless[:, :2], [[-0.1, 0.8]] * len(run.samples.t), atol=1e-5)
    assert np.ptp(run.interface) < 1e-5 and not run.warnings
    powers = {name: float(values[0]) for name, values in run.power.items()}
    heaters = [{"name": name, "kind": "power", "region": name} for name in powers]
    by_power = at_rest({"input": heaters, "reference.input": powers})
    assert by_power.interface[0] == pytest.approx(run.interface[0], abs=2e-4)


@pytest.mark.parametrize("gain", [3, 300])
def test_a_steady_start_rests_at_the_limit_of_a_loop_that_cannot_reach_its_setpoint(gain):
    run = at_rest({"input.top.power": [0, 1], "input.top.gain": gain, "input.low.gain": gain})
    assert_allclose(run.power["top"], 1)
    low, top = run.samples.noiseless[:, :2].T
    assert_allclose(low, -0.1, atol=1e-6)
    assert np.ptp(top) < 1e-6 and top[0] < 0.7
    (warning,) = run.warnings
    assert "'top' is saturated at its most power for 100.0% of the run" in warning
    assert f"up to {0.8 - top[0]:.3g} below" in warning


def test_a_plan_in_setpoints_keeps_a_steady_start_within_the_power_and_follows_the_front():
    wanted = {"reference": {"interface": "0.2 + 0.15*t^2", "tolerance": 0.03, "smoothing": 100}}
    free = sf.plan(looped(wanted)).trajectory
    assert not free.warnings and free.link.max() > 0
    assert np.abs(free.interface - 0.2 - 0.15 * free.t**2).max() < 0.01
    assert_allclose(free.samples.noiseless[0, :2], free.input[0], atol=1e-6)

    most = 0.8 * free.power["top"][0]
    short = {"input.top.power": [0, most], "time.end": 0.1, "time.steps": 4}
    weak = sf.plan(looped(wanted | short)).trajectory
    assert weak.power["top"][0] == pytest.approx(most, rel=1e-4)
    assert weak.interface[0] == pytest.approx(0.2, abs=0.01)


@pytest.mark.full
def test_a_plan_that_would_need_more_power_rests_just_short_of_it_and_says_so():
    wanted = {"reference": {"interface": "0.2 - 0.1*t^2"}, "time.steps": 20}
    free = sf.plan(looped(wanted | {"reference.tolerance": 0.05})).trajectory
    name = max(free.power, key=lambda name: np.ptp(free.power[name]))
    most = (free.power[name][0] + free.power[name].max()) / 2
    weak = sf.plan(looped(wanted | {f"input.{name}.power": [0, most]})).trajectory
    assert 0.95 * most < weak.power[name].max() < most
    assert any(f"{name!r} all but saturated at its most power" in text for text in weak.warnings)
    assert not any("is saturated" in text for text in weak.warnings + free.warnings)


@pytest.mark.parametrize(
    ("at", "size"),
    [([0.23, 0.14], 0.02), pytest.param([0.19, 0.19], 0.01, marks=pytest.mark.full)],
    ids=["in the wall", "in the front's way"],
)
def test_the_interface_model_matches_differences_of_the_plant_within_a_per_cent(at, size):
    changes = {"controller": CONTROLLERS[:1], "mesh.remesh_at": [0.5], "sensor.low.at": at}
    case = looped(changes | {"mesh.size": 1.5 * size, "mesh.interface_size": size})
    predicted, true = predicted_and_true_front(case, "low", "-0.1 - 0.2*t", "sin(2*t)^2")
    assert_allclose(predicted, true, atol=0.01 * np.abs(true).max())


def simulated(changes):
    reference = looped_reference()
    return sf.simulate(replace(reference, case=sf.load_case(reference.case, changes)))


def test_a_loop_reads_the_actual_instrument():
    plain = looped_reference().trajectory
    high = simulated({"actual": {"sensor.top.offset": 0.1}})
    lowered = sf.plan(looped({"reference.input.top": "0.7 - 0.3*t"})).trajectory
    assert_allclose(np.interp(lowered.t, high.t, high.interface), lowered.interface, atol=1e-3)
    assert_allclose(high.samples.noiseless[:, 1], plain.samples.noiseless[:, 1], atol=2e-3)
    for key, value in {"sensor.top.at": [0.23, 0.4], "sensor.top.lag": 0.05}.items():
        assert np.abs(simulated({"actual": {key: value}}).deviation).max() > 1e-3
    assert np.abs(simulated({"actual": {"sensor.lid.offset": 0.1}}).deviation).max() < 1e-6


def test_a_plant_that_starts_as_planned_drifts_to_where_its_own_steady_state_began():
    held = {"reference.input": {"low": -0.1, "top": 0.8}, "time.end": 2, "time.steps": 10}
    lying = held | {"actual": {"sensor.top.offset": 0.05}}
    own = sf.simulate(sf.plan(looped(lying)))
    seeded = sf.simulate(sf.plan(looped(lying | {"initial.as_planned": True})))
    assert seeded.deviation[0] == 0 and abs(own.deviation[0]) > 1e-3
    assert seeded.deviation[-1] == pytest.approx(own.deviation[0], rel=0.01)


def faulty(**fault):
    run = simulated({"fault": [{"start": 0.31, "duration": 0.3} | fault]})
    assert np.abs(run.deviation[run.t <= 0.31]).max() < 1e-4
    return run


@pytest.mark.parametrize(
    "fault", [{"sensor": "top", "kind": "open"}, {"input": "top", "kind": "dead"}]
)
def test_an_open_sensor_and_a_dead_heater_cut_the_power(fault):
    run = faulty(duration=0.05, **fault)
    during = (run.t > 0.34) & (run.t <= 0.36)
    assert during.any() and run.power["top"][during].max() < 0.05 * run.power["top"][0]
    assert run.samples.noiseless[-1, 1] == pytest.approx(0.5, abs=0.02)


def test_a_loop_believes_a_sensor_that_lies():
    planned = looped_reference().trajectory.samples
    row = planned.t.searchsorted(0.6 - 1e-9)
    for kind in ("offset", "drift"):
        run = faulty(sensor="top", kind=kind, amount=0.1)
        assert planned.noiseless[row, 1] - run.samples.noiseless[row, 1] == pytest.approx(0.1, 0.2)
    # The setpoint falls, and a stuck reading does not.
    run = faulty(sensor="top", kind="stuck")
    assert run.samples.noiseless[row, 1] < planned.noiseless[row, 1] - 0.2
    run = faulty(sensor="lid", kind="swapped", **{"with": "top"})
    assert run.samples.noiseless[row, 3] == pytest.approx(planned.noiseless[row, 1], abs=0.02)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"input.top.sensor": "tpo"}, "input.top.sensor: there is no sensor 'tpo'"),
        ({"input.top.sensor": "LOW"}, "input.top.sensor: the loop 'low' has the sensor 'LOW' too"),
        ({"input.top.region": "low"}, "input.top.region: the loop 'low' has the region 'low' too"),
        ({"input.top.region": "charge"}, "input.top.region: 'charge' is no region that does not"),
        ({"initial": {"temperature": 0, "as_planned": True}}, "initial.as_planned: goes only with"),
        ({"input.top.gain": -1}, "input.top.gain: must be positive"),
        ({"input.top.integral_time": 0}, "input.top.integral_time: must be positive"),
        ({"input.top.power": [5, 1]}, "input.top.power: must be .low, high. with low < high"),
        ({"input.top.kind": "power"}, 'input.top.sensor: goes only with kind = "setpoint"'),
        ({"input.1": {"name": "top", "kind": "setpoint", "region": "top"}}, "sensor: is missing"),
        ({"sensor.top.at": [0.5, 0.5]}, "sensor.top.at: .0.5, 0.5. lies outside the mesh"),
        ({"sensor.low.at": [0.23, 0]}, "input.low.sensor: 'low' lies on a fixed temperature"),
        ({"actual": {"input.top.sensor": "lid"}}, "cannot differ in the plant: to wire a loop"),
    ],
)
def test_a_bad_loop_is_refused_with_its_key(changes, message):
    with pytest.raises(sf.InputError, match=message):
        sf.plan(looped(changes))
