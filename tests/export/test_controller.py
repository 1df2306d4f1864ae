"""The arrays, the C code and the FMU are one controller, whatever it is fed."""

import ctypes
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from stefanfast._control.sampled_controller import SampledController
from stefanfast._export.arrays import write_arrays
from stefanfast._export.c_code import c_files
from stefanfast._export.fmu import write_fmu
from tests.export.replay import AWKWARD, FORMS, STRICT, InC, made_up_law
from tests.stated import ROOT

LAW = made_up_law()
READINGS = 2 * np.random.default_rng(1).normal(size=(43, 5))  # three are past the end
each_form = pytest.mark.parametrize("form", FORMS)


def written(law, folder):
    code = c_files(law)
    for name, text in code.items():
        (folder / name).write_text(text, encoding="ascii")
    write_arrays(law, folder / "controller.npz")
    write_fmu(law, code, '<run "1">', folder / "controller.fmu")
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return written(LAW, tmp_path_factory.mktemp("export"))


@pytest.fixture(scope="module")
def forms(folder):
    return {name: form(folder) for name, form in FORMS.items()}


def original(readings, law=LAW):
    controller = SampledController(law)
    return np.array([controller.step(k * law.period, row) for k, row in enumerate(readings)])


@each_form
def test_it_gives_the_originals_commands(forms, form):
    commands = original(READINGS)
    assert {-0.5, 0.7} <= set(commands[:, 1])  # so the bounds and the rate are in play
    assert np.abs(np.diff(commands[:, 2])).max() == pytest.approx(0.2)
    assert (forms[form](READINGS) == commands).all()


def test_an_eager_compiler_changes_no_digit(tmp_path):
    """It would grow without limit in the replay of a controller that is unstable on its own."""
    eager = InC(written(LAW, tmp_path), "-std=gnu99", "-O3", "-march=native")
    assert (eager(READINGS) == original(READINGS)).all()


@each_form
def test_a_sensor_that_is_always_missing_is_as_if_it_were_not_there(forms, form):
    kept = [0, 2, 3]
    without = replace(
        LAW,
        used=LAW.used[kept],
        gate=LAW.gate[kept],
        expected=LAW.expected[:, kept],
        observation=LAW.observation[:, kept],
        cross_covariance=LAW.cross_covariance[..., kept],
        innovation_covariance=LAW.innovation_covariance[:, kept][..., kept],
    )
    broken = np.where(np.arange(5) == 1, np.nan, READINGS)
    assert forms[form](broken) == pytest.approx(original(READINGS, without), abs=1e-10)


@settings(max_examples=15)
@given(arrays(float, (42, 5), elements=st.floats() | st.floats(-60, 60)))
def test_no_readings_give_nan_or_break_a_limit(forms, readings):
    for form in forms.values():
        commands = form(readings)
        assert np.isfinite(commands).all()
        assert ((commands >= LAW.lowest) & (commands <= LAW.highest)).all()
        assert (np.abs(np.diff([LAW.start, *commands], axis=0)) <= LAW.rate * 0.1 + 1e-12).all()
        assert (commands == original(readings)).all()


def test_the_c_code_holds_its_commands_if_the_estimate_overflows(tmp_path):
    commands = InC(written(replace(LAW, transition=1e100 * LAW.transition), tmp_path))(READINGS)
    assert np.isfinite(commands).all()
    assert ((commands >= LAW.lowest) & (commands <= LAW.highest)).all()


def test_the_c_code_says_when_it_is_past_the_end(forms):
    commands = forms["c"](READINGS)
    assert forms["c"].returned == [0] * 40 + [1] * 3
    assert (commands[40:] == commands[39]).all()


def test_the_c_code_calls_only_libm_and_has_no_variables_of_its_own(folder, tmp_path):
    plain = ["-O0", "-fno-stack-protector", "-fno-PIC"]
    compiled = tmp_path / "controller.o"
    subprocess.run([*STRICT, *plain, "-c", folder / "controller.c", "-o", compiled], check=True)
    listing = subprocess.run(["nm", compiled], capture_output=True, text=True, check=True).stdout
    symbols = [line.split()[-2:] for line in listing.splitlines()]
    assert {name for kind, name in symbols if kind == "U"} <= {"sqrt", "fabs", "memset"}
    assert [name for kind, name in symbols if kind in "bBdDC"] == []


def test_the_c_code_refuses_a_compiler_that_would_overlook_nan(folder):
    command = [*STRICT, "-ffast-math", "-fsyntax-only", folder / "controller.c"]
    assert "without -ffast-math" in subprocess.run(command, capture_output=True, text=True).stderr


def test_names_stay_text(forms):
    names = (ctypes.c_char_p * 5).in_dll(forms["c"].library, "controller_sensor_names")
    assert [name.decode() for name in names] == AWKWARD
    description = forms["fmu"].description
    wanted = [f"sensor.{name}" for name in AWKWARD] + [f"input.{name}" for name in LAW.input_names]
    assert [variable.name for variable in description.modelVariables] == wanted
    assert description.modelName == '<run "1">'


def test_fmpy_finds_no_fault_in_the_fmu(folder):
    from fmpy.validation import validate_fmu

    assert validate_fmu(str(folder / "controller.fmu")) == []


def test_the_fmu_samples_once_a_period_under_shorter_steps(forms):
    assert forms["fmu"](READINGS, substeps=3) == pytest.approx(original(READINGS), abs=1e-10)


def test_fmpy_simulates_the_fmu_and_unconnected_sensors_count_as_missing(forms):
    from fmpy import simulate_fmu

    outputs = simulate_fmu(forms["fmu"].folder)
    blind = original(np.full((40, 5), np.nan))
    assert outputs["input.free"] == pytest.approx([LAW.start[0], *blind[:, 0]], abs=1e-10)


def test_the_fmu_refuses_a_step_that_would_leave_out_a_sample(forms):
    from fmpy.fmi1 import FMICallException

    unit = forms["fmu"].started()
    with pytest.raises(FMICallException):
        unit.doStep(0.0, 2 * LAW.period)
    unit.freeInstance()


def test_the_fmu_goes_back_to_a_saved_state(forms):
    fmu = forms["fmu"]
    unit = fmu.started()
    saved = unit.getFMUState()
    for row in (READINGS[7], READINGS[0]):
        unit.setFMUState(saved)
        unit.setReal(fmu.references("input"), list(row))
        unit.doStep(0.0, LAW.period)
    assert unit.getReal(fmu.references("output")) == pytest.approx(original(READINGS)[0])
    unit.freeFMUState(saved)
    unit.freeInstance()


def test_the_manuals_c_example_compiles(folder, tmp_path):
    page = (ROOT / "docs/export.md").read_text(encoding="utf-8")
    (tmp_path / "main.c").write_text(page.partition("```c\n")[2].partition("```")[0])
    subprocess.run([*STRICT, "-I", folder, "-c", "main.c"], cwd=tmp_path, check=True)
    assert b"controller_step" in (tmp_path / "main.o").read_bytes()


def test_the_smallest_controller_compiles_without_a_warning(tmp_path):
    one = {name: value for name, value in vars(LAW).items() if isinstance(value, np.ndarray)}
    one = {
        name: v[np.s_[:1] if v.ndim == 1 else (slice(2), *[slice(1)] * (v.ndim - 1))]
        for name, v in one.items()
    }
    law = replace(LAW, **one | {"knots": np.array([0, 1]), "input_names": ("u",)})
    assert (InC(written(law, tmp_path))(READINGS) == original(READINGS, law)).all()
