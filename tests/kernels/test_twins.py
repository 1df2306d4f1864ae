"""Every kernel agrees with its NumPy twin, on a moved mesh with a curved front."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stefanfast._kernels import edges, iteration
from stefanfast._plant.front_columns import FrontColumns
from stefanfast._plant.front_gauge import FrontGauge
from stefanfast._plant.probes import holder
from stefanfast._plant.term import FoldedError
from tests.kernels import twins
from tests.problems import COARSE, plant_of, slab

WALL = {"on": "right", "y": [0.31, 0.77], "heat_transfer": "2 + y", "ambient": "3*t"}


@pytest.fixture(scope="module", params=[False, True], ids=["plane", "axisymmetric"])
def s(request):
    settings = {
        "mesh.interface": "0.5 + 0.05*sin(7*x)",
        "mesh.axisymmetric": request.param,
        "material.liquid.heat_capacity": 3,
        "boundary": [WALL],
    }
    plant = plant_of(slab(**COARSE | settings))
    random = np.random.default_rng(1)
    z, rate = (random.standard_normal(plant.size) for _ in range(2))
    z[plant.vertices :] *= 0.004
    z, rate = plant.with_points(z), plant.with_shifts(rate)
    now = plant.instant(z, rate, 0.5, np.zeros(1))
    points, velocity, theta = now.points, now.velocity, plant.temperature(z)
    elements = plant.elements
    return SimpleNamespace(
        plant=plant,
        elements=elements,
        z=z,
        now=now,
        fields=(points, velocity, theta, plant.temperature(rate)),
        points=points,
        velocity=velocity,
        theta=theta,
        c=(plant.mesh.triangles, elements.capacity, request.param),
        k=(plant.mesh.triangles, elements.conductivity, request.param),
        dense=lambda values: elements.pattern.matrix(values).toarray(),
    )


def twin_residual(s, *fields):
    material = s.elements.capacity, s.elements.conductivity
    front = s.plant.front_edges.astype(int), s.plant.latent_heat
    return twins.residual(*fields, s.c[0], *material, *front, s.c[2])


def test_mass_and_stiffness(s):
    mass, stiffness = s.elements.mass_and_stiffness(s.points)
    assert_allclose(s.dense(mass), twins.mass(s.points, *s.c), atol=1e-15)
    assert_allclose(s.dense(stiffness), twins.stiffness(s.points, *s.k), atol=1e-11)


def test_the_derivative_of_convection_by_the_velocity(s):
    N = twins.convection(s.points, s.velocity, *s.c)
    by_x, by_y = map(s.dense, s.elements.convection_by_velocity(s.points, s.theta))
    assert_allclose(by_x @ s.velocity[:, 0] + by_y @ s.velocity[:, 1], N @ s.theta, atol=1e-13)


def test_nodal_gradient_and_areas(s):
    expected = twins.nodal_gradient(s.points, s.theta, s.c[0])
    assert_allclose(s.elements.gradient(s.points, s.theta), expected, atol=1e-10)
    assert_allclose(s.elements.areas(s.points), twins.geometry(s.points, s.c[0], False)[1].sum(1))


def test_residual_with_loads_on_parts_of_edges(s):
    plant = s.plant
    G = plant.temperature(plant.residual(s.now))
    wall = plant.mesh.boundary[plant.mesh.parts["right"]]
    nodes = np.unique(wall)[np.argsort(s.points[np.unique(wall), 1])]

    def density(y):
        return 2 * (1.5 - np.interp(y, s.points[nodes, 1], s.theta[nodes])) * (1 + y / 2)

    load = twins.wall_load(s.points, wall, 0.31, 0.77, density, s.c[2])
    assert_allclose(G, twin_residual(s, *s.fields) - load, atol=1e-7)


def test_a_folded_mesh_is_noticed(s):
    z = s.z[: s.plant.size].copy()
    z[s.plant.vertices + 3] = 0.4
    with pytest.raises(FoldedError):
        s.plant.residual(s.plant.instant(s.plant.with_points(z), None, 0.0, np.zeros(1)))


@pytest.mark.parametrize("by_speed", [0, 1])
def test_front_columns_are_the_derivatives_of_the_residual(s, by_speed):
    plant = s.plant
    found = FrontColumns(plant, plant.terms[:1])
    columns = np.zeros((plant.vertices, plant.size))
    values = found.by_speed(s.now) if by_speed else found.by_displacement(s.now)
    columns[found.rows, found.columns] = values
    moves = zip(plant.front.nodes, plant.directions, columns.T[plant.displacements], strict=True)
    for node, direction, column in moves:
        sides = []
        for step in (1e-7, -1e-7):
            fields = [field.copy() for field in s.fields]
            fields[by_speed][node] += step * direction
            sides.append(twin_residual(s, *fields))
        assert_allclose(column, (sides[0] - sides[1]) / 2e-7, atol=2e-6, rtol=1e-6)


@pytest.mark.parametrize("fields", [1, 2])
def test_carry(fields):
    random, riding = np.random.default_rng(2), 6 * fields
    unknowns = np.append(np.tile([2, 9, 0, 9, 1, 9], fields), [3, 9]).astype(np.uint32)
    x, gradients, moves = random.random(4), random.random((fields, 6, 2)), random.random(4)
    out, places = np.empty(riding + 2 + 12), random.integers(4, size=12)
    iteration.carry(out, places, moves, x, unknowns, gradients.ravel())
    carried = (gradients * moves[places].reshape(6, 2)).sum(axis=2).ravel()
    assert_allclose(out[-12:], moves[places])
    assert_allclose(out[: riding + 2 : 2], x[unknowns[::2]] + np.append(carried[::2], 0))
    assert not out[1 : riding + 2 : 2].any()


@pytest.mark.parametrize("inputs", [1, 3])
def test_correct(inputs):
    random = np.random.default_rng(6)
    first, responses = random.random((2, 19)), random.random((inputs, 19))
    (rate, change), (before, after) = first.copy(), random.random((2, inputs))
    iteration.correct(rate, change, responses, before, after, 0.1)
    assert_allclose(change, first[1] + (after - before) @ responses)
    assert_allclose(rate, first[0] + change / 0.1)


def test_extrapolate():
    z, *rates = np.random.default_rng(3).random((6, 19))
    rate, stage = np.empty((2, 19))
    iteration.extrapolate(rate, stage, z, 0.1, tuple(rates), 3.0, -2.0)
    assert_allclose(rate, np.dot([1, 3, -3, -2, 2], rates))
    assert_allclose(stage, z + 0.1 * rate)


def test_blend():
    random, gain, offset = np.random.default_rng(4), np.empty((3, 19)), np.ones(3)
    pair, z = random.random((2, 3, 19)), random.random(19)
    iteration.blend(gain, offset, pair, 0.3, z)
    assert_allclose(gain, 0.7 * pair[0] + 0.3 * pair[1])
    assert_allclose(offset, 1 + gain @ z)


def test_loop_terms():
    random, free, loop = np.random.default_rng(5), np.ones(3), np.empty((3, 3))
    gain, responses, (stage, change), u = (random.random(n) for n in ((3, 9), (3, 19), (2, 19), 3))
    iteration.loop_terms(free, loop, gain, stage, change, responses, u)
    assert_allclose(loop, gain @ responses[:, :9].T)
    assert_allclose(free, 1 + loop @ u - gain @ (stage + change)[:9])


def test_signed_distance_from_a_sharp_triangle():
    corners = np.array([[0.0, 0.0], [0.0, 0.3], [2.0, 0.1]])  # clockwise: inside is on the right
    sides = np.array([[0, 1], [1, 2], [2, 0]])
    points = np.random.default_rng(3).uniform([-0.5, -0.2], [3, 0.5], (300, 2))
    line = np.vstack([np.linspace(corners[a], corners[b], 20001) for a, b in sides])
    distance = np.array([np.linalg.norm(line - point, axis=1).min() for point in points])
    shares = np.linalg.solve(np.c_[corners, np.ones(3)].T, np.c_[points, np.ones(300)].T)
    expected = np.where(shares.min(axis=0) > 0, distance, -distance)
    assert_allclose(edges.signed_distance(points, corners, sides), expected, atol=2e-5)


def twin_growth(plant, corners, velocities):
    """∫ (V·n) φ_i and ∫ φ_i, from the masses of the front's edges."""
    front = plant.front
    masses = front.edge_masses(corners)
    normals = front.edge_normals(corners)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    speeds = np.einsum("eij,ej->ei", velocities[front.edges], normals)
    frozen = np.bincount(front.edges.ravel(), np.einsum("eij,ej->ei", masses, speeds).ravel())
    return np.array([frozen, front.weights(corners)])


def test_the_growth_at_the_fronts_nodes_and_its_slopes(s):
    plant = s.plant
    gauge = FrontGauge(plant)
    corners = s.points[plant.front.nodes]
    velocities = s.velocity[plant.front.nodes]
    assert_allclose(gauge.growth(s.now), twin_growth(plant, corners, velocities), atol=1e-13)
    slopes = gauge.growth_slopes(s.now)
    for node, unit in enumerate(np.eye(len(corners))):
        push = unit[:, None] * plant.directions
        ahead, behind = (twin_growth(plant, corners + h * push, velocities) for h in (1e-6, -1e-6))
        assert_allclose(slopes[:2, :, node], (ahead - behind) / 2e-6, atol=1e-7)
        assert_allclose(slopes[2, :, node], twin_growth(plant, corners, push)[0], atol=1e-13)


def test_the_slopes_in_some_triangles(s):
    rows = np.arange(0, len(s.plant.mesh.triangles), 7)
    corners = s.plant.mesh.triangles[rows]
    rises = np.diff(s.theta[corners])[..., None]
    expected = np.linalg.solve(np.diff(s.points[corners], axis=1), rises)[..., 0]
    assert_allclose(s.elements.slopes(s.points, s.theta, rows), expected, atol=1e-10)


@pytest.mark.parametrize("place", [(0.11, 0.23), (0.37, 0.81), (-0.01, 0.43)])
def test_the_holder_of_a_point_is_found_from_any_guess(s, place):
    triangles = s.plant.mesh.triangles
    systems = np.concatenate([s.points[triangles].mT, np.ones((len(triangles), 1, 3))], axis=1)
    shares = np.linalg.solve(systems, np.array([*place, 1.0]))
    expected = shares.min(axis=1).argmax()
    for guess in (0, int(expected), len(triangles) - 1):
        found, weights = holder(s.points, triangles, np.array(place), guess)
        assert found == expected
        assert_allclose(weights, shares[expected], atol=1e-12)
