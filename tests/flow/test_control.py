"""The linear model with flow, and the stages that rest on it."""

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigvals
from scipy.sparse.linalg import splu

import stefanfast as sf
from tests import flows
from tests.problems import rms
from tests.small import skip_drawing
from tests.stated import Within, stated

PAGE = "docs/flow.md"
SHAPE = {"model": "interface", "weight": 1e-5, "outputs": [{"kind": "interface_shape", "modes": 3}]}
COARSE = {"mesh.size": 0.1, "time": {"end": 2, "steps": 100}}


def heated(size, settings=None):
    """`sideways` with two heaters on its hot wall."""
    zones = {"low": [0, 0.5], "high": [0.5, 1]}
    heaters = {
        "boundary": [{"on": "bottom", "temperature": -0.5}],
        "input": [
            {"name": name, "on": "top", "x": x, "kind": "ambient", "heat_transfer": 10}
            for name, x in zones.items()
        ],
        "reference.input": {"low": 1.2, "high": 1.2},
        "time": {"end": 0.3, "steps": 30},
        "controller": [SHAPE | {"name": "state"}],
    }
    return sf.load_case(flows.sideways(size, heaters), settings or {})


def model_error(case, name):
    """Of the front's answer to a step in one input, against the difference of two runs."""
    model = sf.linearize(sf.plan(case))
    column = model.input_names.index(name)
    x = np.zeros(len(model.kinds))
    times = np.linspace(0, case.time.end, 2 * case.time.steps + 1)
    h = times[1]
    for t in times[:-1] + h / 2:
        E, A, B, _ = model.at(t)
        x = splu((E - h / 2 * A).tocsc()).solve(E @ x + h / 2 * (A @ x) + h * B[:, column])
    ends = []
    for step in (0.01, -0.01):
        stepped = sf.load_case(case, {f"reference.input.{name}": 1.2 + step})
        ends.append(sf.plan(stepped).trajectory.front[-1, :, 1])
    expected = (ends[0] - ends[1]) / 0.02
    is_front = np.array(model.kinds) == "displacement"
    found = (x * model.directions[:, 1])[is_front][model.places[is_front, 0].argsort()]
    return np.abs(found - expected).max() / np.abs(expected).max()


def test_the_interface_model_matches_differences_of_the_plant():
    assert model_error(heated(0.06), "low") < 0.01


@pytest.mark.full
def test_the_interface_model_matches_in_rings_and_on_the_default_mesh():
    rings = {"mesh.axisymmetric": True, "flow.gravity": [0, -3000], "reference.input.high": 0.6}
    errors = [model_error(heated(0.02, settings), "low") for settings in ({}, rings)]
    assert max(errors) < 0.01
    assert 100 * max(errors) == Within(stated(PAGE, "differences of two runs to {}%"))


def test_a_flowing_melt_is_planned_held_across_a_new_mesh_and_stored(monkeypatch, tmp_path):
    skip_drawing(monkeypatch)
    settings = {
        "flow.gravity": [-200, 0],
        "reference": {"interface": "0.5 - 0.1*t*x", "tolerance": 0.03, "bounds": [0.3, 3]},
        "mesh.remesh_at": [0.15],
        "disturbance": [{"on": "top", "start": 0.05, "duration": 0.1, "temperature": 0.3}],
        "unknown": [{"on": "top", "temperature": 0.3, "lasting": 0.1}],
        "sensor": [{"name": f"{x}", "at": [x, 0.8], "noise": 1e-3} for x in (0.2, 0.8)],
        "controller": [SHAPE | {"name": "state"}, SHAPE | {"name": "two", "feedback": "sensors"}],
    }
    result = sf.run(heated(0.12, settings), tmp_path, fields=True)
    left = {name: rms(run, run.deviation) for name, run in result.runs.items()}
    assert not result.runs["reference"].warnings
    assert max(left["state"], left["two"]) < left["uncontrolled"] / 3
    assert "stream" in result.gains["state"].kinds

    run = result.runs["state"]
    stored = sf.load_result(tmp_path)
    assert_array_equal(stored.runs["state"].fastest, run.fastest)
    assert_array_equal(stored.runs["state"].frames.stream, run.frames.stream)
    assert_array_equal(sf.simulate(stored.reference, stored.gains["state"]).fastest, run.fastest)
    history = np.genfromtxt(next(tmp_path.rglob("state/history.csv")), delimiter=",", names=True)
    assert_allclose(history["fastest"], run.fastest)
    velocity = meshio.read(max(tmp_path.rglob("state/fields/*.vtu"))).point_data["velocity"]
    assert np.linalg.norm(velocity, axis=1).max() == pytest.approx(run.fastest[-1])


@pytest.mark.full
def test_a_steady_start_is_fitted_to_a_wanted_front_and_stored_with_its_flow(monkeypatch, tmp_path):
    skip_drawing(monkeypatch)
    settings = {
        "flow.gravity": [-200, 0],
        "mesh": {"width": 1, "height": 1, "size": 0.1},
        "initial": {"steady": True},
        "reference": {"interface": 0.5, "tolerance": 0.05, "bounds": [0.3, 3]},
        "actual": {"flow.kinematic_viscosity": 0.12},
        "controller": [],
    }
    result = sf.run(heated(0.1, settings), tmp_path)
    run = result.runs["reference"]
    assert_allclose(run.interface, 0.5, atol=0.01)
    assert run.fastest[0] == pytest.approx(run.fastest[-1], rel=0.1)
    thicker = sf.simulate(sf.load_result(tmp_path).reference)
    assert 0.7 < thicker.fastest[0] / run.fastest[0] < 0.99


def test_an_unstable_steady_start_says_so_with_the_rate_of_a_dense_solve():
    case = flows.cylinder(4000, 0.12, {"initial": {"steady": True}})
    reference = sf.plan(case)
    (warning,) = (text for text in reference.trajectory.warnings if "unstable" in text)
    point = {"kind": "point", "at": [0.5, 0.5]}
    heater = {"input": [{"name": "side", "on": "right"}], "controller": [{"name": "c"} | SHAPE]}
    settings = heater | {"controller.c.outputs": [point]}
    E, A, _, _ = sf.linearize(sf.plan(sf.load_case(case, settings))).at(0.0)
    assert f"at the rate {eigvals(A.toarray(), E.toarray()).real.max():.3g}." in warning
    stable = sf.plan(flows.cylinder(1500, 0.12, {"initial": {"steady": True}}))
    assert not any("unstable" in text for text in stable.trajectory.warnings)


@pytest.mark.parametrize(
    "settings",
    [
        {
            "reference.input": {f"zone{k}": "1.1 + 0.03*t" for k in range(1, 5)},
            "mesh.remesh_at": [1],
        },
        {"reference": {"interface": "1 + 0.002*t^2"}},
    ],
    ids=["given", "planned"],
)
def test_an_unstable_reference_that_moves_stays_flat(settings):
    run = sf.plan(sf.load_case("benard", COARSE | settings)).trajectory
    assert run.interface[-1] > 1.005
    assert run.deflection.max() < 5e-4 and run.fastest.max() < 0.1


def benard_shares(settings):
    """The uncontrolled rms deviation, and by how many times each controller lowers it."""
    reference = sf.plan(sf.load_case("benard", settings))
    assert reference.trajectory.fastest.max() < 1e-6
    laws = None, sf.design(reference, "state"), sf.design(reference, "sensors")
    runs = [sf.simulate(reference, law) for law in laws]
    free, *held = (rms(run, run.deviation) for run in runs)
    return free, free / np.array(held)


def test_both_kinds_of_feedback_keep_an_unstable_melt_at_rest():
    assert benard_shares(COARSE)[1].min() > 20


@pytest.mark.full
def test_benard_has_the_manuals_figures(shared):
    assert sf.load_case("benard") == sf.load_case(shared / "cases" / "benard.toml")
    assert sf.load_case("gallium") == sf.load_case(shared / "cases" / "gallium.toml")
    free, shares = benard_shares({})
    assert shares.min() > 30
    assert free == pytest.approx(stated(PAGE, "Without control the front is {} off"), rel=0.2)
    claims = stated(PAGE, "leaves {} times less, and that from eight sensors {} times less")
    assert shares.tolist() == [Within(claim) for claim in claims]
    fine = sf.load_case("benard", {"mesh.size": 0.025, "time": {"end": 0.01, "steps": 1}})
    (warning,) = (text for text in sf.plan(fine).trajectory.warnings if "unstable" in text)
    rates = [float(word) for word in warning.split("rates ")[1].split(", ")[:2]]
    assert_allclose(rates, [10.5, 4.7], rtol=0.05)
    assert_allclose(rates, stated(PAGE, "the fastest two grow at the rates {} and {}"), rtol=0.01)
