"""Errors that show only on the mesh are refused by key, before any long work."""

import pytest

import stefanfast as sf
from stefanfast._mesh import build_mesh
from stefanfast._setup import check
from tests.problems import COARSE, PULSE, ring_case, slab

COLD = {"on": "bottom", "temperature": -1}


def controlled(output, model="temperature"):
    return {"controller": [{"name": "c", "model": model, "weight": 1, "outputs": [output]}]}


def warnings_of(settings):
    case = slab(**COARSE | settings)
    return check(case, build_mesh(case))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"input.heater.y": [0.2, 0.4]}, r"input.heater.y.*spans y = 1 to 1"),
        (
            {"input.heater.on": "bottom"},
            r"input.heater.*overlaps the fixed temperature of boundary.0",
        ),
        ({"boundary": [COLD, COLD | {"x": [0.1, 0.2]}]}, r"boundary.0.*overlaps"),
        ({"disturbance": [{"on": "bottom", "start": 0, "duration": 1, "flux": 1}]}, "overlaps"),
        ({"disturbance": [PULSE | {"on": "left"}]}, r"disturbance.0.temperature.*no fixed"),
        ({"boundary.0.temperature": "-sqrt(0.5 - t)"}, "boundary.0.temperature"),
        ({"boundary": [{"on": "left", "heat_transfer": "0.5 - t", "ambient": 0}]}, "negative"),
        ({"mesh.axisymmetric": True, "input.heater.on": "left"}, r"input.heater.on.*axis"),
        ({"input.heater.bounds": [0, 1]}, r"reference.input.heater.*1.2.*outside the bounds"),
        ({"reference": {"level_set": "t"}}, "reference.level_set"),
        ({"initial.temperature": "2*y - 1.4"}, r"initial.temperature.*liquid starts"),
        (controlled({"kind": "mean", "on": "bottom"}), "controller.c.outputs.*fixed temperature"),
        (
            {"mesh.axisymmetric": True, "boundary": [{"on": "left", "flux": 1}]},
            "boundary.0.on.*axis",
        ),
        (controlled({"kind": "point", "at": [0.7, 0.7]}), r"controller.c.outputs.0.at.*outside"),
        (controlled({"kind": "point", "at": [0.2, 0.5]}), "exactly on the front"),
        (controlled({"kind": "mean", "on": "left", "y": [2, 3]}), r"outputs.0.y.*nothing"),
        (controlled({"kind": "near_interface", "on": "top", "offset": 0.1}), "does not end on"),
        (controlled({"kind": "near_interface", "on": "left", "offset": 0.6}), "offset.*beyond"),
        (controlled({"kind": "interface_position", "x": 0.6}, "interface"), "no height over"),
        (controlled({"kind": "interface_shape", "modes": 40}, "interface"), "modes.*at most 11"),
    ],
)
def test_a_fault_is_refused_with_its_key_and_cause(settings, message):
    with pytest.raises(sf.InputError, match=message):
        warnings_of(settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            controlled({"kind": "near_interface", "on": "left", "offset": 0.02})
            | {"input.heater.on": "bottom", "boundary": []},
            "liquid side",
        ),
        ({"initial.temperature": "2*y - 1.12"}, "liquid starts"),
        (controlled({"kind": "near_interface", "on": "left", "offset": -0.02}), "solid side"),
        (controlled({"kind": "point", "at": [0.2, 0.45]}), "solid side"),
    ],
)
def test_a_doubtful_case_gets_one_warning(settings, message):
    (warning,) = warnings_of(settings)
    assert message in warning


@pytest.mark.parametrize("start", [0.9, 2])
def test_a_disturbances_formula_need_not_hold_after_the_end(start):
    pulse = PULSE | {"start": start, "duration": 9, "temperature": "sqrt(1 - t)"}
    assert warnings_of({"disturbance": [pulse]}) == ()


def test_conditions_may_meet_at_a_point():
    halves = [COLD | {"x": [0, 0.2]}, {"on": "bottom", "x": [0.2, 0.5], "flux": -12}]
    assert warnings_of({"boundary": [*halves, {"on": "left", "flux": 1}]}) == ()


def test_a_height_is_refused_for_a_front_that_has_none(tmp_path):
    case = ring_case("ring", tmp_path, 0.2, reference={"interface": 1})
    with pytest.raises(sf.InputError, match=r"reference\.interface.*level_set"):
        check(case, build_mesh(case))
