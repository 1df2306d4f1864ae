"""The heat that enters and the enthalpy gained: against exact answers, and against each other."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stefanfast as sf
from stefanfast._case import builtin_names
from stefanfast._chain.remesher import Remesher
from tests.problems import AT_REST, COARSE, heat_gap, slab
from tests.small import skip_drawing, small_result

SHORT = COARSE | AT_REST | {"time.end": 0.2, "time.steps": 40}


def gap(run):
    return np.abs(run.heat_in - run.enthalpy).max() / np.ptp(run.enthalpy)


@pytest.mark.parametrize(("rings", "area"), [(False, 0.5), (True, np.pi / 4)])
def test_given_fluxes_bring_their_integral_to_a_unit_of_depth_or_the_whole_ring(rings, area):
    settings = {"mesh.axisymmetric": rings, "boundary": [{"on": "bottom", "flux": -12}]}
    run = sf.plan(slab("1.2 + 3*t", **SHORT | settings)).trajectory
    entered = 15 * area * run.t**2
    assert_allclose(run.heat_in, entered, atol=1e-4 * entered[-1])
    assert_allclose(run.enthalpy, entered, atol=1e-3 * entered[-1])
    assert_allclose(run.solid_fraction, run.interface, atol=1e-4)


@pytest.mark.parametrize(
    "settings",
    [
        {"boundary.0.temperature": "-1 - (t > 0.05) + sin(20*t)*x"},
        {"material.liquid.heat_capacity": "1 + T", "boundary.0.temperature": -2},
        {"pull": {"velocity": [0, -1]}},
    ],
)
def test_fixed_temperatures_and_pulled_material_are_counted(settings):
    assert gap(sf.plan(slab(**SHORT | settings)).trajectory) < 1e-3


def test_heat_that_a_new_mesh_loses_shows_in_the_balance(monkeypatch):
    renewed = Remesher.renewed
    lost = []

    def leaking(*arguments, **keywords):
        found = renewed(*arguments, **keywords)
        if found is not None:
            plant, z = found
            before = plant.enthalpy(z)
            plant.temperature(z)[plant.free] *= 0.9
            lost.append(before - plant.enthalpy(z))
        return found

    monkeypatch.setattr(Remesher, "renewed", leaking)
    run = sf.plan(slab(2, **SHORT | {"mesh.remesh_at": [0.1]})).trajectory
    assert run.heat_in[-1] - run.enthalpy[-1] == pytest.approx(sum(lost), rel=0.05)


def test_closed_loops_balance_and_are_stored(tmp_path, monkeypatch):
    skip_drawing(monkeypatch)
    small_result().save(tmp_path)
    for name, stored in sf.load_result(tmp_path).runs.items():
        run = small_result().runs[name]
        latent_heat = 10 * 0.5
        assert_allclose(run.heat_in, run.enthalpy, atol=1e-3 * latent_heat)
        for column in ("solid_fraction", "heat_in", "enthalpy"):
            assert_array_equal(getattr(stored, column), getattr(run, column))


@pytest.mark.full
# The longest cases are checked beside their tutorials, which run them anyway.
@pytest.mark.parametrize("name", sorted(set(builtin_names()) - {"vgf", "gaas", "gallium"}))
def test_every_run_of_a_built_in_case_balances(name):
    assert heat_gap(sf.run(name)) < 1e-3
