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
ROWS = {row[0].strip("`"): row[2:] for row in stated_rows("thermocouples", TUTORIAL)}
TARGETS = {"eight": 7e-5, "four": 1.4e-4}


@pytest.mark.parametrize("name", ROWS)
def test_the_tutorials_table_and_the_readme_hold(name):
    measured = furnace.row(name)
    assert measured == pytest.approx([float(c) for c in ROWS[name] if c != "none"], rel=0.1)
    assert not furnace.run(name).warnings
    if name in TARGETS:
        assert measured[1] <= TARGETS[name] and 0.5 <= measured[2] <= 1.5
    headline = {
        "uncontrolled": stated(README, "Without control the front is {} mm off"),
        "pi": stated(README, "with tuned PI loops {} mm"),
        "eight": stated(README, "stefanfast holds it to {} mm"),
    }
    if name in headline:
        assert 1e3 * measured[1] == pytest.approx(headline[name], rel=0.1)


def test_state_feedback_that_waits_for_the_first_disturbance_does_far_worse():
    """An independent implementation gives 2.17e-3 without control, and 4.5e-4 with such a wait."""
    gains = furnace.controller("state")
    waiting = replace(gains, K=gains.K * (gains.t > 1200)[:, None, None])
    run = sf.simulate(furnace.reference(), waiting)
    assert furnace.deviation("uncontrolled") == closely(2.17e-3)
    assert rms(run, run.deviation) == closely(4.5e-4)


def test_the_log_of_the_uncontrolled_run_gives_its_front():
    run = furnace.run("uncontrolled")
    estimate = sf.estimate("thermocouples", run.samples)
    miss = root_mean_square(estimate.interface - np.interp(estimate.t, run.t, run.interface))
    figures = stated(TUTORIAL, "it misses by {} rms, while the front strays up to {} from")
    assert [miss, np.abs(run.deviation).max()] == pytest.approx(figures, rel=0.15)
    assert miss < 1e-4 and not estimate.warnings


def test_eight_thermocouples_beat_no_control_in_each_of_fifty_furnaces():
    changes = {"actual": furnace.random_plants(), "controller.state": None, "controller.four": None}
    result = sf.sweep(sf.load_case("thermocouples", changes), draws=50, workers=2)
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
