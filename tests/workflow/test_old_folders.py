"""Folders that each release wrote, and a sweep.h5 of 0.2.0. Never remake them.

Those of 0.1.0 are finished or interrupted. Those of 0.2.0 have sensors, a filter, a heater that
lags, a drawn plant and an export. Those of 0.3.0 add flow, a gap, a contact, a loop, a limit, a
fault and a second mesh. To keep the archives small, the reports, the exported code, nearly all
figures and the stages of the last one's sweep were deleted.
"""

import io
import json
import lzma
import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pytest

import stefanfast as sf
from stefanfast._store.sweep_file import FILTER_METRICS, METRICS, read_summaries
from tests.furnace import trusting
from tests.small import sensing_case, skip_drawing, snapshot
from tests.small_sweep import WEIGHT, read_rows

RELEASES = ["0.1.0", "0.2.0", "0.3.0"]
VARY = {WEIGHT: [1e-4, 1e-6]}
# Those releases did not lump the mass, which shows on so coarse a mesh. A firm controller feels
# that most.
SAME = 5e-3
SAME_IN_A_SWEEP = 0.03


def unpacked(release, folder):
    with tarfile.open(Path(__file__).with_name(f"folders-{release}.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def old(tmp_path):
    return unpacked("0.1.0", tmp_path)


def sweep(old, name, case=None):
    case = case or old / "case.toml"
    with ThreadPoolExecutor(1) as executor:
        return sf.sweep(case, old / name, vary=VARY, draws=2, executor=executor, workers=1)


def private_files(folder):
    return {path.name for path in (folder / ".stefanfast").glob("*.h5")}


def within(stored, now):
    """Whether `now` has all that is stored, with the same values. It may have more keys."""
    if isinstance(stored, dict):
        return all(key in now and within(value, now[key]) for key, value in stored.items())
    return stored == now


def numbers_in(path):
    """The numerical arrays of an HDF5 file, by their names."""
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        datasets = [file[name] for name in names if isinstance(file[name], h5py.Dataset)]
        return {data.name: data[()] for data in datasets if data.dtype.kind in "biuf"}


@pytest.mark.parametrize("release", RELEASES)
def test_a_finished_folder_opens_with_the_summary_that_it_holds(release, tmp_path):
    folder = unpacked(release, tmp_path) / "run"
    stored = json.loads((folder / "summary.json").read_text())
    assert stored["versions"]["stefanfast"] == release
    assert within(stored, sf.load_result(folder).summary)


@pytest.mark.parametrize("release", RELEASES)
def test_a_result_that_is_opened_and_saved_loses_no_array_table_or_gains(
    release, tmp_path, monkeypatch
):
    skip_drawing(monkeypatch)
    folder = unpacked(release, tmp_path) / "run"
    copy = tmp_path / "copy"
    sf.load_result(folder).save(copy)
    stored = numbers_in(folder / "result.h5")
    saved = numbers_in(copy / "result.h5")
    tables = [path.relative_to(folder) for path in folder.glob("*/*.csv")]
    gains = [path.relative_to(folder) for path in folder.glob("*/gains.npz")]
    assert stored and tables and gains
    for name, values in stored.items():
        np.testing.assert_array_equal(saved[name], values, err_msg=name)
    for name in tables:
        assert (copy / name).read_bytes() == (folder / name).read_bytes()
    for name in gains:
        with np.load(folder / name) as before, np.load(copy / name) as after:
            np.testing.assert_equal(dict(after), dict(before))


def test_an_exported_controller_gives_the_commands_of_the_run_that_it_came_from(tmp_path):
    unpacked("0.2.0", tmp_path)
    controller = sf.load_controller(tmp_path / "export/controller.npz")
    samples = sf.load_result(tmp_path / "run").runs["pair"].samples
    assert controller.period == 0.02
    assert controller.input_names == ("heater",)
    assert controller.sensor_names == ("low", "side", "lid")
    commands = list(map(controller.step, samples.t[:-1], samples.readings))
    assert np.ptp(commands) > 0.01
    np.testing.assert_allclose(commands, samples.input[:-1], rtol=1e-9)


def test_so_does_one_of_format_2_and_it_still_doubts_the_sensor_that_failed(tmp_path):
    unpacked("0.3.0", tmp_path)
    controller = sf.load_controller(tmp_path / "export/controller.npz")
    samples = sf.load_result(tmp_path / "run").runs["pair"].samples
    commands = list(map(controller.step, samples.t[:-1], samples.readings))
    assert np.ptp(commands) > 0.01
    np.testing.assert_allclose(commands, samples.input[:-1], rtol=1e-9)
    assert controller.suspect


def test_the_reference_and_the_gains_of_format_3_still_close_the_loop(tmp_path):
    old = sf.load_result(unpacked("0.3.0", tmp_path) / "run")
    for name in ("front", "pair"):
        stored = old.runs[name]
        again = sf.simulate(old.reference, old.gains[name])
        # Another version may choose other steps, and this mesh and these steps are very coarse.
        deviation = np.interp(stored.t, again.t, again.deviation)
        np.testing.assert_allclose(deviation, stored.deviation, atol=0.1 * np.ptp(deviation))


@pytest.mark.parametrize("release", RELEASES)
def test_a_sweep_file_opens_with_the_metrics_of_its_table(release, tmp_path):
    folder = unpacked(release, tmp_path) / "sweep"
    with h5py.File(folder / "sweep.h5") as file:
        variants = json.loads(file["variants"][()])
    found = {(run, draw): summary for run, draw, summary in read_summaries(folder / "sweep.h5")}
    rows = [row for row in read_rows(folder) if row["run"] != "reference"]
    assert len(rows) >= 8
    for row in rows:
        variant = variants[VARY[WEIGHT].index(float(row[WEIGHT]))]
        assert sf.load_case(variant["case"]).controllers[0].weight == float(row[WEIGHT])
        metrics = found[variant["runs"][row["run"]], int(row["draw"])].metrics
        tabled = {key: float(row[key]) for key in (*METRICS, *FILTER_METRICS) if row.get(key)}
        assert "rms_deviation" in tabled
        assert within(tabled, metrics)


def test_a_sweep_whose_filter_doubts_nothing_goes_into_its_old_folder_with_the_same_rows(tmp_path):
    before = read_rows(unpacked("0.2.0", tmp_path) / "sweep")
    sweep(tmp_path, "sweep", trusting(sf.load_case(tmp_path / "case.toml")))
    for earlier, row in zip(before, read_rows(tmp_path / "sweep"), strict=True):
        assert list(row) == list(earlier)
        assert list(row.values())[:5] == list(earlier.values())[:5]
        rms = float(row["rms_deviation"])
        assert rms == pytest.approx(float(earlier["rms_deviation"]), rel=SAME_IN_A_SWEEP)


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
        assert rms == pytest.approx(float(earlier["rms_deviation"]), rel=SAME_IN_A_SWEEP)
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
