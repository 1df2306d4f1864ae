"""A controller under each single fault."""

import csv
from functools import cache

import numpy as np
import pytest

import stefanfast as sf
from stefanfast import _control, _planning, _simulation
from stefanfast._case import to_toml
from stefanfast._cli import main
from stefanfast._store.summary import run_metrics
from stefanfast._workflow.executors import side_by_side
from stefanfast._workflow.trials import trials_of
from tests.furnace import changed, small
from tests.small import HOSTILE_INPUT, sensing_case, small_case, snapshot

PAIR = {"controller.pair.sensors": ["low", HOSTILE_INPUT], "time.steps": 5, "time.min_step": 0.04}


@cache
def rehearsed():
    return sf.rehearse(sensing_case(PAIR))


def row(rehearsal, fault, on=None):
    (found,) = (r for r in rehearsal.rows if r["fault"] == fault and on in (None, r["on"]))
    return found


def test_every_sensor_in_use_and_every_input_gets_its_faults():
    each = [
        (kind, name)
        for kind in ("stuck", "open", "offset", "drift")
        for name in ("low", HOSTILE_INPUT)
    ]
    assert [(r["fault"], r["on"]) for r in rehearsed().rows] == [
        ("uncontrolled", None),
        ("none", None),
        *each,
        ("swapped", f"low {HOSTILE_INPUT}"),
        ("dead", "heater"),
        ("manual", "heater"),
        ("restart", None),
    ]


def test_a_row_is_the_run_that_the_same_fault_in_the_case_gives():
    reference = sf.plan(sensing_case(PAIR))
    gains = sf.design(reference, "pair")

    def rms(*gains, **fault):
        run = sf.simulate(changed(reference, {"fault": [fault] if fault else []}), *gains)
        return run_metrics(run)["rms_deviation"]

    jump = row(rehearsed(), "offset", "low")
    expected = rms(gains, sensor="low", kind="offset", start=0.14, amount=jump["amount"])
    assert jump["rms_deviation"] == pytest.approx(expected, rel=1e-6)
    assert jump["ratio"] == pytest.approx(expected / rms(), rel=1e-6)
    dead = rms(input="heater", kind="dead", start=0.14)
    assert row(rehearsed(), "dead")["uncontrolled"] == pytest.approx(dead, rel=1e-6)


def test_a_missing_reading_is_named_at_once():
    missing = row(rehearsed(), "open", "low")
    assert missing["named"] is True
    assert missing["named_at"] == pytest.approx(missing["start"])
    assert "low" not in (missing["others_named"] or "").split()
    assert row(rehearsed(), "none")["named"] is None


def test_a_restart_changes_the_run_from_half_time_on():
    rehearsal = rehearsed()
    difference = np.abs(rehearsal.deviation[-1] - rehearsal.deviation[1])
    assert difference[rehearsal.t < 0.2].max() < 1e-9 < 1e-6 < difference.max()


def test_the_faults_of_the_furnace_are_about_20_and_5_kelvin_from_a_third_on():
    case = small()
    trials = list(trials_of(case, case.controllers[0], end=7200, temperature_range=68.3))
    faults = {trial.kind: trial.faults[0] for trial in trials if trial.faults}
    assert (faults["offset"].amount, faults["drift"].amount) == (-20, 5.1)
    assert {fault.start for fault in faults.values()} == {2400}
    assert faults["manual"].duration == 900


@pytest.mark.parametrize(
    ("case", "run", "message"),
    [
        (sensing_case, "front", "controller.front.feedback: .* = \"sensors\", or name 'pair'"),
        (sensing_case, "pear", "there is no controller 'pear'. Did you mean 'pair'"),
        (sensing_case, 3, "run must be the name of a controller"),
        (small_case, "front", r'needs a \[\[controller\]\] with feedback = "sensors"'),
    ],
)
def test_a_run_without_feedback_from_sensors_is_refused_with_the_remedy(case, run, message):
    with pytest.raises(sf.InputError, match=message):
        sf.rehearse(case(), run)


def test_a_users_file_is_never_overwritten(tmp_path):
    (tmp_path / "rehearsal.csv").write_text("mine")
    before = snapshot(tmp_path)
    with pytest.raises(sf.InputError, match=r"rehearsal\.csv is in the way"):
        sf.rehearse(sensing_case(), "pair", tmp_path)
    assert snapshot(tmp_path) == before


@pytest.mark.full
def test_the_command_plans_once_and_records_a_run_that_fails(tmp_path, monkeypatch, capsys):
    calls = []

    def count(module, name):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, **k: calls.append(name) or function(*a, **k))

    def simulate(reference, gains, sound=_simulation.simulate, **options):
        if any(fault.kind == "swapped" for fault in reference.case.faults):
            raise sf.ComputationError("pair: at t = 0.3 the mesh folds")
        return sound(reference, gains, **options)

    count(_planning, "plan")
    count(_control, "design")
    monkeypatch.setattr(_simulation, "simulate", simulate)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.toml").write_text(to_toml(sensing_case(PAIR)), encoding="utf-8")
    with pytest.raises(SystemExit) as stop:
        main(["rehearse", "small.toml", "PAIR"])
    out, err = capsys.readouterr()
    assert stop.value.code == 0 and calls == ["plan", "design"]
    assert "faults: 100%" in err and "the mesh folds" in err and "Of 13 runs, 1 failed." in out

    folder = tmp_path / "results/small-pair-rehearsal"
    with (folder / "rehearsal.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [r["failure"] for r in rows if not r["rms_deviation"]] == ["at t = 0.3 the mesh folds"]
    assert rows[3]["on"] == "'" + HOSTILE_INPUT
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script>hacked" not in page and "&lt;script&gt;hacked" in page


@pytest.mark.full
def test_processes_give_the_rows_that_threads_do(monkeypatch):
    expected = [r["rms_deviation"] for r in rehearsed().rows]
    monkeypatch.setattr(side_by_side, "LONG", 0)
    found = [r["rms_deviation"] for r in sf.rehearse(sensing_case(PAIR)).rows]
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.full
def test_what_a_case_does_not_allow_is_left_out_with_a_warning(tmp_path):
    changes = {"actual": {}, "disturbance": [], "input.heater.bounds": None}
    changes["fault"] = [{"sensor": "low", "kind": "open", "start": 0}]
    rehearsal = sf.rehearse(sensing_case(PAIR | changes), "pair", tmp_path)
    assert {r["ratio"] for r in rehearsal.rows} == {None}
    assert "dead" not in {r["fault"] for r in rehearsal.rows}
    assert row(rehearsal, "none")["others_named"] is None
    for words in ("own faults are left out", "no ratios", "not rehearsed as dead"):
        assert words in " ".join(rehearsal.warnings)
