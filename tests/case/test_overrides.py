"""--set and --vary."""

import pytest

from stefanfast._case import Formula, load_case, split_values
from tests.case.samples import TEXT, refusal, sample, saved


def test_an_entry_goes_by_name_or_by_index():
    by_name = sample("Controller.U1.Weight = 1e-5")
    assert by_name == sample("controller.0.weight=1e-5")
    assert by_name.controllers[0].weight == 1e-5


@pytest.mark.parametrize("key", ["controller.v1.5.weight", 'controller."v1.5".weight'])
def test_a_name_may_hold_a_dot(key):
    assert sample("controller.0.name=v1.5", f"{key}=2").controllers[0].weight == 2


def test_a_formula_needs_no_quotes():
    assert sample("initial.temperature=(y >= 0.5) - 1").initial.temperature == Formula(
        "(y >= 0.5) - 1"
    )


def test_a_list_can_be_emptied_and_a_missing_table_is_made():
    assert sample("disturbance=[]").disturbances == ()
    case = load_case(sample(), {"reference": None, "reference.input.WALL": "2*t"})
    assert case.reference.input == {"wall": Formula("2*t")}


def test_a_fixed_disturbance_can_be_made_random():
    case = sample("disturbance.0.temperature=1", "disturbance.0.temperature.uniform=[0, 2]")
    assert case.disturbances[0].temperature.uniform == (0, 2)


def test_none_removes_an_entry():
    assert [heater.name for heater in load_case(sample(), {"input.Öfen": None}).inputs] == ["wall"]


def test_a_mesh_that_is_not_beside_the_case_is_sought_in_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "cases").mkdir()
    monkeypatch.chdir(tmp_path)
    mesh = saved(tmp_path, "", "a.msh")
    case = load_case(saved(tmp_path / "cases", TEXT), ['mesh={file="a.msh"}'])
    assert case.mesh.file == mesh.as_posix()


def test_a_fault_in_an_override_does_not_blame_a_line_of_the_file(tmp_path):
    path = saved(tmp_path, TEXT)
    assert refusal(load_case, path, ["time.end=-1"]).startswith(f"{path}: time.end: ")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("mesh.size", "KEY=VALUE"),
        ("mesh.size=", "KEY=VALUE"),
        ("mesh..size=1", "words with a dot"),
        ("mesh.size.x=1", "single value"),
        ("input.wall.bounds=[0,", "not valid TOML"),
        ("input.wal.kind=flux", "Did you mean 'wall'?"),
        ("disturbance.1.start=0", "It has 1"),
        ("disturbance.-1.start=0", "no entry '-1'"),
    ],
)
def test_a_wrong_override_is_quoted_with_its_cause(change, cause):
    message = refusal(sample, change)
    assert repr(change) in message
    assert cause in message


def test_values_split_only_at_commas_outside_brackets_and_quotes():
    values = ["1", "[0, 1]", "{a = [1, 2], b = 3}", '"x, \\"y"', "'(,'", "min(t, 1)"]
    assert split_values(", ".join(values)) == values
