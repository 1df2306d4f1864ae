"""A furnace with gaps through every stage. Its front ends on a surface that radiates."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import stefanfast as sf
from stefanfast._case import to_toml
from stefanfast._cli import main
from tests.gaps import ROD

OUTPUTS = [{"kind": "interface_shape", "modes": 1}]
CONTROLLED = ROD | {
    "reference": {"interface": "0.04 + 0.004*(t/1200)^2"},
    "actual": {"material.emissivity.liquid": 0.44},
    "unknown": [{"key": "material.emissivity.liquid", "spread": 0.04}],
    "sensor": [
        {"name": name, "at": at, "noise": 0.02, "accuracy": 0, "placement": 0}
        for name, at in {"heater": [0.045, 0.08], "top": [0.01, 0.09], "low": [0.02, 0.02]}.items()
    ],
    "sampling": {"period": 25},
    "controller": [
        {"name": name, "model": "interface", "feedback": name, "weight": 1e-12, "outputs": OUTPUTS}
        for name in ("state", "sensors")
    ],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("rod")
    sf.run(sf.load_case(CONTROLLED, {"mesh.remesh_at": [600]}), path)
    return path


def test_both_kinds_of_feedback_make_up_for_a_wrong_emissivity(folder):
    runs = sf.load_result(folder).runs
    left = {name: abs(run.deviation[-1]) for name, run in runs.items()}
    assert max(left["state"], left["sensors"]) < left["uncontrolled"] / 5
    found = runs["sensors"].estimate.unknown["material.emissivity.liquid"][-1]
    assert found == pytest.approx(0.44, abs=0.01)


def test_the_heat_balance_holds(folder):
    run = sf.load_result(folder).runs["state"]
    assert np.abs(run.heat_in - run.enthalpy).max() < 1e-3 * np.abs(run.enthalpy).max()


def test_the_account_of_the_power_adds_up_and_is_stored(folder):
    run = sf.load_result(folder).runs["reference"]
    power = run.heat_flows
    regions = [f"radiation.{name}" for name in ("charge", "heater", "hood")]
    assert list(power) == ["input.power", "openings", "boundary.foot", "stored", *regions]
    assert_allclose(power["input.power"], np.interp(run.frames.t, run.t, run.input[:, 0]))
    # At the steady start nothing is stored, and each body passes on what it gets.
    first = {name: values[0] / power["input.power"][0] for name, values in power.items()}
    assert first["stored"] == pytest.approx(0, abs=1e-3)
    assert first["radiation.heater"] == pytest.approx(-1, abs=1e-3)
    assert first["radiation.charge"] == pytest.approx(-first["boundary.foot"], abs=1e-5)
    assert first["radiation.hood"] == pytest.approx(0, abs=1e-5)
    with (folder / "reference" / "heat_flows.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert_allclose([float(row["openings"]) for row in rows], power["openings"])


def test_what_is_stored_is_the_rate_of_the_enthalpy_with_every_way_in():
    tables = ROD | {
        "part": [*ROD["part"], {"name": "skin", "path": [[0.08, 0], [0.08, 0.14]]}],
        "boundary": [
            *ROD["boundary"],
            {"on": "skin", "heat_transfer": 10, "emissivity": 0.5, "ambient": 300},
        ],
        "input": [*ROD["input"], {"name": "torch", "on": "skin"}],
        "reference": {"input": {"power": "2300 - t/5", "torch": 1000}},
    }
    run = sf.plan(sf.load_case(tables, {"time.steps": 24})).trajectory
    assert "other" not in run.heat_flows
    assert_allclose(run.heat_flows["input.torch"], 1000 * 2 * np.pi * 0.08 * 0.14)
    stored = np.trapezoid(run.heat_flows["stored"], run.frames.t)
    assert stored == pytest.approx(run.enthalpy[-1], rel=0.01)


def test_the_interface_model_agrees_with_differences_of_the_plant():
    settings = {"reference.input.power": 2300, "mesh.size": 0.007, "mesh.interface_size": 0.003}
    case = sf.load_case(ROD | {"controller": CONTROLLED["controller"][:1]}, settings)
    linear = sf.linearize(sf.plan(case), "state")
    model = linear.to_control(0.0)
    ramp = solve_ivp(
        lambda t, x: model.A @ x + model.B[:, 0] * t / 1200,
        (0, 1200),
        np.zeros(len(model.A)),
        "BDF",
        jac=model.A,
        rtol=1e-5,
        atol=1e-10,
    )
    runs = [
        sf.plan(sf.load_case(case, {"reference.input.power": f"2300 {sign} t/1200"})).trajectory
        for sign in "+-"
    ]
    assert_array_equal(runs[0].front[0], runs[1].front[0])
    difference = (runs[0].front[-1] - runs[1].front[-1]) / 2
    moved = ramp.y[np.array(linear.kinds) == "displacement", -1]
    assert_allclose(np.sort(np.abs(moved)), np.sort(np.linalg.norm(difference, axis=1)), rtol=0.01)


def test_the_report_shows_where_the_power_goes(folder):
    assert "Where the power goes" in (folder / "report.html").read_text("utf-8")
    (figure,) = (f for f in sf.load_result(folder).plot() if f.get_label() == "power")
    texts = [[text.get_text() for text in axes.get_legend().texts] for axes in figure.axes]
    legends = [[entry for entry in legend if ":" in entry] for legend in texts]
    names = [{entry.partition(":")[0] for entry in legend} for legend in legends]
    assert names == [
        {"power"},
        {"openings", "through foot", "stored"},
        {"charge", "heater", "hood"},
    ]
    means = [sum(float(entry.partition(":")[2]) for entry in legend) for legend in legends]
    assert means[1] == pytest.approx(means[0], rel=0.01)


@pytest.mark.full
def test_a_log_gives_the_front_and_the_emissivity(folder):
    case = sf.load_case(CONTROLLED, {"actual": {}})
    log = folder / "uncontrolled" / "samples.csv"
    truth = sf.load_result(folder).runs["uncontrolled"]
    estimate = sf.estimate(case, log)
    assert abs(estimate.interface[-1] - truth.interface[-1]) < abs(truth.deviation[-1]) / 5
    assert estimate.unknown["material.emissivity.liquid"][-1] == pytest.approx(0.44, abs=0.01)
    calibrated = sf.calibrate(case, [log]).case
    assert calibrated.material.emissivity.liquid == pytest.approx(0.44, abs=0.01)


def test_a_sweep_varies_an_emissivity(tmp_path):
    case = sf.load_case(ROD, {"actual": {"region.hood.emissivity": 0.7}})
    sf.sweep(case, tmp_path, vary={"actual.region.hood.emissivity": [0.7, 0.5]})
    with (tmp_path / "sweep.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["run"] == "uncontrolled"]
    same, shinier = (float(row["rms_deviation"]) for row in rows)
    assert same < 1e-7
    assert shinier > 1e-5


def test_check_draws_and_prints_what_a_surface_sees(tmp_path, capsys):
    file = tmp_path / "rod.toml"
    file.write_text(to_toml(sf.load_case(ROD)), encoding="utf-8")

    def check(view):
        with pytest.raises(SystemExit) as stop:
            main(["check", str(file), "-o", str(tmp_path / "out"), "--view", view])
        return stop.value.code, *capsys.readouterr()

    code, out, _ = check("0,0.1")
    assert code == 0
    assert (tmp_path / "out" / "radiation.png").read_bytes().startswith(b"\x89PNG")
    lines = out.partition("view factors from charge at (")[2].splitlines()[1:4]
    shares = {name.strip(): float(share) for name, share in (line.split(":") for line in lines)}
    assert set(shares) == {"hood", "openings", "heater"}
    assert sum(shares.values()) == pytest.approx(1, abs=3e-4)
    code, _, err = check("hod")
    assert code == 2
    assert "--view: 'hod' is neither a place x,y nor a region that radiates" in err
