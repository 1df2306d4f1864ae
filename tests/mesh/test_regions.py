"""Regions from polygons and from files, and the front that a formula cuts into them."""

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose

import stefanfast as sf
from stefanfast._mesh import build_mesh
from stefanfast._mesh.topology import signed_areas
from tests.furnaces import WALL, box, funnel

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]


def area(mesh, rows):
    return signed_areas(mesh.points, mesh.triangles[rows]).sum()


def test_polygons_keep_their_areas_and_the_front_ends_on_the_crucible():
    mesh = build_mesh(funnel(**{"mesh.interface": "0.25 + 0.2*x"}))
    front = mesh.points[mesh.front[0].nodes]
    assert area(mesh, mesh.charge) == pytest.approx(0.13375)
    assert area(mesh, mesh.regions["crucible"]) == pytest.approx(0.0455)
    assert_allclose(front[:, 1], 0.25 + 0.2 * front[:, 0], atol=1e-9)
    assert_allclose(front[[0, -1]], [[0, 0.25], [0.1875, 0.2875]], atol=1e-9)
    assert mesh.points[mesh.triangles[mesh.solid], 1].max() == pytest.approx(0.2875)


def test_a_level_set_cuts_a_closed_front_with_the_solid_where_it_is_negative():
    settings = {"mesh.level_set": "(x - 0.25)^2 + (y - 0.2)^2 - 0.01", "mesh.interface_size": 0.01}
    mesh = build_mesh(box(**settings, initial={"temperature": 0}))
    (piece,) = mesh.front
    assert piece.closed
    assert_allclose(np.linalg.norm(mesh.points[piece.nodes] - [0.25, 0.2], axis=1), 0.1, atol=1e-5)
    assert area(mesh, mesh.solid) == pytest.approx(np.pi * 0.01, rel=0.003)


def test_a_region_may_touch_the_middle_of_anothers_side():
    foot = {"name": "foot", "outline": [[0.3, -0.2], [0.6, -0.2], [0.6, 1e-9], [0.3, 0]]} | WALL
    regions = [{"name": "charge", "outline": SQUARE}, foot]
    mesh = build_mesh(box(region=regions, mesh={"size": 0.2}))
    assert np.linalg.norm(
        np.diff(mesh.points[mesh.boundary], axis=1), axis=2
    ).sum() == pytest.approx(4.4)


def test_the_same_drawing_in_other_units_gives_the_same_mesh():
    def mesh(unit):
        regions = [{"name": "charge", "outline": (unit * np.array(SQUARE)).tolist()}]
        settings = {"mesh": {"size": 0.2 * unit, "interface": 0.43 * unit}, "region": regions}
        return build_mesh(box(**settings, initial={"temperature": 0}))

    assert_allclose(mesh(1e-3).points, 1e-3 * mesh(1).points, atol=1e-12)


@pytest.mark.parametrize("phases", [True, False], ids=["two phases", "one charge"])
def test_a_file_with_a_crucible_freezes_as_its_polygons_do(tmp_path, phases):
    case = funnel(time={"end": 0.25, "steps": 20})
    mesh = build_mesh(case)
    tags = np.where(mesh.charge, 1 + phases * mesh.solid, 3)
    meshio.Mesh(mesh.points, [("triangle", mesh.triangles)], cell_data={"material": [tags]}).write(
        tmp_path / "a.vtu"
    )
    own = {"solid": 2, "liquid": 1} if phases else {"charge": 1, "interface": 0.12}
    settings = {"mesh": own | {"file": str(tmp_path / "a.vtu"), "axisymmetric": True}}
    with pytest.raises(sf.InputError, match=r"Left over: '3'.* give it a material"):
        build_mesh(sf.load_case(case, settings | {"region": []}))
    other = sf.load_case(case, settings | {"region": [{"name": 3} | WALL]})
    areas = [sf.plan(own).trajectory.solid_area[-1] for own in (case, other)]
    assert areas[1] == pytest.approx(areas[0], rel=0.02)


POWER = {"name": "coil", "kind": "power"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"region.charge.outline": [[0, 0], [0.1, 0.1], [0.1, 0], [0, 0.1]]},
            r"region.charge.outline: crosses or touches itself at \(0.05, 0.05\)",
        ),
        (
            {"region.charge.outline": [[0, 0], [0.12, 0], [0.12, 0.15], [0, 0.15]]},
            r"region.crucible.outline: overlaps the region 'charge' at \(0.11",
        ),
        (
            {"region.charge.outline": [[0, 0.01], [0.09, 0.01], [0.09, 0.15], [0, 0.15]]},
            r"region.charge.outline: shares no edge .* closest at \(0",
        ),
        ({"region.charge.outline": [[-1, 0], [0.1, 0], [0, 1]]}, "outline: reaches x < 0"),
        ({"region.charge.outline": [[0, 0], [1, 1]]}, "outline: a polygon needs at least three"),
        ({"region.crucible.outline": None}, "region.crucible.outline: is missing"),
        ({"region.crucible.conductivity": None}, "conductivity: is missing: .* has no material"),
        ({"region.crucible.conductivity": {"along": 2}}, "conductivity.across: is missing"),
        (
            {"region.crucible.heat_capacity": "1 + 9*T"},
            r"crucible.heat_capacity: is not a .* at \(",
        ),
        ({"region.charge.density": 2}, "region.charge.density: the region melts"),
        ({"mesh.charge": "melt"}, "mesh.charge: there is no region 'melt'"),
        ({"mesh.interface": None}, "mesh.interface: is missing: give the front"),
        ({"mesh.interface": 0.9}, "mesh.interface: gives no front within the charge"),
        ({"mesh.level_set": "y"}, "mesh.level_set: gives the front, and so does"),
        ({"mesh.size": 1e-5}, "mesh.size: gives about .* vertices"),
        ({"mesh.remesh_at": [0.1, 7]}, "mesh.remesh_at: 7 does not lie between"),
        ({"initial.phase": "liquid"}, "mesh.interface: gives a front, but"),
        ({"initial.steady": True}, "initial.temperature: follows from initial.steady"),
        (
            {"initial": {"steady": True}, "boundary": [{"on": "lid", "flux": 1}]},
            "no steady .* needs a fixed",
        ),
        ({"part.lid.path": [[0, 0.5], [0.1, 0.5]]}, "part.lid.path: no edge"),
        ({"input": [POWER | {"region": "charge"}]}, "input.coil.region: 'charge' is no region"),
        ({"input": [POWER | {"region": "crucible", "on": "lid"}]}, "input.coil.on: .* no place"),
        ({"input": [POWER]}, "input.coil.region: is missing"),
    ],
)
def test_a_bad_body_is_refused_with_its_key_and_place(settings, message):
    with pytest.raises(sf.InputError, match=message):
        sf.plan(funnel(**settings))


def test_without_gmsh_a_case_that_needs_it_says_so_at_once(monkeypatch):
    monkeypatch.setenv("STEFANFAST_MESHER", "builtin")
    with pytest.raises(sf.InputError, match="mesh: this case needs Gmsh"):
        build_mesh(funnel())
    with pytest.raises(sf.InputError, match=r"mesh\.remesh_at: a new mesh needs Gmsh"):
        build_mesh(sf.load_case("position", {"mesh.remesh_at": [0.5]}))
