"""What the plants on one mesh share."""

import gc
import weakref

import numpy as np
from numpy.testing import assert_array_equal

import stefanfast as sf
from stefanfast._mesh import build_mesh
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant

COARSE = {"mesh.size": 0.1, "mesh.interface_size": 0.1}
OTHER = {
    "controller": [],
    "disturbance": [],
    "mesh.axisymmetric": True,
    "material.solid.conductivity": "3 + T",
    "input.0.x": [0.1, 0.3],
    "boundary.0.x": [0, 0.25],
}


def matrices(case, mesh):
    plant = Plant(case, mesh)
    linear = Jacobians(plant)
    z = plant.initial_state()
    now = plant.instant(z, plant.with_shifts(np.ones(plant.size)), 0.0, np.ones(1))
    return plant.residual(now), *linear.values(now), linear.inputs(now)


def test_a_plant_does_not_depend_on_those_that_were_on_its_mesh_before():
    first = sf.load_case("experiment1", COARSE)
    second = sf.load_case(first, OTHER)
    used = build_mesh(first)
    matrices(first, used)
    fresh = build_mesh(first)
    for found, expected in zip(matrices(second, used), matrices(second, fresh), strict=True):
        assert_array_equal(found, expected)


def test_nothing_that_is_shared_keeps_the_mesh_alive():
    case = sf.load_case("experiment1", COARSE)
    mesh = build_mesh(case)
    matrices(case, mesh)
    watched = weakref.ref(mesh)
    del mesh
    gc.collect()
    assert watched() is None
