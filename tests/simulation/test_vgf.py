"""The built-in growth of gallium arsenide, as its tutorial states it."""

from functools import cache

import numpy as np
import pytest

import stefanfast as sf
from tests.problems import heat_gap, rms
from tests.stated import numbers, stated, stated_rows

pytestmark = pytest.mark.full


@cache
def result():
    return sf.run("vgf")


def test_thermocouples_leave_a_tenth_of_the_deviation_in_a_furnace_that_is_not_the_model():
    runs = result().runs
    reference, held = runs["reference"], runs["thermocouples"]
    assert np.abs(reference.interface - 0.02 - 0.003 * reference.t / 3600).max() < 0.008
    assert reference.interface[-1] == pytest.approx(0.9 * 0.25, abs=0.005)
    assert (80 / 3600 * held.step[1:] + 1e-9 >= np.abs(np.diff(held.input, axis=0)).T).all()
    left = {name: 1e3 * rms(run, run.deviation) for name, run in runs.items()}
    assert left["thermocouples"] <= 0.1 * left["uncontrolled"]
    for name, figure, *_ in stated_rows("results", "docs/vgf.md"):
        least, most = np.array(numbers(figure))[[0, -1]]
        assert least / 1.3 <= left[name.strip("`")] <= 1.3 * most


def test_offsets_within_one_and_a_half_kelvin_leave_at_most_two_millimetres():
    case, gains = result().case, result().gains["thermocouples"]
    offsets = {f"sensor.{sensor.name}.offset": {"uniform": [-1.5, 1.5]} for sensor in case.sensors}
    for draw in range(3):
        run = sf.simulate(result().reference, gains, draw=draw, actual=case.actual | offsets)
        assert rms(run, run.deviation) <= 2e-3 and run.estimate.doubt.max() < 0.5


def test_the_heat_balances():
    assert heat_gap(result()) < 1e-3


def test_the_gradient_and_the_hottest_point_each_hold_the_plan_back_for_a_tenth_of_it():
    plan = result().reference.trajectory
    assert not plan.warnings
    for limit in plan.limits[:2]:
        assert np.diff(limit.binding).sum() >= 0.1 * plan.t[-1]
    assert [limit.excess for limit in plan.limits] == [0] * 4
    assert plan.growth_rate.min() > -5e-3 * np.ptp(plan.growth_rate)


def test_with_rough_instruments_the_closed_loop_keeps_its_limits():
    case, gains = result().case, result().gains["thermocouples"]
    rough = dict(case.actual)
    for sensor in case.sensors:
        rough[f"sensor.{sensor.name}.offset"] = {"uniform": [-1.5, 1.5]}
        for axis, place in enumerate(sensor.at):
            rough[f"sensor.{sensor.name}.at.{axis}"] = {"uniform": [place - 5e-4, place + 5e-4]}
    runs = (sf.simulate(result().reference, gains, draw=draw, actual=rough) for draw in range(20))
    kept = sum(not any(limit.excess for limit in run.limits) for run in runs)
    assert kept >= 18
    assert kept >= stated("docs/vgf.md", "keeps all four limits in {} of 20 draws") - 1
