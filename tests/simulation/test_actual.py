"""A plant that differs from the one that was planned and designed for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stefanfast as sf
from stefanfast._case import draw_actual
from tests.problems import COARSE, slab

QUICK = COARSE | {"time.end": 0.2, "time.steps": 20}


@pytest.fixture(scope="module")
def reference():
    return sf.plan(slab(**QUICK))


@pytest.mark.parametrize(
    "actual",
    [
        {"material.latent_heat": 12},
        {"material": {"solid": {"conductivity": 5}}, "boundary.0.temperature": "-1 - x*t"},
        {"boundary.0.temperature": -1.1, "material.melting_temperature": 0.02},
    ],
)
def test_the_run_is_that_of_the_other_plant_and_its_deviation_is_from_our_plan(reference, actual):
    run = sf.simulate(reference, actual=actual)
    other = sf.plan(sf.load_case(reference.case, run.actual)).trajectory
    assert_allclose(run.front, other.front, atol=1e-12)
    gaps = reference.trajectory.front[-1, :, 1] - other.front[-1, :, 1]
    assert run.deviation[-1] == pytest.approx(gaps[np.abs(gaps).argmax()], rel=1e-3)


def test_the_table_changes_the_runs_but_not_the_plan_or_the_gains():
    lean = {"controller.gentle": None, "disturbance": [], "time.min_step": 2e-3}
    right, wrong = (
        sf.run(sf.load_case("position", QUICK | lean | changes))
        for changes in ({}, {"actual.material.solid.conductivity": 7})
    )
    assert_array_equal(wrong.runs["reference"].front, right.runs["reference"].front)
    assert_array_equal(wrong.gains["firm"].K, right.gains["firm"].K)
    for name in ("uncontrolled", "firm"):
        assert wrong.runs[name].interface[-1] > right.runs["firm"].interface[-1] + 1e-3
    # The argument stands in place of the table.
    again = sf.simulate(wrong.reference, wrong.gains["firm"], actual={})
    assert_array_equal(again.front, right.runs["firm"].front)


def test_a_random_value_depends_on_the_seed_the_draw_and_its_own_key():
    one = {"actual.material.latent_heat": {"uniform": [9, 11]}}
    two = {"actual.material.density.uniform": [9, 11]} | one
    draws = [draw_actual(slab(**two), draw) for draw in range(200)]
    latent, density = (
        np.array([own[f"material.{key}"] for own in draws]) for key in ("latent_heat", "density")
    )
    assert 9 < latent.min() < 9.1 and 10.9 < latent.max() < 11
    assert abs(np.corrcoef(latent, density)[0, 1]) < 0.2
    assert draw_actual(slab(**one), 7) == {"material.latent_heat": latent[7]}
    assert draw_actual(slab(**one, seed=1), 7) != {"material.latent_heat": latent[7]}


def test_a_key_may_be_spelt_in_any_way_that_set_takes():
    case = slab(actual={"Input": {"0": {"lag": 1}}}, **{"actual.input.HEATER.lag": 2})
    assert case.actual == {"input.heater.lag": 2} and sf.load_case(case) == case


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("material.latnt_heat", 1, "unknown key. Did you mean 'latent_heat'"),
        ("furnace.size", 1, "unknown key"),
        ("input.lid.lag", 1, "input has no entry 'lid'"),
        ("mesh.size", 0.1, "would change the mesh"),
        ("boundary.0.on", "left", "would change the mesh"),
        ("boundary.0.x", [0, 0.2], "would change the mesh"),
        ("time.end", 2, "would change the times"),
        ("sampling.period", 0.1, "would change the times"),
        ("reference.smoothing", 2, "belongs to the plan"),
        ("boundary", [], "name one value"),
        ("material.density", {"uniform": [-1, 1]}, "must be positive"),
        ("material.density", {"uniform": [2, 1]}, "low < high"),
    ],
)
def test_a_key_that_is_wrong_is_named(reference, key, value, cause):
    with pytest.raises(sf.InputError, match=rf"actual\.{key}: .*{cause}"):
        sf.simulate(reference, actual={key: value})


def test_the_other_plant_is_checked_on_the_mesh(reference):
    with pytest.raises(sf.InputError, match=r"actual: .* input.heater.x: the range leaves nothing"):
        sf.simulate(reference, actual={"input.heater.x": [2, 3]})


def test_a_run_counts_its_work(reference):
    run = reference.trajectory
    counts = run.statistics
    assert counts["steps"] == len(run.t) - 1 and counts["rejected_steps"] == 0
    assert 0 < counts["factorisations"] < counts["steps"] <= counts["iterations"] / 3
