import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import stefanfast as sf
from stefanfast import _planning
from stefanfast._case import to_toml
from stefanfast._cli import main
from tests.small import (
    HOSTILE_RUN,
    RUNS,
    hostile_result,
    skip_drawing,
    small_case,
    small_result,
    snapshot,
)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command line in a folder with small.toml, and return its code, output and errors."""
    monkeypatch.chdir(tmp_path)
    Path("small.toml").write_text(to_toml(small_case()), encoding="utf-8")

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        return stop.value.code, *capsys.readouterr()

    return call


def test_run_prints_its_table_and_reports_progress_and_warnings_apart(command, monkeypatch):
    skip_drawing(monkeypatch)
    code, out, err = command("run", "small.toml", "--set", "disturbance.0.temperature=2")
    summary = json.loads(Path("results/small/summary.json").read_text())
    assert code == 0
    deviations, growth, sentences = out.split("\n\n")
    assert [line.split()[0] for line in deviations.splitlines()] == ["run", *RUNS]
    assert [line.split()[0] for line in growth.splitlines()] == ["run", "[%]", *RUNS]
    assert sentences.startswith("Up to t = ")
    assert f"{summary['runs']['front']['rms_deviation']:.3g}" in out
    assert "riccati front: 100%" in err
    assert "\x1b" not in err
    assert {err.count(f"warning: {warning}\n") for warning in summary["warnings"]} == {1}


def test_names_reach_the_terminal_as_they_are(command, monkeypatch):
    skip_drawing(monkeypatch)
    Path("odd.toml").write_text(to_toml(hostile_result().case), encoding="utf-8")
    code, out, err = command("run", "odd.toml", "-o", "with space", "--fields")
    assert (code, HOSTILE_RUN in out, HOSTILE_RUN in err) == (0, True, True)
    assert Path("with space", HOSTILE_RUN, "fields.pvd").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "small.toml", "--set", "mesh.sise=1"], "size"),
        (["run", "experimnt1"], "experiment1"),
        (["run", "small.toml", "-o", "small.toml"], "need a folder"),
        (["run", "small.toml", "--set", "controller.front.outputs.0.modes=500"], "modes"),
        (["check", "small.toml", "--set", "time.end=-1"], "time.end"),
        (["init", "position", "small.toml"], "exists"),
        (["run", "--frobnicate"], "frobnicate"),
    ],
)
def test_bad_input_exits_2_and_changes_nothing(command, arguments, message):
    code, out, err = command(*arguments)
    assert (code, out) == (2, "")
    assert message in err
    assert [path.name for path in Path().iterdir()] == ["small.toml"]


def test_a_run_that_stops_exits_1_and_keeps_its_history(command):
    melting = "boundary.0.temperature=-1 + 100*t"
    settings = "--set", melting, "--set", "mesh.remesh=false"
    code, out, err = command("run", "small.toml", "-o", "out", *settings)
    history = np.loadtxt("out/reference/history.csv", delimiter=",", skiprows=1, ndmin=2)
    assert code == 1
    assert "error: reference: " in err
    assert "stopped at t = " in out
    assert np.isfinite(history).all()
    assert history[-1, 0] < 0.4
    assert "Failed.</strong> reference: " in Path("out/report.html").read_text(encoding="utf-8")
    with pytest.raises(sf.ComputationError, match="no reference"):
        _ = sf.load_result("out").reference


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (sf.ComputationError("a fold"), f"The report is {Path('out/unfinished/report.html')}"),
        (MemoryError(), "memory"),
    ],
)
def test_a_failed_rerun_says_where_each_result_is(command, monkeypatch, error, message):
    def plan(*arguments, **options):
        raise error

    skip_drawing(monkeypatch)
    small_result().save("out")
    before = snapshot(Path("out"))
    monkeypatch.setattr(_planning, "plan", plan)
    code, _, err = command("run", "small.toml", "-o", "out", "--set", "material.latent_heat=11")
    assert code == 1
    assert message in err
    assert "The earlier result in out is unchanged" in err
    assert before.items() <= snapshot(Path("out")).items()


@pytest.mark.full
@pytest.mark.filterwarnings("error")
def test_a_failure_in_the_first_step_still_leaves_a_report(command):
    settings = "--set", "boundary.0.temperature=-1 + 1e30*t", "--set", "mesh.remesh=false"
    code, _, err = command("run", "small.toml", *settings)
    assert (code, "error: reference: at t = 0 " in err) == (1, True)
    assert Path("results/small/report.html").exists()


@pytest.mark.parametrize("error", [ZeroDivisionError("oops"), MemoryError()])
def test_an_unforeseen_error_is_one_line(command, monkeypatch, error):
    def plan(*arguments, **options):
        raise error

    monkeypatch.setattr(_planning, "plan", plan)
    code, _, err = command("run", "small.toml")
    assert code == 1
    assert err.splitlines()[-1].startswith("error: ")


def test_init_writes_the_built_in_case_with_its_comments(command):
    assert command("init", "position")[0] == 0
    assert sf.load_case("position.toml") == sf.load_case("position")
    assert Path("position.toml").read_text(encoding="utf-8").startswith("#")


def test_check_draws_the_set_up_without_solving(command, monkeypatch):
    monkeypatch.delattr(_planning, "plan")
    code, out, _ = command("check", "small.toml")
    assert (code, "vertices" in out) == (0, True)
    assert Path("results/small-check/setup.png").read_bytes().startswith(b"\x89PNG")


def test_info_names_the_versions_solver_mesher_and_threads(command):
    code, out, _ = command("info")
    facts = dict(line.split(maxsplit=1) for line in out.splitlines())
    assert (code, facts["stefanfast"], facts["numpy"]) == (0, sf.__version__, np.__version__)
    assert (facts["solver"], facts["step_solver"]) in (("pardiso", "panels"), ("superlu",) * 2)
    assert facts["mesher"] in ("gmsh", "builtin")
    assert int(facts["threads"].split()[0]) >= 1


@pytest.mark.parametrize("arguments", [["--help"], ["run", "position", "--set", "time.end=-1"]])
def test_help_and_case_errors_load_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "stefanfast", *arguments]
    log = subprocess.run(command, capture_output=True, text=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "numba", "matplotlib", "h5py", "rich.console"}
