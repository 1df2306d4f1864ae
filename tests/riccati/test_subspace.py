"""Projections that are carried along as the basis grows, against those formed afresh."""

import numpy as np
from scipy import sparse

from stefanfast.riccati._subspace import Subspace
from stefanfast.riccati._system.snapshot import Snapshot


def test_an_earlier_system_is_projected_rightly_after_the_basis_has_grown_twice():
    normal = np.random.default_rng(0).standard_normal
    pairs, probes, ones = normal((3, 2, 30, 30)), normal((30, 4)), np.ones((30, 1))
    systems = [
        Snapshot(*map(sparse.csr_array, pair), ones, ones.T, None, None, np.eye(1), ones[:, 0])
        for pair in pairs
    ]
    space = Subspace(np.linalg.qr(normal((30, 5)))[0], {})
    for t, system in zip((3.0, 2.0, 1.0), systems, strict=True):
        space.project(system, probes, t)
    assert space.extend(normal((30, 3)))
    assert space.extend(normal((30, 2)))
    for t, system, pair in zip((3.0, 2.0, 1.0), systems, pairs, strict=True):
        expected = space.V.T @ pair.mT @ space.V
        np.testing.assert_allclose(space.projected_at(t, system), expected, atol=1e-13)
    np.testing.assert_allclose(
        space.projected.probed, probes.T @ pairs[-1].mT @ space.V, atol=1e-13
    )
