import dataclasses
import shutil
import signal
import subprocess
import sys

import h5py
import numpy as np
import pytest
from scipy import sparse

import stefanfast as sf
from stefanfast._store import hdf5
from stefanfast._store.result_file import write_study
from stefanfast._workflow.result import study_of
from tests.small import hostile_result, sensing_result, small_result


@pytest.fixture
def stored(tmp_path):
    write_study(study_of(small_result()), tmp_path / "result.h5")
    return tmp_path / "result.h5"


def assert_same(left, right):
    if isinstance(left, sf.Case):
        assert (left, left.name) == (right, right.name)
    elif dataclasses.is_dataclass(left):
        for field in dataclasses.fields(left):
            assert_same(getattr(left, field.name), getattr(right, field.name))
    elif isinstance(left, dict):
        assert left.keys() == right.keys()
        for key in left:
            assert_same(left[key], right[key])
    elif isinstance(left, tuple):
        for pair in zip(left, right, strict=True):
            assert_same(*pair)
    elif sparse.issparse(left):
        assert_same(left.toarray(), right.toarray())
    else:
        np.testing.assert_array_equal(left, right, strict=True)


@pytest.mark.parametrize("result", [small_result, hostile_result, sensing_result])
def test_every_field_of_a_result_survives_in_the_file_alone(result, tmp_path):
    write_study(study_of(result()), tmp_path / "renamed.h5")
    loaded = sf.load_result(tmp_path / "renamed.h5")
    assert_same(loaded, result())
    assert list(loaded.runs) == list(result().runs)
    assert loaded.summary == result().summary


@pytest.mark.parametrize("shape", [(700, 1, 90), (3, 9000, 2), (9000, 1), (0, 5)])
def test_a_compressed_series_comes_back_bit_for_bit(shape, tmp_path):
    array = np.random.default_rng(0).standard_normal(shape)
    with hdf5.create(tmp_path / "series.h5", compressed=True) as file:
        hdf5.put_series(file, array=array)
    with hdf5.read(tmp_path / "series.h5") as file:
        assert file["array"].compression == ("gzip" if array.size else None)
        assert_same(hdf5.get_array(file, "array", *shape), array)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_smooth_series_is_as_small_as_hdf5_itself_makes_it(dtype, tmp_path):
    array = np.sin(np.outer(np.linspace(1, 1.01, 600), np.linspace(0, 3, 300))).astype(dtype)
    with hdf5.create(tmp_path / "series.h5", compressed=True) as file:
        hdf5.put_series(file, array=array)
        ours = file["array"]
        theirs = file.create_dataset_like("theirs", ours, data=array)
        file.flush()
        assert ours.id.get_storage_size() < 1.1 * theirs.id.get_storage_size() < array.nbytes
        assert_same(ours[()], array)


def test_a_loaded_result_simulates_as_the_first_did(stored):
    loaded = sf.load_result(stored.parent)
    again = sf.simulate(loaded.reference, loaded.gains["front"])
    np.testing.assert_allclose(again.deviation, small_result().runs["front"].deviation, atol=1e-12)


@pytest.mark.parametrize("share", [0.0001, 0.1, 0.999])
def test_a_truncated_file_is_called_so(stored, share):
    content = stored.read_bytes()
    stored.write_bytes(content[: int(share * len(content))])
    with pytest.raises(sf.InputError, match=r"result\.h5 is truncated"):
        sf.load_result(stored)


@pytest.mark.parametrize(("content", "cause"), [(b"", "empty"), (b"t,x\n0,1\n", "not an HDF5")])
def test_a_file_of_another_kind_is_refused(tmp_path, content, cause):
    (tmp_path / "result.h5").write_bytes(content)
    with pytest.raises(sf.InputError, match=cause):
        sf.load_result(tmp_path)


def test_another_programs_hdf5_file_is_refused(tmp_path):
    with h5py.File(tmp_path / "result.h5", "w") as file:
        file.attrs["format"] = 1
    with pytest.raises(sf.InputError, match="another program"):
        sf.load_result(tmp_path)


def test_a_newer_format_asks_for_an_upgrade(stored):
    with h5py.File(stored, "r+") as file:
        file.attrs["format"] = 4
    with pytest.raises(sf.InputError, match=r"format 4.*Upgrade"):
        sf.load_result(stored)


@pytest.mark.parametrize("damage", [None, np.zeros(3), np.nan])
def test_a_missing_misshapen_or_nan_array_is_named(stored, damage):
    with h5py.File(stored, "r+") as file:
        values = file["runs/front"].pop("bend")[()]
        if damage is not None:
            file["runs/front/bend"] = values + damage if np.isscalar(damage) else damage
    with pytest.raises(sf.InputError, match=r"damaged.*bend"):
        sf.load_result(stored)


def test_a_missing_result_is_named(tmp_path):
    with pytest.raises(sf.InputError, match=r"holds no result\.h5"):
        sf.load_result(tmp_path)
    with pytest.raises(sf.InputError, match="nowhere"):
        sf.load_result(tmp_path / "nowhere")


def test_an_interrupt_waits_until_hdf5_is_done(tmp_path):
    with pytest.raises(KeyboardInterrupt), hdf5.create(tmp_path / "a.h5") as file:
        signal.raise_signal(signal.SIGINT)
        file["after"] = 1
    with hdf5.read(tmp_path / "a.h5") as file:
        assert "after" in file


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_running_out_of_space_inside_hdf5_is_a_clean_error(stored, tmp_path):
    script = """if True:
        import resource, sys, stefanfast as sf
        result = sf.load_result(sys.argv[1])
        for limit in (1000, 5000, 60000):
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
            try:
                result.save(sys.argv[2])
            except sf.ComputationError as error:
                print(error)
    """
    source = shutil.move(stored, tmp_path / "source.h5")
    command = [sys.executable, "-B", "-c", script, source, tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (done.stdout.count("result.h5: File too large"), done.stderr) == (3, "")
    left = {path.name for path in (tmp_path / "out").rglob("*") if path.is_file()}
    assert left <= {"lock", "manifest"}
