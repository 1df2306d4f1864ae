"""The built-in growth in a published furnace, as its tutorial states it."""

import tomllib
from functools import cache

import numpy as np
import pytest

import stefanfast as sf
from stefanfast._case import constant_of, to_mapping
from tests.case.test_examples import blocks
from tests.problems import rms
from tests.stated import Within, numbers, stated, stated_rows

PAGE = "docs/gaas.md"
RUNS = "thermocouples", "uncontrolled"


def test_the_furnace_is_the_published_one_and_the_actual_one_is_a_tenth_off(shared):
    case = sf.load_case("gaas")
    published = sf.load_case(shared / "cases" / "nemocrys.toml")
    for table in ("material", "radiation", "regions", "parts", "boundaries"):
        assert getattr(case, table) == getattr(published, table)
    constants = {key: value for key, value in case.actual.items() if not key.startswith("sensor.")}
    assert len(constants) == 3 + 2 * 9
    for key, value in constants.items():
        assert abs(value / constant_of(case, key) - 1) == pytest.approx(0.1)
    assert len(case.sensors) == 10
    for sensor in case.sensors:
        x, y = sensor.at
        assert x > 0.0755 or not 0.1515 + x / np.sqrt(3) < y < 0.4025
        assert case.actual[f"sensor.{sensor.name}.lag"] == 1.5 * sensor.lag
        assert case.actual[f"sensor.{sensor.name}.offset"] == {"uniform": [-1.5, 1.5]}
        for axis, place in enumerate(sensor.at):
            ends = case.actual[f"sensor.{sensor.name}.at.{axis}"]["uniform"]
            assert ends == pytest.approx([place - 5e-4, place + 5e-4])


def test_the_tutorial_quotes_the_case_as_it_is():
    tables = to_mapping(sf.load_case("gaas"))
    for text in blocks("gaas.md", "toml"):
        for key, quoted in tomllib.loads(text).items():
            entries = quoted if isinstance(quoted, list) else [quoted]
            names = [entry.get("name") for entry in tables[key]] if entries is quoted else []
            for entry in entries:
                where = f"{key}.{names.index(entry['name'])}" if names else key
                assert sf.load_case("gaas", {where: entry}) == sf.load_case("gaas")


@cache
def result():
    return sf.run("gaas")


@pytest.mark.full
def test_the_plan_grows_at_three_millimetres_an_hour_and_every_run_keeps_its_heat_and_limits():
    reference = result().runs["reference"]
    assert np.abs(reference.interface - 0.215 - 0.003 * reference.t / 3600).max() < 0.004
    assert reference.interface[-1] - reference.interface[0] == pytest.approx(0.12, abs=0.002)
    latent_heat = 3753420000 * np.pi * 0.075**2 * (0.25 - 0.0433 * 2 / 3)
    for run in result().runs.values():
        assert not run.warnings and all(limit.held for limit in run.limits)
        allowed = 1e-3 * max(np.ptp(run.enthalpy), latent_heat)
        assert np.abs(run.heat_in - run.enthalpy).max() < allowed


@pytest.mark.full
def test_feedback_leaves_a_fifth_of_what_the_furnaces_own_loops_leave():
    left = {name: 1e3 * rms(run, run.deviation) for name, run in result().runs.items()}
    assert left["thermocouples"] <= 0.2 * left["uncontrolled"]
    for name, figure, *_ in stated_rows("results", PAGE):
        assert Within(numbers(figure)[0], 1.4) == left[name.strip("`")]
    reference, gains = result().reference, result().gains["thermocouples"]
    for draw in (1, 2, 3):
        alone, held = (sf.simulate(reference, each, draw=draw) for each in (None, gains))
        assert rms(held, held.deviation) <= 0.2 * rms(alone, alone.deviation)


@pytest.mark.full
def test_from_its_own_steady_state_the_furnace_needs_hours_to_find_the_plan():
    runs = sf.run(sf.load_case("gaas", {"initial.as_planned": False})).runs
    first, alone, held = stated(
        PAGE, "starts {} mm ahead. The loops alone then leave {} mm, and the feedback {} mm"
    )
    assert Within(first, 1.3) == -1e3 * runs["uncontrolled"].deviation[0]
    for figure, name in ((alone, "uncontrolled"), (held, "thermocouples")):
        assert Within(figure, 1.3) == 1e3 * rms(runs[name], runs[name].deviation)


@cache
def without_flow():
    """The case of the tutorial's last example."""
    (example,) = blocks("gaas.md", "python")
    names = {}
    exec(example.partition("sf.run(")[0], names)
    return sf.run(names["still"])


@pytest.mark.full
def test_without_flow_the_bowl_is_twice_as_deep_and_feedback_leaves_a_fifth():
    runs = without_flow().runs
    for run in runs.values():
        assert not run.warnings and all(limit.held for limit in run.limits)
    flowing = result().runs["reference"]
    assert np.median(runs["reference"].deflection) == Within(2 * flowing.deflection[-1], 1.2)
    assert 1e3 * flowing.fastest[-1] == Within(stated(PAGE, "turns at about {} mm/s"), 1.4)
    held, alone = (1e3 * rms(runs[name], runs[name].deviation) for name in RUNS)
    assert held <= 0.2 * alone
    figures = stated(PAGE, "controller leaves {} mm, where the loops alone leave {} mm")
    assert [held, alone] == [Within(figure, 1.4) for figure in figures]


@pytest.mark.full
def test_a_controller_that_knows_of_no_flow_does_worse_in_a_melt_that_flows(tmp_path):
    without_flow().export("thermocouples", tmp_path)
    run = sf.simulate(result().reference, sf.load_controller(tmp_path / "controller.npz"))
    left = rms(run, run.deviation)
    assert 1e3 * left == Within(stated(PAGE, "In the flowing melt it leaves {} mm"), 1.4)
    knowing = result().runs["thermocouples"]
    assert left > 2 * rms(knowing, knowing.deviation)


@pytest.mark.full
def test_each_loop_settles_within_half_an_hour():
    start = dict(
        zip(("lower", "middle", "upper", "lid"), result().runs["reference"].input[0], strict=True)
    )
    steps = {name: f"{u} + 3*(t > {600 + 2400 * k})" for k, (name, u) in enumerate(start.items())}
    changes = {"reference": {"input": steps}, "limit": [], "controller": [], "sampling.period": 60}
    changes |= {"time": {"end": 10200, "steps": 340}} | {
        f"input.{name}.rate": 1e9 for name in start
    }
    run = sf.plan(sf.load_case("gaas", changes)).trajectory
    misses = np.abs(run.samples.noiseless[:, :4] - run.samples.input).max(axis=1)
    since = (run.samples.t - 600) % 2400
    minutes = stated(PAGE, "is within 2% of a step after {} minutes")
    assert minutes <= 30
    assert misses[(since >= 60 * minutes) & (run.samples.t > 600)].max() < 0.02 * 3
