"""Folders that 0.1.0 wrote, finished or interrupted, and a sweep.h5 of 0.2.0. Never remake them.

To keep the archive small, the reports and all figures but one were deleted.
"""

import io
import json
import lzma
import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import pytest

import stefanfast as sf
from tests.small import sensing_case, snapshot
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


def names_in(source, run):
    """The names in a sweep.h5, with the shapes of one run's arrays."""
    with h5py.File(source) as file:
        group = file["runs"][json.loads(file["variants"][()])[0]["runs"][run]]
        return {*file, *file.attrs, *((key, group[key].shape) for key in group)}


def test_a_new_sweep_file_has_every_name_of_an_old_one(old):
    before = names_in(old / "sweep/sweep.h5", "front")
    sweep(old, "sweep")
    assert before <= names_in(old / "sweep/sweep.h5", "front")


def test_it_also_has_those_of_format_2_for_filters_and_drawn_plants(tmp_path):
    packed = Path(__file__).with_name("sweep-0.2.0.h5.xz").read_bytes()
    before = names_in(io.BytesIO(lzma.decompress(packed)), "pair")
    case = sensing_case({"actual.material.latent_heat": {"uniform": [9, 11]}})
    with ThreadPoolExecutor(1) as executor:
        sf.sweep(case, tmp_path, draws=2, executor=executor)
    assert {("actual", (2, 1)), ("rms_error", (2,))} <= before
    assert before <= names_in(tmp_path / "sweep.h5", "pair")
