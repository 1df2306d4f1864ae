"""Folders that version 0.1.0 wrote, finished or interrupted. The archive is never written again.

To keep it small, the reports and all figures but one were deleted.
"""

import json
import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import pytest

import stefanfast as sf
from tests.small import snapshot
from tests.small_sweep import read_rows

VARY = {"controller.front.weight": [1e-4, 1e-6]}
# Ten times the default tolerance of the gains.
SAME = 1e-3


@pytest.fixture
def old(tmp_path):
    with tarfile.open(Path(__file__).with_name("folders-0.1.0.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def sweep(old, name):
    with ThreadPoolExecutor(1) as executor:
        return sf.sweep(old / "case.toml", old / name, vary=VARY, draws=2, executor=executor)


def private_files(folder):
    return {path.name for path in (folder / ".stefanfast").glob("*.h5")}


def test_a_finished_folder_opens_with_the_summary_that_it_holds(old):
    stored = json.loads((old / "run/summary.json").read_text())
    summary = sf.load_result(old / "run").summary
    assert stored["versions"]["stefanfast"] == "0.1.0"
    assert {key: summary[key] for key in stored} == stored


@pytest.mark.parametrize("name", ["run", "stopped-run"])
def test_a_run_goes_into_an_old_folder_and_leaves_nothing_of_the_old_run(old, name, stages):
    before = sf.load_result(old / "run").summary["runs"]
    (old / name / "notes.txt").write_text("mine")
    files = snapshot(old / name)
    result = sf.run(old / "case.toml", old / name)
    after = snapshot(old / name)
    assert [file for file in files if files[file] == after.get(file)] == ["notes.txt"]
    assert not private_files(old / name)
    assert sf.load_result(old / name).summary == result.summary
    for run in ("uncontrolled", "front"):
        rms = result.summary["runs"][run]["rms_deviation"]
        assert rms == pytest.approx(before[run]["rms_deviation"], rel=SAME)
    stages.take()
    sf.run(old / "case.toml", old / name)
    assert stages.take() == []


@pytest.mark.parametrize("name", ["sweep", "stopped-sweep"])
def test_a_sweep_goes_into_an_old_folder_with_the_same_columns_and_draws(old, name, done):
    before, checkpoints = read_rows(old / "sweep"), private_files(old / name)
    sweep(old, name)
    for earlier, row in zip(before, read_rows(old / name), strict=True):
        assert list(row) == list(earlier)
        assert list(row.values())[:4] == list(earlier.values())[:4]
        rms = float(row["rms_deviation"])
        assert rms == pytest.approx(float(earlier["rms_deviation"]), rel=SAME)
    assert not checkpoints & private_files(old / name)
    done.clear()
    sweep(old, name)
    assert not done


def test_a_new_sweep_file_has_every_name_of_an_old_one(old):
    def names():
        with h5py.File(old / "sweep/sweep.h5") as file:
            run = file["runs"][json.loads(file["variants"][()])[0]["runs"]["front"]]
            return {*file, *file.attrs, *((key, run[key].shape) for key in run)}

    before = names()
    sweep(old, "sweep")
    assert before <= names()
