"""The built-in experiments at full size reach their figures."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import pytest

import stefanfast as sf
from tests.problems import VARIANTS, rms

pytestmark = pytest.mark.full


@lru_cache(maxsize=1)
def planned(name):
    reference = sf.plan(sf.load_case(*VARIANTS.get(name, (name,))))
    run = reference.trajectory
    assert 3700 <= len(reference._mesh.points) <= 4400
    assert np.abs(run.deviation[run.t >= 0.1]).max() < 2e-4
    assert not run.warnings
    return reference


def changed(reference, **settings):
    return replace(reference, case=sf.load_case(reference.case, settings))


def controlled(name, controller):
    """The gains and their run. On the way, check that they leave an undisturbed plant alone."""
    reference = planned(name)
    gains = sf.design(reference, controller)
    quiet = sf.simulate(changed(reference, disturbance=[]), gains)
    assert np.abs(quiet.deviation).max() < 1e-6
    return gains, sf.simulate(reference, gains)


def test_experiment1():
    free = sf.simulate(planned("experiment1"))
    u1, u2, u3 = (controlled("experiment1", name)[1] for name in ("u1", "u2", "u3"))
    assert rms(free, free.deviation) == pytest.approx(5.25e-3, rel=0.05)
    assert max(rms(u1, u1.deviation), rms(u3, u3.deviation)) <= 1.7e-3
    assert rms(u2, u2.deviation) <= min(1.5e-3, rms(u1, u1.deviation))
    assert max(abs(u1.deviation[-1]), abs(u2.deviation[-1])) < 1e-4


def test_the_default_tolerance_gives_its_gain_error():
    reference = planned("experiment1")
    controller = reference.case.controllers[1]
    K, tight = (sf.design(reference, replace(controller, tolerance=t)).K for t in (1e-4, 1e-6))
    assert (
        np.linalg.norm(K - tight, axis=(1, 2)).max()
        < 1e-4 * np.linalg.norm(tight, axis=(1, 2)).max()
    )


def test_experiment2():
    _, run = controlled("experiment2", "u2")
    assert rms(run, run.deviation) <= 1.4e-3
    assert abs(run.deviation[-1]) < 1e-4


def test_experiment3_also_with_long_steps():
    reference = planned("experiment3")
    free, (gains, run) = sf.simulate(reference), controlled("experiment3", "u")
    for own in (run, sf.simulate(changed(reference, **{"time.min_step": 1e-3}), gains)):
        assert rms(own, own.deviation) <= 1.2e-3
        assert rms(own, own.bend) <= rms(free, free.bend) / 2


@pytest.mark.parametrize(
    ("name", "controller", "deviation", "bend"),
    [
        ("position", "gentle", 1.2e-3, np.inf),
        ("position", "firm", 2.6e-4, np.inf),
        ("curvature", "gentle", 1.2e-4, 1.3e-4),
        ("curvature", "firm", 2.5e-5, 4e-5),
        ("bounded", "gentle", 5e-4, np.inf),
        ("bounded", "firm", 3.2e-4, np.inf),
        ("bent", "firm", 5e-5, np.inf),
    ],
)
def test_the_interface_model(name, controller, deviation, bend):
    _, run = controlled(name, controller)
    assert rms(run, run.deviation) <= deviation
    assert rms(run, run.bend) <= bend
    if name == "bounded":
        assert 0 <= run.input.min() <= run.input.max() <= 3
