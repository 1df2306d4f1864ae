"""controller.npz comes back as it was written, and a damaged one is refused."""

from dataclasses import asdict

import numpy as np
import pytest

import stefanfast as sf
from stefanfast._export.arrays import write_arrays
from tests.export.replay import made_up_law

LAW = made_up_law(samples=10, n=2)


def saved(folder, **changes):
    arrays = {"format": 1} | asdict(LAW) | changes
    np.savez(folder / "controller.npz", **{k: v for k, v in arrays.items() if v is not None})
    return folder / "controller.npz"


def test_format_1_has_these_arrays_and_no_pickle(tmp_path):
    write_arrays(LAW, tmp_path / "controller.npz")
    with np.load(tmp_path / "controller.npz", allow_pickle=False) as arrays:
        assert " ".join(arrays) == (
            "format period input_names sensor_names used lowest highest rate start gate "
            "feedforward expected observation cross_covariance innovation_covariance gain knots "
            "transition forcing"
        )
        assert all(np.array_equal(arrays[name], value) for name, value in asdict(LAW).items())
    controller = sf.load_controller(tmp_path)
    assert (controller.period, controller.sensor_names) == (LAW.period, LAW.sensor_names)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format": 2}, "format 2, which needs a newer stefanfast"),
        ({"format": "1"}, "format must be"),
        ({"gain": None}, "no array gain"),
        ({"gain": LAW.gain[:-1]}, "gain is shaped"),
        ({"gain": LAW.gain[0]}, "gain is shaped"),
        ({"gain": LAW.gain * np.nan}, "gain holds a value that is not finite"),
        ({"gain": LAW.gain * 1j}, "gain has the wrong type"),
        ({"gate": LAW.gate * np.inf}, "gate holds"),
        ({"input_names": np.array([{}, {}, {}])}, "input_names is damaged, or not a plain array"),
        ({"period": 0}, "period must be positive"),
        ({"rate": -LAW.rate}, "rate must be positive"),
        ({"lowest": LAW.highest + 1}, "leave an input no value"),
        ({"used": [0, 1, 3, 5]}, "used must be ascending indices"),
        ({"knots": [0, 7, 7, 9]}, "knots must ascend"),
        ({"innovation_covariance": 0 * LAW.innovation_covariance}, "positive definite"),
    ],
)
def test_a_wrong_array_is_named(tmp_path, changes, cause):
    with pytest.raises(sf.InputError, match=rf"controller\.npz: .*{cause}"):
        sf.load_controller(saved(tmp_path, **changes))


def test_a_missing_or_cut_file_is_refused(tmp_path):
    with pytest.raises(sf.InputError, match="cannot be read"):
        sf.load_controller(tmp_path)
    path = saved(tmp_path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(sf.InputError, match="damaged"):
        sf.load_controller(path)


def test_a_changed_byte_is_refused_or_changes_nothing(tmp_path):
    path = saved(tmp_path)
    whole, command = path.read_bytes(), sf.load_controller(path).step(0, np.ones(5))
    for at in range(0, len(whole), 67):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :])
        try:
            controller = sf.load_controller(path)
        except sf.InputError:
            continue
        assert (controller.step(0, np.ones(5)) == command).all()
