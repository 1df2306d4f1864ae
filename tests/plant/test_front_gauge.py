"""Growth rates, gradients, the deflection and the extremes of a run, against exact solutions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stefanfast as sf
from tests.problems import AT_REST, COARSE, neumann, ring_case, rms, slab, slopes

AT_THE_FRONT = ("growth_rate", "gradient_solid", "gradient_liquid")


def errors(run, exact):
    return [rms(run, getattr(run, name) / exact[name] - 1) for name in AT_THE_FRONT]


def test_neumanns_rate_and_gradients_are_met_at_the_examples_mesh_size():
    run, exact = neumann(0.0177, 100, interface_size=0.0093)
    for name in AT_THE_FRONT:
        assert_allclose(getattr(run, name), exact[name], rtol=5e-3)
    assert_allclose(run.least_growth_rate, exact["growth_rate"], rtol=5e-3)
    assert run.deflection.max() < 1e-4
    assert_allclose(run.coldest, -1)


def test_they_converge_at_second_order():
    found = np.array([errors(*neumann(0.04 / 2**k, 20 * 2**k)) for k in range(3)])
    assert min(slopes(column).mean() for column in found.T) > 1.8


@pytest.mark.parametrize("shape", ["ring", "tube"])
def test_the_gradients_of_a_curved_front_carry_what_freezes(shape, tmp_path):
    """Solid from r = 0.5, where it is at -1, and at rest but for the slow front."""
    case = ring_case(shape, tmp_path, 0.08, **{"time.steps": 20})
    run = sf.plan(case).trajectory
    radius = run.front[-1, :, 0].mean() if shape == "tube" else np.hypot(*run.front[-1].T).mean()
    assert run.gradient_solid[-1] == pytest.approx(1 / (radius * np.log(2 * radius)), rel=5e-3)
    material = case.material
    jump = material.solid.conductivity * run.gradient_solid
    jump -= material.liquid.conductivity * run.gradient_liquid
    assert_allclose(material.latent_heat * run.growth_rate[-5:], jump[-5:], rtol=2e-3)


def test_a_front_that_stands_in_pulled_material_grows_at_the_pulls_speed():
    settings = COARSE | {"pull": {"velocity": [0, -0.2]}, "initial": {"steady": True}}
    case = slab(**settings | {"mesh.interface": None, "time.steps": 4})
    run = sf.plan(case).trajectory
    assert_allclose([run.growth_rate, run.least_growth_rate], 0.2, rtol=1e-3)
    # The liquid's gradient grows exponentially towards the front, from the heater's.
    liquid = case.material.liquid
    steeper = np.exp(0.2 * liquid.heat_capacity / liquid.conductivity * (1 - run.interface))
    assert_allclose(run.gradient_liquid, 1.2 * steeper, rtol=1e-3)


def test_heat_through_the_wall_does_not_count_as_a_gradient():
    """A linear field with a slanted front at rest, which heat crosses both side walls to keep."""
    walls = [{"on": "left", "flux": -1.2}, {"on": "right", "flux": 1.2}]
    walls += [{"on": on, "temperature": "y + 0.2*x - 0.5"} for on in ("top", "bottom")]
    settings = {
        "material.solid.conductivity": 6,
        "material.liquid.conductivity": 6,
        "mesh.interface": "0.5 - 0.2*x",
        "initial.temperature": "y + 0.2*x - 0.5",
        "boundary": walls,
        "input": [],
        "reference": {},
        "time.steps": 2,
    }
    run = sf.plan(slab(**COARSE | settings)).trajectory
    assert_allclose([run.gradient_solid, run.gradient_liquid], np.hypot(1, 0.2), rtol=1e-6)
    assert_allclose(run.deflection, 0.1, rtol=1e-6)
    assert_allclose(run.hottest, 0.6)


def test_without_a_front_only_the_extremes_are_numbers():
    settings = {"initial": {"phase": "solid", "temperature": -1}, "mesh.interface": None}
    run = sf.plan(slab(0, **COARSE | AT_REST | settings | {"time.steps": 2})).trajectory
    assert np.isnan([getattr(run, name) for name in (*AT_THE_FRONT, "deflection")]).all()
    assert_allclose([run.hottest, run.coldest], -1)
