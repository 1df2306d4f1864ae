"""What a change of mesh keeps, and its derivative."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stefanfast as sf
from stefanfast._chain.remesher import Remesher
from stefanfast._chain.transfer import interpolated, transfer_matrix, transferred
from stefanfast._integrate.integrator import as_links, integrate
from stefanfast._integrate.law import open_loop
from stefanfast._integrate.stepper import Stepper
from stefanfast._integrate.timeline import case_timeline
from stefanfast._kernels.remeshing import locate, shapes
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant
from stefanfast._plant.pulses import draw_pulses
from stefanfast._records import links_of
from tests.furnaces import box, funnel
from tests.kernels import twins


@pytest.fixture(scope="module")
def s():
    case = funnel(**{"material.solid.heat_capacity": "1 + T^2", "time": {"end": 0.3, "steps": 24}})
    links = links_of(sf.plan(case))
    return SimpleNamespace(case=case, links=links, plants=[Plant(case, own.mesh) for own in links])


def contents(plant, state):
    """The solid's volume and the enthalpy, by the twins' own quadrature."""
    mesh, z = plant.mesh, plant.with_points(state)
    _, weights = twins.geometry(plant.points(z), mesh.triangles, True)
    T = plant.temperature(z)[mesh.triangles]
    H = np.select([mesh.solid[:, None], mesh.liquid[:, None]], [T + T**3 / 3 - 1, 1.2 * T], 1.5 * T)
    return weights[mesh.solid].sum(), (weights * (H @ twins.SHAPES.T)).sum()


def counted_solid(plant, state):
    return plant.solid_volume(plant.points(plant.with_points(state)))


def strays(plant, state):
    """Whether the outline of the body, or that of the solid, has moved across itself."""
    z = plant.with_points(state)
    counted = plant.solid_volume(plant.points(z)), plant.enthalpy(z)
    return counted != pytest.approx(contents(plant, state), rel=1e-9)


def frozen_by_front(plant, first, last):
    """The volume that the front's edges sweep over between two states."""
    points = np.vstack([plant.corners(first), plant.corners(last)])
    a, b = plant.front.edges.T
    count = len(plant.front.nodes)
    halves = [np.column_stack([a, b, b + count]), np.column_stack([a, b + count, a + count])]
    corners = points[np.vstack(halves)]
    return np.linalg.det(np.diff(corners, axis=1)) / 2 @ corners[..., 0].mean(axis=1)


def test_a_change_of_mesh_keeps_the_solids_volume_and_the_enthalpy(s):
    """Past a corner the mesh's outline strays, and the solid that it sweeps over does not count."""
    straying = 0
    for k in range(1, len(s.links)):
        old, new = s.plants[k - 1 : k + 1]
        first, last = s.links[k - 1].states[[0, -1]]
        kept = counted_solid(new, s.links[k].states[0])
        frozen = frozen_by_front(old, first, last)
        assert kept == pytest.approx(counted_solid(old, first) + frozen, rel=1e-6)
        before = contents(old, last)
        after = contents(new, s.links[k].states[0])
        if not (strays(old, last) or strays(new, s.links[k].states[0])):
            assert after == pytest.approx(before, rel=1e-6)
        else:
            straying += 1
    assert 0 < straying < len(s.links) - 1


def test_the_transfer_matrix_is_the_derivative_of_the_transfer(s):
    (old, new), z = s.plants[-2:], s.plants[-2].with_points(s.links[-2].states[-1])
    state = transferred(old, z, new)
    # A smooth change of the field at fixed places, which is zero on the front that it moves.
    points, change = old.points(z), np.zeros(old.size)
    change[old.displacements] = 1 + 2 * points[old.front.nodes, 0]
    change = old.with_shifts(change)

    found = (transferred(old, z + 1e-5 * change, new, (old, z)) - state) / 1e-5
    expected = carried_over(old, z, new, state, change)
    gap = as_model_state(new, state, found) - expected
    assert np.linalg.norm(gap) < 0.05 * np.linalg.norm(expected)


def as_model_state(plant, z, change):
    gradient = plant.elements.gradient(plant.points(z), plant.temperature(z))
    x = plant.temperature(change) - (gradient * plant.points(change)).sum(axis=1)
    x[plant.front.nodes] = plant.displacement(change)
    return x[plant.layout.nodes]


def carried_over(old, z, new, state, change):
    """P x for a change of the old state, in the case's units."""
    before, after = Jacobians(old), Jacobians(new)
    x = as_model_state(old, z, change) * before.units
    return transfer_matrix(before, z, after, state) @ x / after.units


@pytest.mark.parametrize("side", [1, -1], ids=["freezing", "melting"])
def test_heat_at_a_wall_changes_the_layer_that_forms_there_as_the_transfer_matrix_says(side):
    start = {"phase": "liquid" if side > 0 else "solid", "temperature": 0.002 * side}
    case = box(boundary=[{"on": "bottom", "flux": -3 * side}], initial=start, **{"time.end": 0.02})
    first, second = links_of(sf.plan(case))[:2]
    old, new = Plant(case, first.mesh), Plant(case, second.mesh)
    z = old.with_points(first.states[-1])
    state = transferred(old, z, new)
    # Less of the excess that the layer is made from.
    change = old.with_shifts(np.maximum(-side * old.temperature(z), 0) * side)
    found = new.displacement(transferred(old, z + 1e-3 * change, new) - state) / 1e-3
    expected = carried_over(old, z, new, state, change)[new.layout.front]
    assert side * found.mean() < -0.5 * np.abs(new.corners(state)[:, 1]).mean()
    assert expected.mean() == pytest.approx(found.mean(), rel=0.3)


def test_located_points_are_the_nearest_points_of_the_mesh(s):
    mesh = s.links[2].mesh
    places = np.random.default_rng(0).uniform([-0.05, -0.1], [0.35, 0.75], (200, 2))
    found, shares = locate(mesh.points, s.plants[2].elements.triangles, places)
    gaps = np.linalg.norm(
        (shares[..., None] * mesh.points[mesh.triangles[found]]).sum(1) - places, axis=1
    )
    outline = np.linspace(*mesh.points[mesh.boundary.T], 400).reshape(-1, 2)
    to_outline = np.linalg.norm(places[:, None] - outline, axis=2).min(axis=1)
    x, y = places.T
    inside = (x > 0) & (y > -0.05) & (y < 0.7) & (x < np.interp(y, [0.18, 0.33], [0.15, 0.3]))
    assert shares.min() >= -1e-12
    assert_allclose(gaps, np.where(inside, 0, to_outline), atol=1e-4)


def test_the_quality_of_a_triangle_is_its_area_over_its_sides_squared(s):
    mesh = s.links[0].mesh
    corners = mesh.points[mesh.triangles]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    areas = twins.geometry(mesh.points, mesh.triangles, False)[1].sum(axis=1)
    quality, longest = shapes(mesh.points, s.plants[0].elements.triangles)
    assert_allclose(quality, 4 * np.sqrt(3) * areas / (sides**2).sum(axis=1))
    assert_allclose(longest, sides.max(axis=1))


def test_a_trial_that_repeats_another_on_borrowed_meshes_has_the_same_front(s):
    def trial(ambient, planned):
        case = sf.load_case(s.case, {"boundary.0.ambient": ambient, "time.end": 0.15})
        plant = Plant(case, s.links[0].mesh)
        stepper = Stepper(plant, open_loop(lambda t: np.zeros(0)))
        run = draw_pulses(case, None), case_timeline(case, plant.jumps)
        return as_links(integrate(stepper, *run, remesher=Remesher(plant, planned, trial=True)))[1]

    first = trial("2*(y - 0.12) - 2*t", ())
    second = trial("2*(y - 0.12) - 1.9*t", first)
    third = trial("2*(y - 0.12) - 1.9*t", second)
    assert second[1].mesh is first[1].mesh
    assert_allclose(third[-1].states[-1], second[-1].states[-1], atol=1e-6)


def test_a_trial_that_is_early_makes_fewer_meshes_by_borrowing_and_keeps_its_solid(s):
    def trial(rate, planned=(), borrows=False):
        case = sf.load_case(s.case, {"boundary.0.ambient": f"2*(y - 0.12) - {rate}*t"})
        plant = Plant(case, s.links[0].mesh)
        stepper = Stepper(plant, open_loop(lambda t: np.zeros(0)))
        remesher = Remesher(plant, planned, trial=True, borrows=borrows)
        run = draw_pulses(case, None), case_timeline(case, plant.jumps)
        plants, links = as_links(integrate(stepper, *run, remesher=remesher))
        made = {link.mesh for link in links} - {link.mesh for link in planned}
        return links, len(made), plants[-1].contents(plants[-1].with_points(links[-1].states[-1]))

    planned, _, _ = trial(2)
    _, made_alone, alone = trial(2.6, planned)
    _, made_borrowing, borrowing = trial(2.6, planned, borrows=True)
    assert made_borrowing < made_alone
    assert borrowing.solid == pytest.approx(alone.solid, rel=0.01)


def test_a_state_that_is_interpolated_on_its_own_mesh_keeps_its_undercooled_liquid():
    walls = [
        {"on": "bottom", "x": [0, 0.15], "flux": -3},
        {"on": "right", "y": [0.1, 0.3], "flux": -2.3},
    ]
    case = box(boundary=walls, **{"time.end": 0.02})
    link = next(link for link in links_of(sf.plan(case)) if link.mesh.layered)
    plant = Plant(case, link.mesh)
    z = plant.with_points(link.states[-1])
    assert plant.temperature(z)[link.mesh.triangles[link.mesh.liquid]].min() < -0.01
    assert_allclose(interpolated(plant, z, plant, plant.displacement(z)), z, atol=1e-12)
