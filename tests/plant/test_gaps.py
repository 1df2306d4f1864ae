"""Radiation between bodies: what it conserves, exact answers, and what is refused."""

import copy

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stefanfast as sf
from stefanfast._mesh import build_mesh
from stefanfast._plant.gaps import cavities
from stefanfast._plant.plant import Plant
from stefanfast._plant.terms import GapRadiation
from stefanfast._setup import check, first_mesh
from tests.gaps import ROD, SIGMA, bodies, box, region

CAN = [[0, -1], [1, -1], [1, 1.2], [0, 1.2], [0, 1], [0.8, 1], [0.7, -0.8], [0, -0.8]]
OUTSIDE = {"name": "outside", "path": CAN[:4]}


def canned(emissivity=0.3, **tables):
    """A charge and a heater in a closed can, which is insulated."""
    heater = region("heater", [[0.5, -0.3], [0.6, -0.2], [0.55, 0.6]], 1)
    closed = {
        "radiation": {"absolute_zero": 0},
        "part": [OUTSIDE],
        "boundary": [{"on": "outside", "flux": 0}],
        "input": [{"name": "power", "kind": "power", "region": "heater"}],
        "reference": {"input": {"power": 1000}},
    }
    can = region("can", CAN, emissivity)
    return bodies(box(0, -0.5, 0.3, 0.5), heater, can, size=0.15, **closed | tables)


def losses(plant, z):
    (term,) = (term for term in plant.terms if isinstance(term, GapRadiation))
    G = np.zeros(plant.size)
    term.add_residual(plant.layout.split(G), plant.instant(z, None, 0.0, plant.heaters.idle))
    return G


@pytest.fixture(scope="module", params=[0.3, "0.1 + T/2000"], ids=["constant", "varying"])
def closed(request):
    """With a front that ends on the charge's radiating wall."""
    tables = canned(request.param, initial={"temperature": "1500 + 100*y"})
    settings = {"mesh.interface": 0, "material.emissivity": {"solid": 0.9, "liquid": 0.1}}
    case = sf.load_case(tables, settings)
    return Plant(case, first_mesh(case))


def slid(plant, theta):
    z = np.zeros(plant.size)
    z[plant.displacements] = 0.07
    plant.temperature(z)[:] = theta
    return plant.with_points(z)


def test_a_closed_cavity_conserves_heat_to_rounding_while_its_nodes_slide(closed):
    G = losses(closed, slid(closed, np.random.default_rng(0).uniform(300, 1700, closed.vertices)))
    assert abs(G.sum()) < 1e-13 * np.abs(G).sum()


def test_an_isothermal_cavity_is_at_rest(closed):
    assert np.abs(losses(closed, slid(closed, 1500))).max() < 1e-13 * SIGMA * 1500**4


def test_the_rule_between_nodes_and_knots_agrees_with_its_twin():
    case = sf.load_case(
        bodies(box(0, 0, 1, 1), size=0.13, initial={"temperature": 1500}), {"mesh.interface": 0.4}
    )
    plant = Plant(case, first_mesh(case))
    z = slid(plant, 0.0)
    points = plant.points(z)
    plant.temperature(z)[:] = 1000
    # A convex body sees the surroundings alone, so each node loses in proportion to ∫ φ r.
    ends = points[plant.mesh.boundary]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1, keepdims=True)
    shares = lengths * (ends[..., 0] + ends[..., 0].sum(axis=1, keepdims=True)) / 6
    areas = np.bincount(plant.mesh.boundary.ravel(), shares.ravel(), plant.size)
    assert_allclose(
        losses(plant, z), 0.5 * SIGMA * (1000**4 - 300**4) * areas, rtol=1e-11, atol=1e-9
    )


def tubes(inner, outer):
    """Long coaxial tubes in the plane, with the outer one's outside held at 500 K."""
    angle = np.linspace(0, 2 * np.pi, 49)[:-1]
    circle = np.column_stack([np.cos(angle), np.sin(angle)]).round(12)
    upper = circle[:25]
    halves = [np.vstack([1.1 * upper, upper[::-1]]) * sign for sign in (1, -1)]
    walls = [region(f"wall{k}", half.tolist(), outer, 1e5) for k, half in enumerate(halves)]
    rod = region("rod", (0.5 * circle).tolist(), inner, 1e5)
    tables = bodies(box(2, 0, 2.2, 0.2), rod, *walls, size=0.15, axisymmetric=False)
    return tables | {
        "initial": {"steady": True},
        "part": [{"name": "skin", "path": (1.1 * circle[np.arange(49) % 48]).tolist()}],
        "boundary": [{"on": "skin", "temperature": 500}],
        "input": [{"name": "power", "kind": "power", "region": "rod"}],
        "reference": {"input": {"power": 50_000}},
    }


@pytest.mark.parametrize(("inner", "outer"), [(1, 1), (0.7, 0.1), ("T/2000", 0.4)])
def test_coaxial_tubes_exchange_what_the_formula_for_two_surfaces_gives(inner, outer):
    mesh = first_mesh(sf.load_case(tubes(inner, outer)))
    T = mesh.temperature[mesh.triangles[mesh.regions["rod"]]].mean()
    resistance = 1 / (T / 2000 if isinstance(inner, str) else inner) + 0.5 * (1 / outer - 1)
    flux = 50_000 / (48 * np.sin(np.pi / 48))
    assert pytest.approx((500**4 + flux * resistance / SIGMA) ** 0.25, abs=0.1) == T


def test_a_seen_wall_of_fixed_temperature_radiates_and_another_condition_reflects():
    def rod_with(condition):
        tables = tubes(0.7, 0.4)
        lining = [point for point in tables["region"][2]["outline"] if np.hypot(*point) < 1.05]
        tables["part"].append({"name": "lining", "path": lining})
        tables["boundary"].append({"on": "lining", **condition})
        case = sf.load_case(tables)
        mesh = first_mesh(case)
        return mesh.temperature.max(), [w for w in check(case, mesh) if "reflects" in w]

    bare = first_mesh(sf.load_case(tubes(0.7, 0.4))).temperature.max()
    assert rod_with({"temperature": 500}) == (pytest.approx(bare, abs=0.05), [])
    hotter, (warning,) = rod_with({"flux": 0})
    assert hotter > bare + 50
    assert warning.startswith("the region 'wall0' is seen at (")


def test_bodies_from_a_mesh_file_radiate_as_the_drawn_ones_do(tmp_path):
    case = sf.load_case(ROD)
    drawn = build_mesh(case)
    names = {name: [tag, 2] for tag, name in enumerate(["charge", *drawn.regions], start=1)}
    tags = {"gmsh:physical": [drawn.labels + 1], "gmsh:geometrical": [drawn.labels + 1]}
    points = np.pad(drawn.points, ((0, 0), (0, 1)))
    grid = meshio.Mesh(points, [("triangle", drawn.triangles)], cell_data=tags, field_data=names)
    meshio.gmsh.write(tmp_path / "rod.msh", grid, "2.2")
    regions = [{k: v for k, v in table.items() if k != "outline"} for table in ROD["region"][1:]]
    from_file = ROD | {"region": regions, "mesh": ROD["mesh"] | {"file": str(tmp_path / "rod.msh")}}
    meshes = [first_mesh(sf.load_case(tables)) for tables in (ROD, from_file)]
    heights = [mesh.points[mesh.front[0].nodes, 1] for mesh in meshes]
    assert_allclose(*heights, atol=2e-5)


def test_view_factors_are_computed_once_and_runs_repeat_to_the_last_digit(monkeypatch):
    calls = []
    compute = cavities.views_between
    monkeypatch.setattr(cavities, "views_between", lambda *data: calls.append(1) or compute(*data))
    settings = {"mesh.remesh_at": [600], "actual": {"region.hood.emissivity": 0.6}}
    runs = []
    for _ in range(2):
        cavities._cavities_in.cache_clear()
        runs.append(sf.simulate(sf.plan(sf.load_case(ROD, settings))))
        assert len(calls) == len(runs)
    assert runs[0].link.max() > 0
    assert_array_equal(runs[0].front, runs[1].front)


def test_other_units_give_the_same_front():
    """Millimetres and degrees Celsius."""
    tables = copy.deepcopy(ROD)
    material = tables["material"]
    for solid in (material["solid"], material["liquid"], *tables["region"][1:]):
        solid["conductivity"] /= 1e3
        solid["heat_capacity"] /= 1e9
    for table in tables["region"]:
        table["outline"] = np.multiply(table["outline"], 1000).tolist()
    settings = {
        "material.latent_heat": 2.5,
        "material.melting_temperature": 1211 - 273.15,
        "region.heater.emissivity": "0.7 + (T + 273.15)/10000",
        "radiation": {"absolute_zero": -273.15, "ambient": 26.85, "stefan_boltzmann": SIGMA / 1e6},
        "mesh.size": 10,
        "mesh.interface_size": 5,
        "part.foot.path": [[0, 0], [30, 0]],
        "boundary.0.temperature": 900 - 273.15,
    }
    meshes = first_mesh(sf.load_case(ROD)), first_mesh(sf.load_case(tables, settings))
    metres, millimetres = (mesh.points[mesh.front[0].nodes] for mesh in meshes)
    assert_allclose(millimetres, 1000 * metres, atol=1e-4)


def test_a_rod_that_melts_from_cold_along_a_contact_keeps_its_heat_balance():
    cup = region("cup", box(0.03, 0, 0.035, 0.06), 0.8, 2)
    tables = ROD | {
        "region": [*ROD["region"], cup],
        "contact": [{"between": ["charge", "cup"], "conductance": 500}],
        "initial": {"phase": "solid", "temperature": 900},
    }
    settings = {"time.end": 4000, "reference.input.power": 2600}
    run = sf.plan(sf.load_case(tables, settings)).trajectory
    assert run.interface[-1] < 0.05
    assert run.heat_in[-1] == pytest.approx(run.enthalpy[-1], rel=5e-4)


def refusal(tables, settings=None):
    with pytest.raises(sf.InputError) as error:
        sf.plan(sf.load_case(tables, settings or {}))
    return str(error.value)


def test_a_surface_that_is_seen_needs_an_emissivity():
    message = refusal(canned(None))
    assert "region.can.emissivity: is missing: the surface of the region 'can' at (" in message
    assert "is seen from the " in message


def test_an_opening_needs_an_ambient():
    message = refusal(ROD | {"radiation": {"absolute_zero": 0}})
    assert "radiation.ambient: is missing: the surface of the region 'hood' at (" in message


def test_a_heated_body_that_can_lose_no_heat_has_no_steady_start():
    message = refusal(canned(initial={"steady": True}))
    assert "initial.steady: no steady state exists, since the region 'heater' at (0.5" in message
    mirror = refusal(ROD, {"region.heater.emissivity": 0})
    assert "the region 'heater' at (0.04" in mirror
    assert "is heated but can lose no heat" in mirror


def test_too_many_facets_are_refused_before_meshing(monkeypatch):
    monkeypatch.setattr("stefanfast._mesh.regions.polygons.fill", None)
    message = refusal(ROD, {"mesh.size": 1.5e-4, "mesh.interface_size": 1.5e-4})
    assert "mesh.size: gives about 4,800 facets" in message
    assert "the limit is 4,000" in message


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"region.hood.emissivity": 1.2}, "region.hood.emissivity: must be from 0 to 1"),
        ({"region.hood.emissivity": "T/1000"}, "region.hood.emissivity: must be from 0 to 1, but"),
        ({"region.hood.emissivity": "x"}, "region.hood.emissivity: "),
        ({"region.hood.emissivity": [[0, 0.5], [9, 2]]}, "must be at most 1, but row 2"),
        ({"region.charge.emissivity": 0.5}, "give material.emissivity"),
        ({"material.emissivity": {"solid": 0.5}}, "material.emissivity.liquid: is missing"),
        ({"radiation.ambient": -1}, "radiation.ambient: must not be below absolute_zero"),
    ],
)
def test_a_wrong_value_is_refused_with_its_key(settings, words):
    assert words in refusal(ROD, settings)


def test_bodies_that_meet_in_a_point_are_refused():
    tables = bodies(box(0, 0, 1, 1), region("ring", box(1, 1, 1.5, 1.5)), size=0.2)
    assert "region.ring.outline: shares no edge with the other regions" in refusal(tables)


def test_a_gap_that_is_taken_for_rounding_is_not_closed_in_silence():
    tables = bodies(box(0, 0, 0.502, 1), region("tube", box(0.5025, 0, 0.7, 1)), size=0.2)
    (warning,) = build_mesh(sf.load_case(tables)).warnings
    assert "joined the regions 'charge' and 'tube', which differ by 0.0005" in warning
