"""One sensitivity gives the front's answer to the inputs and to the constants."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stefanfast as sf
from stefanfast._linear.tangent import SplineInputs, Variation, Variations, sensitivity
from stefanfast._plant.plant import Plant
from stefanfast._records import links_of
from tests.problems import COARSE, slab

SHORT = COARSE | {"time.end": 0.3, "time.steps": 60}


def mean_moves(reference, source_on):
    plants = [Plant(reference.case, link.mesh) for link in links_of(reference)]
    steps = sensitivity(plants, links_of(reference), lambda t: np.array([0.6]), source_on)
    return np.array(
        [(s.x / s.linear.units[:, None])[s.linear.plant.layout.front].mean(axis=0) for s in steps]
    )


def assert_is_the_difference(found, ahead, behind, step):
    expected = (ahead.trajectory.interface - behind.trajectory.interface) / (2 * step)
    assert_allclose(found, expected, atol=3e-3 * np.abs(expected).max())


@pytest.mark.parametrize("lag", [0, 0.05])
@pytest.mark.parametrize("remesh_at", [None, [0.1, 0.2]])
def test_the_answer_to_an_input_agrees_with_differences_of_the_plant(remesh_at, lag):
    settings = SHORT | {"mesh.remesh_at": remesh_at, "input.heater.lag": lag}
    ahead, about, behind = (
        sf.plan(slab(f"0.6 + {a}*(t + 0.1)", **settings)) for a in (0.01, 0, -0.01)
    )
    source = partial(SplineInputs, used=np.array([0]), basis=lambda t: np.array([t + 0.1]))
    assert_is_the_difference(mean_moves(about, source)[:, 0], ahead, behind, 0.01)


def test_the_answer_to_constants_agrees_with_differences_of_the_plant():
    constants = {"material.latent_heat": 10, "material.solid.conductivity": 6, "pull.velocity.1": 1}
    case = slab(0.6, **SHORT | {"mesh.remesh_at": [0.15], "pull.velocity": [0, 1]})

    def source_on(linear):
        each = [Variation.of_constant(linear.plant, key, 1.0) for key in constants]
        return Variations(linear, each)

    moves = mean_moves(sf.plan(case), source_on)
    for found, (key, value) in zip(moves.T, constants.items(), strict=True):
        ahead, behind = (sf.plan(sf.load_case(case, {key: value + d})) for d in (0.01, -0.01))
        assert_is_the_difference(found, ahead, behind, 0.01)
