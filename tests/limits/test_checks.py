"""Every run is checked against the limits, and limits that cannot hold are refused at once."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import stefanfast as sf
from stefanfast._setup import check, first_mesh
from tests.problems import AT_REST, PULSE, slab
from tests.small import skip_drawing

TINY = AT_REST | {"mesh.size": 0.15, "mesh.interface_size": 0.1, "time.end": 0.3, "time.steps": 30}
LIMITS = [
    {"name": "=up/down", "quantity": "growth_rate", "min": -0.05, "max": 10},
    {"quantity": "temperature", "at": [0.1, 0.9], "max": "1 + t"},
    {"quantity": "temperature", "on": "bottom", "max": -0.5},
]


def disturbed():
    return slab(**TINY | {"limit": LIMITS, "disturbance": [PULSE]})


def test_a_run_gives_its_worst_excess_and_stores_it(tmp_path, monkeypatch):
    skip_drawing(monkeypatch)
    result = sf.run(disturbed(), tmp_path)
    run = result.runs["uncontrolled"]
    limits = json.loads((tmp_path / "summary.json").read_text())["limits"]
    found = limits["uncontrolled"]
    assert found["=up/down"]["excess"] == pytest.approx(-0.05 - run.growth_rate.min())
    assert found["=up/down"]["time"] == run.t[run.growth_rate.argmin()]
    assert found["temperature.2"]["excess"] == pytest.approx(-1 + 0.8 + 0.5)
    assert [entry["held"] for entry in found.values()] == [False, True, False]
    assert all(entry["held"] and not entry["excess"] for entry in limits["reference"].values())
    assert "uncontrolled: the limit 'temperature.2' is broken by 0.3, above" in run.warnings[-1]
    stored = sf.load_result(tmp_path).runs["uncontrolled"]
    for mine, theirs in zip(run.limits, stored.limits, strict=True):
        for key, value in vars(mine).items():
            assert_array_equal(getattr(theirs, key), value)


@pytest.mark.full
def test_a_sweep_has_each_excess_when_it_is_resumed_too(tmp_path, monkeypatch):
    skip_drawing(monkeypatch)
    vary = {"disturbance.0.temperature": [0.2, 0.8]}
    for _ in range(2):
        rows = sf.sweep(disturbed(), tmp_path, vary=vary, workers=1).rows
        excesses = [row["excess.temperature.2"] for row in rows if row["run"] == "uncontrolled"]
        assert excesses == pytest.approx([0, 0.3])
        assert max(row["excess.=up/down"] for row in rows) > 0


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ([{"quantity": "hottest"}], r"limit\.0: needs min, max or both"),
        ([{"quantity": "gradient", "min": 1}], r"limit\.0\.quantity: .*gradient_solid"),
        ([{"quantity": "hottest", "max": "x"}], r"limit\.0\.max: .*only on t"),
        ([{"quantity": "hottest", "max": 1, "on": "top"}], r"limit\.0\.on: goes only with"),
        ([{"quantity": "temperature", "max": 1}], "exactly one of at, on, region"),
        ([{"quantity": "temperature", "max": 1, "on": "lid"}], "no boundary part 'lid'"),
        ([{"quantity": "temperature", "max": 1, "at": [3, 0]}], r"limit\.0\.at: .*outside"),
        ([{"quantity": "temperature", "max": 1, "region": "wall"}], "no region 'wall'"),
        ([{"quantity": "hottest", "max": 1, "start": 2}], r"limit\.0\.start: lies after"),
        ([{"quantity": "fastest", "max": 1}], r"limit\.0\.quantity: the melt does not flow"),
        ([{"name": n, "quantity": "hottest", "max": 1} for n in "aA"], "same name"),
        ([{"quantity": "hottest", "max": 0.5}], r"limit\.0\.max: .*breaks 'hottest' by 0\.1:"),
        ([{"quantity": "gradient_liquid", "min": 1.5}], "breaks 'gradient_liquid' by 0.3"),
        ([{"quantity": "growth_rate", "min": 0.1}], "initial state already breaks 'growth_rate'"),
        (
            [{"quantity": "hottest", "max": 1}, {"quantity": "coldest", "min": "-2 + 20*t"}],
            r"limit\.1\.min: it contradicts limit\.0\.max: at t = 0\.3 .* least excess is 1\.5",
        ),
    ],
)
def test_a_bad_limit_is_named_before_any_work(limits, message):
    with pytest.raises(sf.InputError, match=f"experiment1: .*{message}"):
        case = slab(**TINY | {"limit": limits})
        check(case, first_mesh(case))


def test_a_limit_on_the_front_waits_for_one():
    start = {"initial": {"phase": "solid", "temperature": -1}, "mesh.interface": None}
    limit = {"limit": [{"quantity": "gradient_liquid", "min": 1}]}
    (found,) = sf.plan(slab(0, **TINY | start | limit)).trajectory.limits
    assert found.held
    assert np.isnan(found.value).all()
