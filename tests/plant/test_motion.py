"""The mesh follows the front and keeps its outline."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stefanfast._plant import motion
from stefanfast._plant.options import MotionOptions
from tests.mesh import shapes
from tests.problems import COARSE, plant_of, ring_case, slab


def test_a_flat_front_stretches_both_phases_evenly():
    plant = plant_of(slab(**COARSE))
    shift, y = plant.motion.shift(np.ones(len(plant.directions))), plant.mesh.points[:, 1]
    assert_allclose(shift, np.c_[0 * y, 1 - np.abs(2 * y - 1)], atol=1e-12)


@pytest.mark.parametrize(("amplitude", "upright"), [(0.05, True), (0.15, False)])
def test_directions_stay_parallel_unless_the_front_is_steep(amplitude, upright):
    settings = {"mesh.interface": f"0.5 + {amplitude}*cos(6*pi*x)", "mesh.interface_size": 0.01}
    plant = plant_of(slab(**COARSE | settings))
    normals = plant.front.normals(plant.mesh.points[plant.front.nodes])
    assert (normals * plant.directions).sum(axis=1).min() > 0.5
    assert plant.directions[:, 0].any() != upright


@pytest.mark.parametrize("shape", ["sector", "ring"])
def test_a_round_front_moves_radially_and_the_outline_stays(shape, tmp_path):
    plant = plant_of(ring_case(shape, tmp_path, 0.15))
    points = plant.mesh.points
    assert_allclose(plant.directions, points[plant.front.nodes], atol=1e-6)
    moved = points + plant.motion.shift(np.full(len(plant.directions), 0.3))
    areas = plant.elements.areas(moved)
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(plant.elements.areas(points).sum(), rel=1e-12)


def test_the_sparse_solve_of_large_meshes_agrees_with_the_table(tmp_path, monkeypatch):
    case = ring_case("sector", tmp_path, 0.15)
    plant = plant_of(case)
    random = np.random.default_rng(0)
    amounts = random.random(len(plant.directions))
    rows, vectors = random.random((3, plant.vertices)), random.random((plant.vertices, 2))
    shift, few = plant.motion.shift(amounts), np.arange(plant.vertices) % 7 == 0
    monkeypatch.setattr(motion, "MOTION", MotionOptions(largest_table=0))
    for own in (plant.motion, plant_of(case).motion):
        assert_allclose(own.shift(amounts), shift, atol=1e-12)
        assert_allclose(own.shift(np.array([amounts, -amounts])), [shift, -shift], atol=1e-12)
        assert_allclose(own.moves(amounts, rough=True)[own.places], shift.ravel(), atol=1e-6)
        for some, nodes in ((rows, None), (rows * few, np.flatnonzero(few))):
            pulled = own.pull_back(some, vectors, nodes)
            assert_allclose(pulled @ amounts, some @ (vectors * shift).sum(axis=1))


def test_a_small_convex_front_can_grow_far_before_the_mesh_folds(tmp_path, monkeypatch):
    monkeypatch.setattr(shapes, "RADII", (0.05, 0.15, 1.0))
    plant = plant_of(ring_case("sector", tmp_path, 0.04))
    moved = plant.mesh.points + plant.motion.shift(np.full(len(plant.directions), 0.45))
    assert plant.elements.areas(moved).min() > 0
