import csv
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest

from stefanfast._store.text import printable, text_table, write_csv
from tests.small import HOSTILE_INPUT, HOSTILE_RUN, hostile_result, skip_drawing


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    with pytest.MonkeyPatch.context() as monkeypatch:
        skip_drawing(monkeypatch)
        hostile_result().save(folder, fields=True)
    return folder / HOSTILE_RUN


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_the_history_has_its_columns_at_full_precision(folder):
    run = hostile_result().runs[HOSTILE_RUN]
    header, *rows = read_csv(folder / "history.csv")
    names = ["t", "step", "interface", "solid_area", "deviation", "bend"]
    last = ["growth_rate", "least_growth_rate", "deflection", "gradient_solid", "gradient_liquid"]
    last += ["solid_fraction", "hottest", "coldest", "heat_in", "enthalpy"]
    assert header == [*names, f"input.{HOSTILE_INPUT}", f"feedback.{HOSTILE_INPUT}", *last]
    columns = [getattr(run, name) for name in names] + [run.input, run.feedback]
    expected = np.column_stack(columns + [getattr(run, name) for name in last])
    np.testing.assert_array_equal(np.array(rows, dtype=float), expected)


def test_gains_open_without_pickle_and_say_what_each_column_is(folder):
    gains = hostile_result().gains[HOSTILE_RUN]
    with np.load(folder / "gains.npz", allow_pickle=False) as file:
        assert file["format"] == 1
        assert file["input_names"].tolist() == [HOSTILE_INPUT]
        np.testing.assert_allclose(file["t"], np.linspace(0, 0.4, 11))
        np.testing.assert_array_equal(file["K"], gains.K)
        np.testing.assert_array_equal(file["nodes"], gains.nodes)
        np.testing.assert_allclose(file["points"][file["kinds"] == "displacement", 1], 0.5)


def test_paraview_gets_the_moving_mesh_and_its_temperature(folder):
    frames = hostile_result().runs[HOSTILE_RUN].frames
    entries = list(ElementTree.parse(folder / "fields.pvd").iter("DataSet"))
    assert [float(entry.get("timestep")) for entry in entries] == frames.t.tolist()
    last = meshio.vtu.read(folder / entries[-1].get("file"))
    np.testing.assert_array_equal(last.points[:, :2], frames.points[-1])
    np.testing.assert_array_equal(last.point_data["temperature"], frames.temperature[-1])
    assert set(last.cell_data["solid"][0]) == {0, 1}


def test_text_in_a_csv_file_is_no_formula_but_numbers_keep_their_sign(tmp_path):
    write_csv(tmp_path / "a.csv", ["=a", "b"], [["@x", -1.5], [" +1", None], ["a,\n=b", "-c"]])
    expected = [["'=a", "b"], ["'@x", "-1.5"], ["' +1", ""], ["a,\n=b", "'-c"]]
    assert read_csv(tmp_path / "a.csv") == expected


def test_a_terminal_is_sent_no_control_characters():
    assert printable("é\x1b[2J\n") == "é\\x1b[2J\n"
    assert text_table([["run", "x"], ["\x07", "10"]]) == "run    x\n\\x07  10"
