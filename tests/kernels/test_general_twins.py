"""The kernels for properties in T, pulling and radiation, against twins."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from stefanfast._plant.materials import Materials
from stefanfast._plant.terms import AmbientRadiation, Heat, Pulling
from tests.kernels import twins
from tests.problems import COARSE, plant_of, residual_of, slab

TABLE = [[-0.4, 2.0], [0.1, 5.0], [0.7, 3.0]]
SETTINGS = {
    "mesh.interface": "0.5 + 0.05*sin(7*x)",
    "material.density": 2,
    "material.solid": {"conductivity": "6*exp(T/2)", "heat_capacity": TABLE},
    "material.liquid": {"conductivity": TABLE, "heat_capacity": "1 + T^2"},
    "pull": {"velocity": [0, "-t"]},
    "radiation": {"absolute_zero": -3, "stefan_boltzmann": 0.1},
    "boundary": [{"on": "right", "y": [0.31, 0.77], "emissivity": "y", "ambient": "3*t"}],
    "input": [{"name": "heater", "on": "top", "kind": "ambient", "emissivity": 0.6}],
    "disturbance": [
        {"on": "right", "y": y, "start": 0, "duration": 1, "temperature": value}
        for y, value in (([0.2, 0.6], 0.5), ([0.45, 0.7], "y"))
    ],
}


@pytest.fixture(scope="module", params=[False, True], ids=["plane", "axisymmetric"])
def s(request):
    plant = plant_of(slab(**COARSE | SETTINGS | {"mesh.axisymmetric": request.param}))
    random = np.random.default_rng(1)
    z, rate = (random.uniform(-1, 1, plant.size) for _ in range(2))
    z[plant.vertices :] *= 0.004
    z, rate = plant.with_points(z), plant.with_shifts(rate)
    now = plant.instant(z, rate, 0.5, np.array([0.4]), np.ones(2))
    theta = plant.temperature(z), plant.temperature(rate)
    return SimpleNamespace(plant=plant, now=now, theta=theta, axisymmetric=request.param)


def test_enthalpy_and_potential_are_the_integrals_of_the_properties(s):
    materials, (theta, rate) = s.plant.materials, s.theta
    heat, _ = materials.heat(theta, rate)

    def table(T):
        return np.interp(T, *np.transpose(TABLE))

    for e in range(0, len(materials.sites), 9):
        solid, node = s.plant.mesh.solid[e], s.plant.mesh.triangles[e, 0]
        c, k = (table, lambda T: 6 * np.exp(T / 2)) if solid else (lambda T: 1 + T**2, table)
        T = theta[node]
        expected = [2 * quad(c, 0, T)[0], 2 * c(T) * rate[node], quad(k, 0, T)[0], 0]
        assert_allclose(heat[materials.sites[e, 0]], expected, rtol=2e-6)


def test_the_general_residual(s):
    plant, materials = s.plant, s.plant.materials
    points, velocity = s.now.points, s.now.velocity
    heat = materials.heat(*s.theta)[0][materials.sites]
    front = plant.front_edges.astype(int), plant.latent_heat, s.axisymmetric
    expected = twins.general_residual(
        points, velocity, heat, plant.mesh.triangles, materials.along, *front
    )
    assert_allclose(residual_of(plant, s.now, Heat), expected, atol=1e-11)


def test_overlapping_disturbances_add_before_the_fourth_power(s):
    plant, points = s.plant, s.now.points
    theta = 0.3 * np.sin(3 * points[:, 1])
    wall = plant.mesh.boundary[plant.mesh.parts["right"]]
    nodes = np.unique(wall)[np.argsort(points[np.unique(wall), 1])]

    def density(y):
        ambient = 1.5 + 0.5 * (y < 0.6) + y * ((y > 0.45) & (y < 0.7))
        return (
            0.1 * y * ((ambient + 3) ** 4 - (np.interp(y, points[nodes, 1], theta[nodes]) + 3) ** 4)
        )

    G = residual_of(plant, replace(s.now, values={"temperature": theta}), AmbientRadiation)
    load = twins.wall_load(points, wall, 0.31, 0.77, density, s.axisymmetric)
    assert_allclose(-G[nodes[:-1]], load[nodes[:-1]], atol=1e-3 * load.max())


def test_pulling_is_the_residual_with_the_meshs_velocity_less_the_materials(s):
    plant, materials = s.plant, s.plant.materials
    heat = materials.heat(*s.theta)[0][materials.sites]
    front = plant.front_edges.astype(int), plant.latent_heat, s.axisymmetric
    through = s.now.velocity - [0, -0.5]
    expected = twins.general_residual(
        s.now.points, through, heat, plant.mesh.triangles, materials.along, *front
    )
    assert_allclose(residual_of(plant, s.now, Heat, Pulling), expected, atol=1e-11)


def test_the_properties_do_not_depend_on_the_temperatures_asked_for_before(s):
    theta, rate = s.theta
    fresh = Materials(s.plant.case, s.plant.mesh).heat(theta, rate)
    for before in (-theta, 1.001 * theta, theta + 1e9, theta - 1e9, theta * np.nan):
        s.plant.materials.heat(before, rate)
        assert np.array_equal(s.plant.materials.heat(theta, rate), fresh)
