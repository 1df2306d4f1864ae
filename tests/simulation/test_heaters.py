"""Heaters with a lag and a rate limit, in the plant, the plan and both kinds of feedback."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stefanfast as sf
from tests.furnace import small
from tests.problems import AT_REST, COARSE, fixed_steps, rms, slab, slopes

QUICK = COARSE | {"time.end": 0.4, "time.steps": 40, "time.min_step": 1e-3}


def fastest(run):
    return np.abs(np.diff(run.input, axis=0) / np.diff(run.t)[:, None]).max()


def test_a_lagging_heater_is_one_that_is_given_the_lagged_command_at_second_order():
    errors = []
    for steps in (20, 40, 80):
        settings = COARSE | AT_REST | fixed_steps(0.2, steps)
        lagging = sf.plan(slab("1.2 + 5*t", **settings, **{"input.heater.lag": 0.05}))
        exact = sf.plan(slab("1.2 + 5*(t - 0.05*(1 - exp(-t/0.05)))", **settings))
        errors.append(abs(lagging.trajectory.interface[-1] - exact.trajectory.interface[-1]))
    assert slopes(errors) == pytest.approx(2, abs=0.3)
    assert_allclose(lagging.trajectory.input[:, 0], 1.2 + 5 * lagging.trajectory.t)


def test_the_plan_leads_a_lag_and_keeps_to_a_rate():
    settings = QUICK | AT_REST | {"reference": {"interface": "0.5 + 0.01*sin(8*t)**2"}}
    free, slow, limited = (
        sf.plan(slab(**settings | changes)).trajectory
        for changes in ({}, {"input.heater.lag": 0.05}, {"input.heater.rate": 0.5})
    )
    settled = free.t > 0.1
    assert np.abs(slow.deviation[settled]).max() < 1e-4
    # lag a' + a is the command that makes the heater follow the free plan a.
    led = free.input[:, 0] + 0.05 * np.gradient(free.input[:, 0], free.t)
    inside = settled & (free.t < 0.3)
    assert_allclose(slow.input[inside, 0], led[inside], atol=0.05 * np.ptp(led[inside]))
    assert fastest(free) > 1 and 0.499 < fastest(limited) <= 0.5 * (1 + 1e-9)


@pytest.mark.parametrize("given", ["1 + 3*t", "where(t < 0.123, 1, 1.001)"])
def test_a_given_input_that_is_too_fast_is_refused(given):
    with pytest.raises(sf.InputError, match=r"reference.input.heater: .* faster than the rate 2"):
        sf.plan(slab(given, **QUICK, **{"input.heater.rate": 2}))


@pytest.mark.parametrize("name", ["position", pytest.param("experiment1", marks=pytest.mark.full)])
def test_state_feedback_allows_for_a_lag(name):
    plain = sf.plan(sf.load_case(name, QUICK))
    reference = sf.plan(sf.load_case(plain.case, {"input.heater.lag": 0.05}))
    aware, unaware = (sf.design(own, plain.case.controllers[0]) for own in (reference, plain))
    assert aware.K_heaters.shape == (41, 1, 1) and unaware.K_heaters is None
    assert sf.simulate(reference, aware).cost < 0.9 * sf.simulate(reference, unaware).cost
    calm = {f"disturbance.{index}.temperature": 0 for index in range(3)}
    assert np.abs(sf.simulate(reference, aware, actual=calm).deviation).max() < 1e-5
    # The plant may have a lag that the model lacks, or lack one that it has.
    for own, gains, lag in ((plain, unaware, 0.005), (reference, aware, 0)):
        run, free = (sf.simulate(own, g, actual={"input.heater.lag": lag}) for g in (gains, None))
        assert rms(run, run.deviation) < rms(free, free.deviation)


@pytest.mark.full
def test_state_feedback_keeps_to_a_rate_and_does_not_oscillate():
    changes = COARSE | {"time.steps": 50, "input.heater.rate": 10, "input.heater.lag": 0.01}
    reference = sf.plan(sf.load_case("position", changes))
    run, free = sf.simulate(reference, sf.design(reference, "firm")), sf.simulate(reference)
    assert fastest(run) == pytest.approx(10)
    assert rms(run, run.deviation) < 0.6 * rms(free, free.deviation)


def test_feedback_from_sensors_keeps_to_a_rate_with_heaters_and_sensors_that_lag():
    changes = {f"input.{i}.{key}": v for i in range(3) for key, v in (("rate", 0.05), ("lag", 60))}
    reference = sf.plan(small(**changes, **{f"sensor.{i}.lag": 30 for i in range(8)}))
    run, free = sf.simulate(reference, sf.design(reference, "eight")), sf.simulate(reference)
    assert fastest(run) == pytest.approx(0.05)
    assert np.abs(np.diff(run.samples.input, axis=0)).max() <= 0.05 * 60 + 1e-9
    assert rms(run, run.deviation) < 0.3 * rms(free, free.deviation) and not run.warnings
