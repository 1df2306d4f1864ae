"""The flow's kernels against dense matrices in plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stefanfast._plant.plant import Plant
from stefanfast._plant.terms import Convection, Momentum
from stefanfast._setup import first_mesh
from tests.flows import sideways
from tests.kernels import twins

VISCOSITY, GRAVITY, DIFFUSIVITY = 0.1, np.array([0, -30.0]), 1.0


def quadrature(points, triangles, rings):
    """φ (q, i), the weights (e, q), ∇φ (e, i, axis) and curl φ (e, q, i, axis)."""
    shapes = 1 / 6 + np.eye(3) / 2 if rings else np.full((1, 3), 1 / 3)
    gradients, weights = twins.geometry(points, triangles, False)
    radii = points[triangles, 0] @ shapes.T
    weights = weights.sum(axis=1, keepdims=True) / len(shapes) * (radii if rings else 1)
    curls = np.repeat((gradients[..., ::-1] * [-1, 1])[:, None], len(shapes), axis=1)
    curls[..., 1] += rings * shapes / radii[..., None]
    return shapes, weights, gradients, curls


def stiffness(points, triangles, rings):
    _, weights, _, curls = quadrature(points, triangles, rings)
    K = np.zeros((len(points),) * 2)
    local = np.einsum("eq,eqia,eqja->eij", weights, curls, curls)
    np.add.at(K, (triangles[:, :, None], triangles[:, None, :]), local)
    return K


@pytest.fixture(scope="module", params=[False, True], ids=["plane", "axisymmetric"])
def state(request):
    settings = {"flow.gravity": GRAVITY.tolist(), "flow.free": "top"}
    case = sideways(0.2, settings | {"mesh.axisymmetric": request.param})
    plant = Plant(case, first_mesh(case))
    z, rate = np.random.default_rng(0).uniform(-1, 1, (2, plant.size))
    z[plant.displacements] *= 0.01
    z[plant.layout.slices["stream"]] *= 2
    return plant, plant.instant(plant.with_points(z), plant.with_shifts(rate), 0.0, np.empty(0))


def residual_of(plant, now, kind, field):
    G = plant.layout.split(np.zeros(plant.size))
    next(term for term in plant.terms if type(term) is kind).add_residual(G, now)
    return G[field]


def test_the_momentum_is_its_weak_form(state):
    plant, now = state
    rings = plant.case.mesh.axisymmetric
    triangles = plant.mesh.triangles[plant.mesh.liquid]
    shapes, weights, gradients, curls = quadrature(now.points, triangles, rings)
    A = now.values["stream"]
    K = stiffness(now.points, triangles, rings)
    masses = np.bincount(triangles.ravel(), (weights @ shapes).ravel(), len(A))
    x, y = plant.mesh.points.T
    slipping = ((y == 1) & (x > 0) & (x < 1)) | (rings & (x == 0))
    omega = np.divide(K @ A, masses, out=np.zeros(len(A)), where=(masses > 0) & ~slipping)

    def circulation(step):
        moved = stiffness(now.points + step * now.velocity, triangles, rings)
        return moved @ (A + step * now.rates["stream"])

    u = np.einsum("eqia,ei->eqa", curls, A[triangles])
    spin = omega[triangles] @ shapes.T
    theta = now.values["temperature"][triangles] @ shapes.T
    force = spin[..., None] * u[..., ::-1] * [1, -1] + theta[..., None] * GRAVITY
    local = np.einsum("eq,eqa,eqia->ei", weights, force, curls)
    V = np.einsum("qi,eia->eqa", shapes, now.velocity[triangles])
    local += np.einsum("eq,eqa,eia->ei", weights * spin, V, gradients)
    expected = (circulation(1e-6) - circulation(-1e-6)) / 2e-6 + VISCOSITY * K @ omega
    expected += np.bincount(triangles.ravel(), local.ravel(), len(A))
    assert_allclose(residual_of(plant, now, Momentum, "stream"), expected, atol=1e-6)


def test_the_convection_is_its_weak_form_and_makes_no_heat(state):
    plant, now = state
    triangles = plant.mesh.triangles[plant.mesh.liquid]
    rings = plant.case.mesh.axisymmetric
    shapes, weights, gradients, curls = quadrature(now.points, triangles, rings)
    A = now.values["stream"][triangles]
    H = now.values["temperature"][triangles]
    u = np.einsum("eqia,ei->eqa", curls, A)
    local = -np.einsum("eq,eqa,eia->ei", weights * (H @ shapes.T), u, gradients)
    mean = np.einsum("eq,eqa->ea", weights, u) / weights.sum(axis=1, keepdims=True)
    along = np.einsum("ea,eia->ei", mean, gradients)
    tau = 1 / np.sqrt(2 * (along**2).sum(axis=1)) - DIFFUSIVITY / (mean**2).sum(axis=1)
    assert tau.min() < 0 < tau.max()
    local += (weights.sum(axis=1) * tau.clip(0) * np.vecdot(along, H))[:, None] * along
    found = residual_of(plant, now, Convection, "temperature")
    assert_allclose(found, np.bincount(triangles.ravel(), local.ravel(), len(found)), atol=1e-11)
    assert abs(found.sum()) < 1e-12


def test_the_velocity_of_a_linear_field_is_exact(state):
    plant, now = state
    inner = np.setdiff1d(plant.melt.nodes, plant.melt.walls)
    upward = 2 if plant.case.mesh.axisymmetric else 1
    u = plant.melt.velocity(now.points, now.points[:, 0].copy())
    assert_allclose(u[inner], np.tile([0, upward], (len(inner), 1)), atol=1e-12)
