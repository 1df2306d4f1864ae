"""Where the nodes of one front must go to lie on another."""

from types import SimpleNamespace

import numpy as np
from numpy.testing import assert_allclose

from stefanfast._chain.feet import onto_front
from stefanfast._mesh.plane import normalised
from tests.problems import COARSE, plant_of, slab


def test_a_node_whose_direction_leads_past_the_front_moves_by_its_distance_alone():
    old = plant_of(slab(**COARSE | {"mesh.interface": 0.5}))
    end = old.mesh.points[:, 0].max()
    points = np.array([[end / 2, 0.49], [end, 0.49], [end, 0.49]])
    directions = normalised(np.array([[0.6, 0.8], [1.0, -0.1], [1.0, 0.01]]))
    new = SimpleNamespace(
        mesh=SimpleNamespace(points=points),
        front=SimpleNamespace(nodes=np.arange(3)),
        directions=directions,
    )
    found = onto_front(old, old.initial_state(), new, np.zeros(3), 0.0)
    assert_allclose(found, [0.01 / 0.8, 0.01, 0.01])
