"""The kernels for properties in T and for radiation, against twins and differences."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from stefanfast._plant.jacobians import Jacobians
from tests.kernels import twins
from tests.problems import COARSE, plant_of, slab

TABLE = [[-0.4, 2.0], [0.1, 5.0], [0.7, 3.0]]
SETTINGS = {
    "mesh.interface": "0.5 + 0.05*sin(7*x)",
    "material.density": 2,
    "material.solid": {"conductivity": "6*exp(T/2)", "heat_capacity": TABLE},
    "material.liquid": {"conductivity": TABLE, "heat_capacity": "1 + T^2"},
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
    drive = plant.drive([0.4], np.ones(2))
    return SimpleNamespace(plant=plant, z=z, rate=rate, drive=drive, axisymmetric=request.param)


def test_enthalpy_and_potential_are_the_integrals_of_the_properties(s):
    materials, (_, _, theta, rate) = s.plant.materials, s.plant.fields(s.z, s.rate)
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
    points, velocity, *theta = plant.fields(s.z, s.rate)
    heat = materials.heat(*theta)[0][materials.sites]
    front = plant.front_edges.astype(int), plant.latent_heat, s.axisymmetric
    expected = twins.general_residual(
        points, velocity, heat, plant.mesh.triangles, materials.along, *front
    )
    assert_allclose(plant.balance(*plant.fields(s.z, s.rate))[0], expected, atol=1e-11)


def test_overlapping_disturbances_add_before_the_fourth_power(s):
    plant, (points, _, theta, _) = s.plant, s.plant.fields(s.z, s.rate)
    theta = 0.3 * np.sin(3 * points[:, 1])
    wall = plant.mesh.boundary[plant.mesh.parts["right"]]
    nodes = np.unique(wall)[np.argsort(points[np.unique(wall), 1])]

    def density(y):
        ambient = 1.5 + 0.5 * (y < 0.6) + y * ((y > 0.45) & (y < 0.7))
        return (
            0.1 * y * ((ambient + 3) ** 4 - (np.interp(y, points[nodes, 1], theta[nodes]) + 3) ** 4)
        )

    G = np.zeros(plant.vertices)
    plant.loads.subtract(G, points, theta, 0.5, s.drive)
    load = twins.wall_load(points, wall, 0.31, 0.77, density, s.axisymmetric)
    assert_allclose(-G[nodes[:-1]], load[nodes[:-1]], atol=1e-3 * load.max())


def test_the_jacobians_are_the_derivatives_of_the_residual(s):
    plant, linear = s.plant, Jacobians(s.plant)
    M, A = (linear.pattern.matrix(v) for v in linear.matrices(s.z, s.rate, 0.5, s.drive))
    x = np.random.default_rng(2).standard_normal(len(plant.active))
    # Only the front's nodes move.
    change = np.zeros_like(s.z)
    change[plant.free] = x[linear.index[plant.free]]
    plant.points(change)[plant.front.nodes] = x[linear.front, None] * plant.directions

    def slope(dz, drate, du):
        ahead, behind = (
            plant.residual(s.z + h * dz, s.rate + h * drate, 0.5, s.drive + h * du)[0]
            for h in (1e-7, -1e-7)
        )
        return (ahead - behind)[plant.active] * linear.signs / 2e-7

    for expected, found in (
        (slope(0, change, 0), M @ x),
        (slope(change, 0, 0), -(A @ x)),
        (slope(0, 0, np.eye(4)[1]), -linear.inputs(s.z, 0.5, s.drive)[:, 0]),
    ):
        assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())
