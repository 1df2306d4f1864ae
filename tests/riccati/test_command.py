"""`stefanfast riccati` reads each format, writes whole files, and explains bad input."""

import h5py
import numpy as np
import pytest
import scipy.io
from scipy import sparse
from typer.testing import CliRunner

from stefanfast._cli.app import app
from tests.riccati import manufactured, systems
from tests.riccati.dense import at, gain_error, implicit_euler

TIMES = np.linspace(0, 1, 11)
ROD = systems.rod(6, speed=3)
DENSE = {name: at(getattr(ROD, name), 0) for name in "ABCE"}


def riccati(*arguments):
    return CliRunner().invoke(app, ["riccati", *map(str, arguments)])


def cells(matrices):
    array = np.empty(len(matrices), object)
    for index, matrix in enumerate(matrices):
        array[index] = matrix
    return array


def save_npz(path, variables):
    arrays = {name: [at(M, 0) for M in value] for name, value in variables.items() if name != "t"}
    np.savez(path.with_suffix(".npz"), t=variables["t"], **arrays)
    return path.with_suffix(".npz")


def save_mat(path, variables):
    arrays = {name: cells(value) for name, value in variables.items() if name != "t"}
    scipy.io.savemat(path.with_suffix(".mat"), arrays | {"t": variables["t"]})
    return path.with_suffix(".mat")


def save_mat_73(path, variables):
    def store(file, name, value):
        if isinstance(value, list):
            parts = [store(file, f"#refs#/{name}{i}", M).ref for i, M in enumerate(value)]
            return file.create_dataset(name, data=np.array([parts], h5py.ref_dtype))
        if not sparse.issparse(value):
            return file.create_dataset(name, data=np.atleast_2d(value).T)
        group, columns = file.create_group(name), value.tocsc()
        group.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        group.update(data=columns.data, ir=columns.indices.astype("u8"))
        group["jc"] = columns.indptr.astype("u8")
        return group

    with h5py.File(path.with_suffix(".mat"), "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    return path.with_suffix(".mat")


@pytest.mark.parametrize("save", [save_npz, save_mat, save_mat_73])
def test_samples_over_time_are_read_from_each_format(tmp_path, save):
    system = systems.moving(6)
    samples = {name: [getattr(system, name)(t) for t in TIMES] for name in "ABE"}
    path = save(tmp_path / "system", samples | {"C": [system.C], "t": TIMES})
    assert riccati(path, "-o", tmp_path / "K.npz", "--weight", 1e-3, "--tol", 1e-9).exit_code == 0
    gains = np.load(tmp_path / "K.npz")
    assert gain_error(gains["K"], implicit_euler(system, TIMES, 1e-3)[0]) < 1e-9
    np.testing.assert_array_equal(gains["t"], TIMES)
    assert (gains["format"], gains["seconds"] > 0) == (1, True)


def test_a_matrix_market_folder_gives_a_mat_file(tmp_path):
    for name in "ABCE":
        scipy.io.mmwrite(tmp_path / f"{name}.mtx", getattr(ROD, name))
    output = tmp_path / "new" / "K.mat"
    assert riccati(tmp_path, "-o", output, "--end", 1, "--steps", 10).exit_code == 0
    assert gain_error(scipy.io.loadmat(output)["K"], implicit_euler(ROD, TIMES)[0]) < 1e-4
    assert list(output.parent.iterdir()) == [output]


def test_samples_keep_the_fourth_order_without_the_slope_of_E(tmp_path):
    system = manufactured.system(slope_given=False)[0]

    def first_gain(steps):
        times = np.linspace(0, 1, steps + 1)
        samples = {name: [getattr(system, name)(t) for t in times] for name in "ACE"}
        path = save_npz(tmp_path / "system", samples | {"B": [system.B], "t": times})
        riccati(path, "-o", tmp_path / "K.npz", "--order", 4, "--tol", 1e-12)
        return np.load(tmp_path / "K.npz")["K"][0]

    coarse, middle, fine = map(first_gain, (40, 80, 160))
    assert np.linalg.norm(coarse - middle) > 2**3.7 * np.linalg.norm(middle - fine)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"B": None}, [], "B: missing"),
        ({"t": None}, ["--end", 1], "--steps"),
        ({"t": TIMES[::-1]}, [], "t: must be strictly ascending"),
        ({"A": np.array([DENSE["A"]] * 3)}, [], "A: has 3 matrices for 11 times"),
        ({"A": np.array([DENSE["A"]] * 11)}, ["--end", 2], "only up to t = 1"),
        ({"A": ROD.A}, [], "A: is a pickled"),
        ({"C": np.ones((1, 5))}, [], "C: its shape"),
        ({}, ["--steps", 10**12], "--steps"),
        ({}, ["--weight", -1], "weight: must be positive"),
    ],
)
def test_bad_input_exits_2_naming_the_file_and_the_cause(tmp_path, changes, options, message):
    variables = DENSE | {"t": TIMES} | changes
    np.savez(tmp_path / "rod.npz", **{key: M for key, M in variables.items() if M is not None})
    result = riccati(tmp_path / "rod.npz", "-o", tmp_path / "K.npz", *options)
    assert (result.exit_code, "rod.npz" in result.output) == (2, True)
    assert message in result.output
    assert not (tmp_path / "K.npz").exists()


@pytest.mark.parametrize("save", [save_npz, save_mat, save_mat_73])
def test_a_truncated_file_is_bad_input(tmp_path, save):
    path = save(tmp_path / "rod", {name: [M] for name, M in DENSE.items()} | {"t": TIMES})
    path.write_bytes(path.read_bytes()[:700])
    result = riccati(path, "-o", tmp_path / "K.npz")
    assert (result.exit_code, "cannot be read" in result.output) == (2, True)


@pytest.mark.parametrize("output", ["rod.npz", "K.txt", "rod.npz/K.npz"])
def test_an_unfit_place_for_the_gains_is_refused(tmp_path, output):
    np.savez(tmp_path / "rod.npz", t=TIMES, **DENSE)
    result = riccati(tmp_path / "rod.npz", "-o", tmp_path / output)
    assert (result.exit_code, "the gains file" in result.output) == (2, True)
