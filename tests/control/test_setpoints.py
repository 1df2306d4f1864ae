"""Feedback, logs, sweeps and stored results of a furnace whose inputs are setpoints."""

import csv
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stefanfast as sf
from stefanfast._records import sensor_feedback_of
from stefanfast._setup import first_mesh
from stefanfast._store.exports import write_samples
from stefanfast._store.fingerprints import stage_fingerprints
from stefanfast._workflow.trials import trials_of
from tests.export.forms import InC, written
from tests.furnace import honesty
from tests.looped import CONTROLLERS, looped
from tests.problems import rms
from tests.small import skip_drawing

LYING = {
    "sensor.low.offset": 0.02,
    "sensor.top.offset": -0.02,
    "sensor.low.at": [0.23, 0.143],
    "sensor.low.lag": 0.015,
}


@cache
def result():
    firm = [controller | {"weight": 1e-4} for controller in CONTROLLERS]
    others = firm[1] | {"name": "others", "sensors": ["wall", "lid"]}
    return sf.run(looped({"controller": [*firm, others], "actual": LYING, "mesh.remesh_at": 0.6}))


@pytest.mark.parametrize("name", ["state", "sensors", "others"])
def test_feedback_makes_up_for_what_the_loops_own_sensors_get_wrong(name):
    run, alone = result().runs[name], result().runs["uncontrolled"]
    assert rms(run, run.deviation) < 0.4 * rms(alone, alone.deviation)
    # Late in the run the mean height is all but right. What remains is a bend at the wall.
    planned = result().runs["reference"]
    heights = [np.interp(0.8, each.t, each.interface) for each in (planned, run, alone)]
    assert abs(heights[1] - heights[0]) < 0.15 * abs(heights[2] - heights[0])
    assert not run.warnings
    assert_allclose(run.heat_in, run.enthalpy, atol=1e-3 * np.ptp(run.enthalpy))
    if run.estimate is not None:
        assert honesty(run.estimate, run.estimate.error) < 2


def test_the_exported_code_gives_the_same_setpoints(tmp_path):
    law = sensor_feedback_of(result().gains["others"]).law
    code = InC(written(law, tmp_path))
    samples = result().runs["others"].samples
    commands = [code.step(*sample) for sample in zip(samples.t, samples.readings, strict=True)]
    assert_allclose(commands, samples.input, atol=1e-7)


def test_a_rehearsal_compares_a_fault_in_a_loop_with_no_control_under_that_fault():
    case = result().case
    trials = trials_of(case, case.controllers[1], 1.0, 1.0)
    harmful = {
        trial.sensors[0] for trial in trials if trial.sensors and trial.baseline(case).faults
    }
    assert harmful == {"low", "top"}


def test_a_log_of_setpoints_gives_the_front_that_the_lying_loops_made(tmp_path):
    run = result().runs["uncontrolled"]
    write_samples(run.samples, tmp_path / "log.csv")
    estimate = sf.estimate(result().case, tmp_path / "log.csv")
    error = estimate.interface - np.interp(estimate.t, run.t, run.interface)
    assert np.abs(error[4:]).max() < 0.2 * np.abs(run.deviation).min()
    assert not estimate.warnings


def test_the_powers_and_the_loops_gains_are_stored(tmp_path, monkeypatch):
    skip_drawing(monkeypatch)
    result().save(tmp_path)
    stored = sf.load_result(tmp_path)
    run = result().runs["state"]
    with (tmp_path / "state" / "history.csv").open() as file:
        assert [float(row["power.top"]) for row in csv.DictReader(file)] == list(run.power["top"])
    assert_array_equal(stored.runs["state"].power["low"], run.power["low"])
    assert stored.gains["state"].K_heaters.shape[1:] == (2, 6)
    again = sf.simulate(stored.reference, stored.gains["state"])
    assert_array_equal(again.power["top"], run.power["top"])


def test_a_sweep_plans_again_for_a_loops_sensor_and_for_no_other():
    case = looped({"actual": {"sensor.top.offset": 0.01}})
    mesh = first_mesh(case)

    def changed(changes):
        before = stage_fingerprints(case, mesh, "", condensed=True).runs
        after = stage_fingerprints(sf.load_case(case, changes), mesh, "", condensed=True).runs
        return [name for name in before if before[name] != after[name]]

    assert changed({"sensor.top.lag": 0.02}) == ["reference", "uncontrolled"]
    assert changed({"actual": {"sensor.top.offset": 0.02}}) == ["uncontrolled"]
    assert changed({"fault": [{"sensor": "top", "kind": "open", "start": 0.5}]}) == ["uncontrolled"]
    assert changed({"sensor.lid.lag": 0.02}) == changed({"seed": 5}) == []
