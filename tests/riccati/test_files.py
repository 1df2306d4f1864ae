"""System files are read as they are published, and nothing in them is passed over in silence."""

import io
import struct

import h5py
import numpy as np
import pytest
import scipy.io

from tests.riccati.dense import gain_error, implicit_euler, integrate
from tests.riccati.test_command import DENSE, ROD, TIMES, riccati

A, B, C, E = (DENSE[name] for name in "ABCE")
GAINS = implicit_euler(ROD, TIMES)[0]


def solve(path, *options):
    """Return the gains, or None, and what the command said."""
    output = path.parent / "gains" / "K.npz"
    result = riccati(path, "-o", output, "--end", 1, "--steps", 10, *options)
    assert result.exit_code == (0 if output.exists() else 2), result.output
    return np.load(output)["K"] if output.exists() else None, result.output


def saved(folder, variables, **options):
    scipy.io.savemat(folder / "system.mat", variables, **options)
    return folder / "system.mat"


@pytest.mark.parametrize(
    ("variables", "options", "said"),
    [
        ({"a": A, "b": B, "c": C, "e": E, "m": 2}, [], "not used: m"),
        ({"A": A, "B": B, "C": C, "M": E, "T": 5.0, "r": 3}, [], "not used: T, r"),
        (DENSE | {"M": 2 * E, "Ts": 0, "D": 0}, [], "not used: M"),
        ({"eqn": {"A_": A, "B": B, "C": C, "E_": E}, "n": 6}, [], "E = eqn.E_"),
        ({"one": DENSE, "two": {"A": 2 * A}}, ["--name", "A=one.A"], "not used: two.A"),
        ({"K": A, "B": B, "C": C, "mass": E}, ["--name", "A=K", "--name", "e=mass"], "E = mass"),
        (DENSE | {"dt": 0.1, "R": 7}, ["--name", "Ts=", "--weight", 1], "not used: dt, R"),
    ],
)
def test_variables_are_found_and_the_rest_are_listed(tmp_path, variables, options, said):
    gains, output = solve(saved(tmp_path, variables), *options)
    assert gain_error(gains, GAINS) < 1e-4
    assert said in output


def test_a_struct_is_read_from_version_7_3(tmp_path):
    with h5py.File(tmp_path / "system.mat", "w", userblock_size=512) as file:
        file.create_group("sys").update({name: M.T for name, M in DENSE.items()})
    assert gain_error(solve(tmp_path / "system.mat")[0], GAINS) < 1e-4


def test_version_4_is_read(tmp_path):
    assert gain_error(solve(saved(tmp_path, DENSE, format="4"))[0], GAINS) < 1e-4


def test_a_workspace_may_hold_matlab_objects(tmp_path):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    contents = io.BytesIO()
    scipy.io.savemat(contents, {"x": np.zeros((6, 1), "u4")})
    texts = b"".join(element(1, text) for text in (b"plant", b"MCOS", b"ss"))
    opaque = element(6, struct.pack("<II", 17, 0)) + texts + contents.getvalue()[128:]
    path = saved(tmp_path, DENSE)
    path.write_bytes(path.read_bytes() + element(14, opaque))
    gains, output = solve(path)
    assert gain_error(gains, GAINS) < 1e-4
    assert "not used: plant" in output


@pytest.mark.parametrize("pattern", ["rail_1357_c60.{}", "rail_c60{}.mtx", "{}_beam.mtx"])
@pytest.mark.parametrize("by_folder", [True, False])
def test_matrix_market_files_are_found_by_their_published_names(tmp_path, pattern, by_folder):
    (folder := tmp_path / "system").mkdir()
    (folder / "README").write_text("A benchmark")
    for name in "ABCE":
        with (folder / pattern.format(name)).open("wb") as file:
            scipy.io.mmwrite(file, getattr(ROD, name))
    assert gain_error(solve(folder if by_folder else folder / pattern.format("A"))[0], GAINS) < 1e-4


def test_a_vector_may_be_stored_either_way(tmp_path):
    gains = solve(saved(tmp_path, DENSE | {"B": B[:, :1].T, "C": C[:1].T}))[0]
    single = type(ROD)(A, B[:, :1], C[:1], E)
    assert gain_error(gains, implicit_euler(single, TIMES)[0]) < 1e-4


def test_feedthrough_and_weights_are_used(tmp_path):
    D, Q, R = np.array([[0.1, 0], [0.2, -0.1]]), np.array([3.0, 0.5]), np.array([[2, 1], [1, 1]])
    gains, output = solve(saved(tmp_path, DENSE | {"D": D, "Q": Q, "R": R}), "--order", "auto")
    expected = integrate(type(ROD)(A, B, C, E, D=D), TIMES, R, np.diag(Q))[0]
    assert gain_error(gains, expected) < 1e-4
    assert "time error" in output


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        (DENSE | {"Ts": 0.1}, [], "Ts: is a sample time"),
        ({"sys": DENSE | {"dt": 0.1}}, [], "sys.dt: is a sample time"),
        ({"one": DENSE, "two": DENSE}, [], "several systems"),
        ({"M": E, "D": E, "K": A, "B": B, "C": C}, [], "A: missing"),
        (DENSE, ["--name", "E=mass"], "E=mass: there is only"),
        (DENSE, ["--name", "mass"], "must be ROLE=VARIABLE"),
        (DENSE, ["--order", "best"], "order: must be"),
    ],
)
def test_what_cannot_be_used_exits_2(tmp_path, variables, options, message):
    gains, output = solve(saved(tmp_path, variables), *options)
    assert gains is None
    assert message in output


SHORT = ["--end", 1, "--steps", 5]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("oscillator", ["--end", 5, "--steps", 250, "--weight", 100, "--order", "auto"]),
        *((name, SHORT) for name in ("mass_named_M", "feedthrough_D", "weights_Q_R")),
        ("all_lower_case", SHORT),
        ("unseen_unstable", ["--end", 4, "--steps", 40]),
        ("companion_45", ["--end", 20, "--steps", 10]),
        ("companion_49", ["--end", 20, "--steps", 10]),
        pytest.param("triple_chain_362", ["--end", 200, "--steps", 5], marks=pytest.mark.full),
        ("rounded_Q", []),
    ],
)
def test_the_awkward_systems_give_their_answers(shared, tmp_path, name, options):
    folder = shared / "awkward" / "systems"
    (path,) = (file for file in folder.glob(f"{name}.*") if "expected" not in file.name)
    result = riccati(path, "-o", tmp_path / "K.npz", *options)
    assert result.exit_code == 0
    expected = np.load(folder / f"{name}.expected.npz")["K"]
    assert gain_error(np.load(tmp_path / "K.npz")["K"], expected) < 1e-4
