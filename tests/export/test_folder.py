"""`stefanfast export` and `Result.export`, on real runs."""

import numpy as np
import pytest
from typer.testing import CliRunner

import stefanfast as sf
from stefanfast._cli.app import app

TINY = {"mesh.size": 0.15, "mesh.interface_size": 0.1, "time.steps": 10, "disturbance": []}
STATE = {"name": "state", "model": "interface", "weight": 1e-3}
STATE["outputs"] = [{"kind": "interface_shape", "modes": 1}]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("result")
    given = {"reference": {"input": {"heater": "1.2 + 0.1*sin(5*t)"}}, "controller": [STATE]}
    return sf.run(sf.load_case("position", TINY | given), folder), folder


def command(*arguments):
    return CliRunner().invoke(app, ["export", *map(str, arguments)])


def test_state_feedback_gives_the_recipe_and_says_why_not_more(saved, tmp_path):
    with pytest.warns(UserWarning, match="only the recipe.*whole temperature field"):
        assert saved[0].export("state", tmp_path) == [tmp_path / "recipe.csv"]
    assert (tmp_path / "recipe.csv").read_text().startswith("t,input.heater\n0.0,1.2\n")
    t, u = np.loadtxt(tmp_path / "recipe.csv", delimiter=",", skiprows=1).T
    dense = np.linspace(0, 1, 1001)
    assert np.interp(dense, t, u) == pytest.approx(1.2 + 0.1 * np.sin(5 * dense), abs=2e-4)
    assert len(t) < 40


def test_the_command_states_the_tolerance(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = command(saved[1], "reference", "--tolerance", 0.05)
    rows = (tmp_path / "results/position-reference-export/recipe.csv").read_text().splitlines()
    assert done.exit_code == 0
    assert f"{len(rows) - 1} breakpoints, within 0.01 for heater" in done.stdout
    assert "'reference' has no feedback" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["stat"], "Did you mean 'state'?"), (["state", "--tolerance", "0"], "tolerance: must be")],
)
def test_bad_input_exits_2_and_writes_nothing(saved, tmp_path, arguments, cause):
    done = command(saved[1], *arguments, "-o", tmp_path / "out")
    assert (done.exit_code, cause in done.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


def test_a_recipe_that_the_user_changed_is_not_replaced(saved, tmp_path):
    assert [command(saved[1], "state", "-o", tmp_path).exit_code for _ in range(2)] == [0, 0]
    (tmp_path / "recipe.csv").write_text("mine")
    assert "is in the way" in command(saved[1], "state", "-o", tmp_path).stderr
    assert (tmp_path / "recipe.csv").read_text() == "mine"
