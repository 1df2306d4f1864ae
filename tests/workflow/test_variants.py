"""What is varied, and what is refused before any run."""

import itertools
import re

import numpy as np
import pytest

import stefanfast as sf
from stefanfast._workflow.variants import expand
from tests.small_sweep import WEIGHT, random_case, sweep_here


def test_every_combination_is_a_variant_and_the_last_key_changes_fastest():
    variants = expand(random_case(), ["seed=1,2", f"{WEIGHT} = 1e-3, 1e-5"])
    expected = [(1, 1e-3), (1, 1e-5), (2, 1e-3), (2, 1e-5)]
    assert [(v.case.seed, v.case.controllers[0].weight) for v in variants] == expected
    assert [tuple(v.values.values()) for v in variants] == expected


def test_texts_and_python_values_give_the_same_variants():
    written = ["input.heater.bounds=[0, 2],[0, 3]", "disturbance.0.temperature=-0.5,min(x, t)"]
    given = {
        "input.heater.bounds": np.array([[0, 2], [0, 3]]),
        "disturbance.0.temperature": (np.float64(-0.5), "min(x, t)"),
    }
    assert expand(random_case(), written) == expand(random_case(), given)


def test_a_varied_key_wins_over_a_setting():
    variants = expand(random_case(), ["seed=1,2"], ["seed=7", "time.steps=2"])
    assert [(v.case.seed, v.case.time.steps) for v in variants] == [(1, 2), (2, 2)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": ["controller.front.wieght=1,2"]}, "Did you mean 'weight'"),
        ({"vary": [f"{WEIGHT}=1e-4,-1"]}, f"in the variant {WEIGHT} = -1"),
        ({"vary": {"initial.temperature": ["2*y - 1", "1 - 2*y"]}}, "temperature = 1 - 2*y"),
        ({"vary": ["seed"]}, "write KEY=V1,V2"),
        ({"vary": 3}, "write KEY=V1,V2"),
        ({"vary": ["seed=1,,2"]}, "a value is empty"),
        ({"vary": ["seed=1", "SEED=2"]}, "twice"),
        ({"vary": ["seed=1,1"]}, "a value is repeated"),
        ({"vary": [f"{WEIGHT}=1,2", "controller.0.weight=3"]}, "one key overrides another"),
        ({"vary": {"seed": 3}}, "give a list of values"),
        ({"vary": {"seed": []}}, "no values"),
        ({"vary": {"seed": itertools.count()}}, "more variants than the limit"),
        ({"draws": 0}, "draws must be a whole number from 1"),
        ({"draws": 10**12}, "rows, and the limit is"),
        ({"workers": 1.5}, "workers must be a whole number from 1"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(tmp_path, done, options, message):
    with pytest.raises(sf.InputError, match=re.escape(message)):
        sweep_here(tmp_path / "out", **options)
    assert not done
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("executor", [4, " "])
def test_what_is_no_executor_is_refused(executor):
    with pytest.raises(sf.InputError, match="not the address of a scheduler"):
        sf.sweep(random_case(), executor=executor)
