import inspect
import pickle
from dataclasses import replace

import numpy as np
import pytest

import stefanfast as sf
from tests.small import RUNS, SMALL, small_case, small_result


def test_the_stages_one_by_one_give_what_run_gives():
    case = small_case()
    reference = sf.plan(case)
    trajectory = sf.simulate(reference, sf.design(reference, case.controllers[1]))
    np.testing.assert_allclose(
        trajectory.deviation, small_result().runs["front"].deviation, atol=1e-9
    )
    assert sf.simulate(reference).name == "uncontrolled"


def test_run_writes_and_prints_nothing_but_reports_its_progress(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    last = {}
    result = sf.run(small_case()._to_mapping(), progress=last.__setitem__)
    assert list(result.runs) == RUNS
    assert list(last.values()) == pytest.approx([1] * 7)
    assert next(iter(last)) == "mesh and checks"
    assert (list(tmp_path.iterdir()), capfd.readouterr()) == ([], ("", ""))


def test_a_case_without_controller_or_disturbance_is_a_plain_simulation():
    result = sf.run(small_case({"controller": [], "disturbance": []}))
    assert (list(result.runs), result.gains) == (["reference"], {})


def test_a_controller_may_be_a_name_a_mapping_or_from_another_case():
    reference, known = small_result().reference, small_result().gains["front"]
    np.testing.assert_allclose(sf.design(reference, "FRONT").K, known.K, atol=1e-6 * known.K.max())
    other = small_case({"controller.front.weight": 1e-3}).controllers[1]
    assert sf.design(reference, other).weight == 1e-3
    assert sf.design(reference, SMALL["controller"][0] | {"name": "new"}).name == "new"


def test_a_doubtful_controller_from_outside_the_case_is_warned_of():
    in_the_solid = [{"kind": "near_interface", "on": "left", "offset": -0.05}]
    with pytest.warns(UserWarning, match="solid"):
        sf.design(small_result().reference, SMALL["controller"][0] | {"outputs": in_the_solid})


@pytest.mark.parametrize(
    ("controller", "message"),
    [
        ("frnt", "Did you mean 'front'"),
        (None, "name the controller"),
        (SMALL["controller"][0] | {"weight": -1}, "weight"),
        (SMALL["controller"][0] | {"outputs": [{"kind": "point", "at": [9, 9]}]}, "at"),
        (SMALL["controller"][0] | {"outputs": [{"kind": "mean", "on": "lid"}]}, "lid"),
    ],
)
def test_a_bad_controller_is_refused(controller, message):
    with pytest.raises(sf.InputError, match=message):
        sf.design(small_result().reference, controller)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"mesh.size": 0.08}, "another mesh"),
        ({"mesh.size": 0.3}, "another mesh"),
        ({"time.end": 0.2}, "t = 0.2"),
        ({"input.0.name": "lamp", "reference": {"input": {"lamp": 1}}}, "lamp"),
    ],
)
def test_gains_that_do_not_fit_the_reference_are_refused(changes, cause):
    reference = sf.plan(small_case(changes))
    for gains in small_result().gains.values():
        with pytest.raises(sf.InputError, match=cause):
            sf.simulate(reference, gains)


def test_gains_with_no_input_to_act_through_are_refused():
    reference = sf.plan(
        small_case({"time.end": 0.1, "input": [], "reference": {}, "controller": []})
    )
    gains = small_result().gains["front"]
    with pytest.raises(sf.InputError, match="to act through"):
        sf.simulate(reference, replace(gains, K=gains.K[:, :0], input_names=()))


def test_arguments_of_the_wrong_kind_are_named():
    reference, gains = small_result().reference, small_result().gains["front"]
    calls = {
        "reference must be": lambda: sf.design(small_case(), "front"),
        "gains must be": lambda: sf.simulate(reference, "front"),
        "draw must be": lambda: sf.simulate(reference, draw=-1),
        "K is not finite": lambda: sf.simulate(reference, replace(gains, K=gains.K * np.nan)),
        "needs a folder": lambda: sf.run(small_case(), fields=True),
    }
    for message, call in calls.items():
        with pytest.raises(sf.InputError, match=message):
            call()


def test_a_warning_about_the_set_up_is_on_the_result_and_on_the_plan_once():
    case = small_case({"initial.temperature": "2*y - 1.03", "controller": [], "mesh.size": 0.05})
    case = sf.load_case(case, {"mesh.interface_size": 0.01, "disturbance": []})
    warnings = sf.run(case).warnings
    assert sum("initial.temperature" in warning for warning in warnings) == 1
    assert sf.plan(case).trajectory.warnings == warnings


def test_a_result_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(small_result())).summary == small_result().summary


@pytest.mark.parametrize("name", [name for name in sf.__all__ if not name.startswith("_")])
def test_every_export_is_documented_with_its_parameters(name):
    export = getattr(sf, name)
    assert export.__doc__
    if inspect.isfunction(export):
        documented = inspect.getdoc(export).split("Parameters\n----------")[1]
        assert all(word in documented for word in inspect.signature(export).parameters)
