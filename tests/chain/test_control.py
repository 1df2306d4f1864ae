"""Planning, feedback, filters and results along a chain of meshes."""

import json
import re
from dataclasses import replace
from types import SimpleNamespace

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import splu

import stefanfast as sf
from stefanfast._control.sampled_model import without_false_growth
from stefanfast._records import links_of, meshes_of
from tests.furnaces import box, funnel
from tests.problems import COARSE, rms

SHAPE = {"model": "interface", "weight": 1e-4, "outputs": [{"kind": "interface_shape", "modes": 1}]}
CONTROLLED = {
    "time": {"end": 0.3, "steps": 24},
    "input": [{"name": "oven", "on": "outside"}],
    "disturbance": [{"on": "outside", "start": 0.05, "duration": 0.25, "temperature": 0.1}],
    "sensor": [{"name": f"s{y}", "at": [0.12, y], "noise": 1e-3} for y in (0.05, 0.15)],
    "unknown": [{"on": "outside", "temperature": 0.1, "lasting": 0.3}],
    "sampling.period": 0.00625,
    "controller": [SHAPE | {"name": "state"}, SHAPE | {"name": "few", "feedback": "sensors"}],
}


@pytest.fixture(scope="module")
def s(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chain")
    result = sf.run(funnel(**CONTROLLED))
    result.save(folder, fields=True)
    return SimpleNamespace(result=result, folder=folder)


def test_both_kinds_of_feedback_hold_a_front_that_passes_a_corner(s):
    left = {name: rms(run, run.deviation) for name, run in s.result.runs.items()}
    assert left["state"] < 0.3 * left["uncontrolled"]
    assert left["few"] < 0.3 * left["uncontrolled"]


def test_a_run_that_strays_takes_its_own_meshes(s):
    planned, own = (meshes_of(s.result.runs[name]) for name in ("reference", "uncontrolled"))
    assert own[0] is planned[0]
    assert not set(own) <= set(planned)


def test_an_undisturbed_run_keeps_the_references_meshes_and_front(s):
    reference = replace(s.result.reference, case=sf.load_case(s.result.case, {"disturbance": []}))
    run = sf.simulate(reference)
    assert meshes_of(run) == meshes_of(reference.trajectory)
    assert np.abs(run.deviation).max() < 1e-7


def test_a_chain_is_stored_whole(s):
    stored = sf.load_result(s.folder)
    for name, run in s.result.runs.items():
        assert_array_equal(stored.runs[name].front, run.front)
        assert_array_equal(stored.runs[name].frames.link, run.frames.link)
    again = sf.simulate(stored.reference, stored.gains["state"])
    assert_allclose(again.deviation, s.result.runs["state"].deviation, atol=1e-9)
    arrays, last = np.load(s.folder / "state" / "gains.npz"), len(stored.gains["state"].later)
    assert arrays["format"] == 2
    assert_array_equal(arrays[f"K_{last}"], s.result.gains["state"].later[-1].K)


def test_each_frame_for_paraview_has_its_own_mesh(s):
    run = s.result.runs["uncontrolled"]
    for frame in (0, 12, 24):
        grid = meshio.read(s.folder / "uncontrolled" / "fields" / f"{frame:04d}.vtu")
        corners = grid.points[grid.cells_dict["triangle"], :2]
        areas = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 2
        solid = np.interp(run.frames.t[frame], run.t, run.solid_area)
        assert areas @ grid.cell_data["solid"][0] == pytest.approx(solid)
        assert areas @ grid.cell_data["region"][0] == pytest.approx(0.0455, rel=0.02)


@pytest.mark.full
def test_the_filter_for_logs_follows_the_front_from_mesh_to_mesh(s):
    run = s.result.runs["uncontrolled"]
    found = sf.estimate(s.result.case, s.folder / "uncontrolled" / "samples.csv")
    planned = s.result.runs["reference"].solid_area[-1]
    assert abs(found.solid_area[-1] - run.solid_area[-1]) < 0.15 * abs(planned - run.solid_area[-1])


@pytest.mark.full
@pytest.mark.parametrize("remesh_at", [None, [0.02, 0.04]])
def test_the_interface_model_matches_differences_of_the_plant(remesh_at):
    """With a layered crucible, radiation and properties in T."""
    settings = {
        "material.solid": {"conductivity": "0.5*exp(-T/2)", "heat_capacity": [[-1, 2], [0, 1]]},
        "material.liquid.heat_capacity": "1.2 + T",
        "region.crucible.conductivity": {"along": "2 + T", "across": 0.4},
        "radiation": {"absolute_zero": -3, "stefan_boltzmann": 0.1},
        "mesh.size": 0.02,
        "mesh.interface_size": 0.01,
        "mesh.remesh_at": remesh_at,
        "initial": {"steady": True},
        "boundary.0.ambient": "2*(y - 0.12) - t",
        "boundary.0.emissivity": 0.5,
        "input": [{"name": "ring", "on": "outside", "y": [0.1, 0.25], "kind": "ambient"}],
        "input.ring.emissivity": 0.4,
        "time": {"end": 0.06, "steps": 30, "min_step": 0.002},
        "controller": [SHAPE | {"name": "c"}],
    }

    def planned(size):
        return sf.plan(funnel(**settings, reference={"input": {"ring": f"0.2 + {size}*t"}}))

    def position(reference):
        return reference.trajectory.solid_area[-1] / 0.1

    reference = planned(0)
    model = sf.linearize(reference)
    x = np.zeros(len(model.kinds))
    while True:
        for before, after in zip(model.t, model.t[1:], strict=False):
            (E, A, B, _), tau = model.at(t := (before + after) / 2), after - before
            x = splu((E - tau / 2 * A).tocsc()).solve((E + tau / 2 * A) @ x + tau * t * B[:, 0])
        if (following := model.following()) is None:
            break
        model, x = following[0], following[1] @ x
    front = links_of(reference)[-1].mesh.front[0].nodes
    rise = (x * model.directions[:, 1])[np.searchsorted(model.nodes, front)]
    predicted = np.trapezoid(rise, reference.trajectory.front[-1, : len(front), 0]) / 0.1
    assert predicted == pytest.approx(
        (position(planned(0.1)) - position(planned(-0.1))) / 0.2, rel=0.01
    )


@pytest.mark.full
@pytest.mark.parametrize("name", ["position", "experiment1"])
def test_ten_forced_changes_of_mesh_leave_the_closed_loop_as_it_was(name):
    found = []
    for times in (None, (np.arange(1, 11) / 11).tolist()):
        case = sf.load_case(name, COARSE | {"time.steps": 200, "mesh.remesh_at": times})
        reference = sf.plan(case)
        gains = sf.design(reference, case.controllers[0])
        runs = sf.simulate(reference), sf.simulate(reference, gains)
        found.append([rms(run, run.deviation) for run in runs])
    assert len(gains.later) == 10
    assert found[1] == pytest.approx(found[0], rel=0.02)
    quiet = replace(reference, case=sf.load_case(case, {"disturbance": []}))
    assert np.abs(sf.simulate(quiet, gains).deviation).max() < 1e-5


@pytest.mark.full
def test_a_wanted_front_is_planned_past_a_corner():
    settings = {"input": [{"name": "oven", "on": "outside"}], "time": {"end": 0.6, "steps": 30}}
    settings |= {"boundary.0.ambient": "2*(y - 0.12)", "reference.interface": "0.12 + 0.3*t"}
    run = sf.plan(funnel(**settings)).trajectory
    late = run.t > 0.1
    assert run.link[-1] > 3
    assert np.abs(run.interface - 0.12 - 0.3 * run.t)[late].max() < 0.005


@pytest.mark.full
def test_a_run_from_one_phase_to_the_other_has_a_report_and_says_when_it_ended(tmp_path):
    settings = {
        "boundary": [{"on": "bottom", "flux": -3}],
        "input": [{"name": "plate", "on": "bottom"}],
        "time": {"end": 0.5, "steps": 50, "until": "solid"},
        "mesh": {"width": 0.2, "height": 0.3, "size": 0.05},
        "disturbance": [{"on": "bottom", "start": 0, "duration": 0.05, "flux": -1}],
        "controller": [SHAPE | {"name": "c"}],
    }
    result = sf.run(box(**settings))
    result.save(tmp_path, fields=True)
    runs = json.loads((tmp_path / "summary.json").read_text())["runs"]
    assert runs["uncontrolled"]["ended"] < runs["reference"]["ended"] < 0.3
    assert runs["c"]["rms_deviation"] < 0.4 * runs["uncontrolled"]["rms_deviation"]
    assert "ended at t" in re.sub("<.*?>", "", (tmp_path / "report.html").read_text())
    assert np.isnan(sf.load_result(tmp_path).runs["c"].front[0]).all()


@pytest.mark.full
def test_a_sweep_passes_a_chain_to_its_workers_and_says_which_runs_ended(tmp_path):
    settings = {
        "boundary": [{"on": "bottom", "flux": -3}],
        "input": [{"name": "plate", "on": "bottom"}],
        "time": {"end": 0.1, "steps": 25, "until": "solid"},
        "mesh": {"width": 0.2, "height": 0.2, "size": 0.05},
        "disturbance": [{"on": "bottom", "start": 0, "duration": 0.1, "flux": -1}],
        "controller": [SHAPE | {"name": "c"}],
    }
    case = box(**settings)
    rows = sf.sweep(case, tmp_path, vary={"disturbance.0.flux": [-1, -3]}, workers=1).rows
    ended = [row["ended"] for row in rows if row["run"] == "uncontrolled"]
    assert ended == [sf.run(case).runs["uncontrolled"].ended, pytest.approx(0.07, abs=0.02)]
    assert all(row["status"] == "ok" for row in rows)


def test_a_false_mode_of_a_reduced_model_is_made_to_decay_and_keeps_its_steady_response():
    modes = np.random.default_rng(0).standard_normal((3, 3))
    F = modes @ np.diag([-2.0, 0.01, 50.0]) @ np.linalg.inv(modes)
    B = np.array([[1.0], [2.0], [3.0]])
    stable, driven = np.hsplit(without_false_growth(np.hstack([F, B]), 1.0), [3])
    assert_allclose(np.sort(np.linalg.eigvals(stable)), [-50, -2, 0.01])
    assert_allclose(np.linalg.solve(stable, driven), np.linalg.solve(F, B))
