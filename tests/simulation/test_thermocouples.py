"""The furnace with thermocouples at full size, against its targets and the manual's figures."""

from dataclasses import replace

import numpy as np
import pytest

import stefanfast as sf
from tests.furnace import root_mean_square
from tests.problems import rms
from tests.simulation import thermocouples as furnace
from tests.stated import README, closely, stated, stated_rows

pytestmark = pytest.mark.full

TUTORIAL = "docs/thermocouples.md"
TARGETS = {"eight": 7e-5, "four": 1.4e-4}


def figures_of(mark):
    rows = stated_rows(mark, TUTORIAL)
    return {row[0].strip("`"): [float(cell) for cell in row[2:] if cell != "none"] for row in rows}


@pytest.mark.parametrize(("name", "figures"), figures_of("rough").items())
def test_the_table_for_rough_instruments_and_the_readme_hold(name, figures):
    measured = furnace.row(name, "rough")
    assert measured == pytest.approx(figures, rel=0.1)
    assert not furnace.run(name).warnings
    headline = {
        "uncontrolled": stated(README, "and no control {} mm"),
        "pi": stated(README, "tuned PI loops leave {} mm"),
        "eight": stated(README, "holds a front in bismuth to {} mm"),
    }
    assert 1e3 * measured[0] == pytest.approx(headline[name], rel=0.1)


@pytest.mark.parametrize(("name", "figures"), figures_of("thermocouples").items())
def test_the_table_for_exact_instruments_holds(name, figures):
    measured = [furnace.deviation(name, "exact", right_model=True), *furnace.row(name, "exact")]
    assert measured == pytest.approx(figures, rel=0.1)
    if name in TARGETS:
        assert measured[1] <= TARGETS[name] and 0.5 <= measured[2] <= 1.5
        assert not furnace.run(name, "exact").estimate.warnings


def test_doubts_cost_accuracy_where_the_instruments_are_exact():
    figure = stated(TUTORIAL, "`eight` leaves {} there too")
    assert furnace.row("eight", "thermocouples")[0] == pytest.approx(figure, rel=0.1)


def test_state_feedback_that_waits_for_the_first_disturbance_does_far_worse():
    """An independent implementation gives 2.17e-3 without control, and 4.5e-4 with such a wait."""
    gains = furnace.controller("state", "exact")
    waiting = replace(gains, K=gains.K * (gains.t > 1200)[:, None, None])
    run = sf.simulate(furnace.reference("exact"), waiting)
    assert furnace.deviation("uncontrolled", "exact") == closely(2.17e-3)
    assert rms(run, run.deviation) == closely(4.5e-4)


def test_the_log_of_the_uncontrolled_run_gives_its_front():
    run = furnace.run("uncontrolled")
    estimate = sf.estimate("rough", run.samples)
    miss = root_mean_square(estimate.interface - np.interp(estimate.t, run.t, run.interface))
    figures = stated(TUTORIAL, "it misses by {} rms, while the front strays up to {} from")
    assert [miss, np.abs(run.deviation).max()] == pytest.approx(figures, rel=0.15)
    assert not estimate.warnings


def test_a_log_of_exact_instruments_gives_the_front_within_a_tenth_of_a_millimetre():
    run = furnace.run("uncontrolled", "exact")
    estimate = sf.estimate(furnace.reference("exact").case, run.samples)
    miss = root_mean_square(estimate.interface - np.interp(estimate.t, run.t, run.interface))
    assert miss < 1e-4 and not estimate.warnings


def test_eight_thermocouples_beat_no_control_in_each_of_fifty_furnaces():
    case = sf.load_case("rough", {"actual": furnace.random_plants()})
    result = sf.sweep(case, draws=50, workers=2)
    held, free = (
        np.array([row["rms_deviation"] for row in result.rows if row["run"] == name])
        for name in ("eight", "uncontrolled")
    )
    assert not result.failures and len(held) == 50 and (held < free).all()
    figures = stated(TUTORIAL, "of `eight` is {}, and it is at least {} times better")
    assert [held.max(), (free / held).min()] == pytest.approx(figures, rel=0.15)


@pytest.mark.parametrize(
    ("row", "target"),
    [*zip(stated_rows("boxes", "docs/sensors.md"), (1e-3, 4.2e-4, 3e-4), strict=True)],
)
def test_four_sensors_hold_the_papers_box(row, target):
    deviation = furnace.box_deviation(row[0].strip("`"), float(row[1]))
    assert deviation <= target and deviation == pytest.approx(float(row[2]), rel=0.1)
