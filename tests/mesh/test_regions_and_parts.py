"""Lists of regions, ignored regions, walls in a second file, and parts that a case draws."""

import meshio
import numpy as np
import pytest

from stefanfast._mesh import build_mesh, describe_parts
from tests.case.samples import refusal, sample
from tests.mesh import shapes
from tests.mesh.facts import areas, assert_consistent, geometry, mesh_from, span


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """Four unit squares on top of each other, with a named line at each height."""
    path = tmp_path_factory.mktemp("stack") / "stack.msh"
    with shapes.drawn(path, 0.5) as geo:
        left, right = ([geo.addPoint(x, y, 0) for y in range(5)] for x in (0, 1))
        across = [geo.addLine(a, b) for a, b in zip(left, right, strict=True)]
        squares = {}
        for y, name in enumerate(("pedestal", "seed", "crystal", "melt")):
            up, down = geo.addLine(right[y], right[y + 1]), geo.addLine(left[y + 1], left[y])
            loop = geo.addCurveLoop([across[y], up, -across[y + 1], down])
            squares[name] = [geo.addPlaneSurface([loop])]
        shapes.name_groups(geo, 2, squares)
        shapes.name_groups(geo, 1, {f"y{y}": [line] for y, line in enumerate(across)}, first=11)
    return path


GROWTH = {"solid": ["Seed", 3], "liquid": "melt", "ignore": "pedestal"}


def test_a_phase_may_be_a_list_and_an_ignored_region_leaves_a_wall(stack):
    mesh = mesh_from(stack, **GROWTH)
    assert_consistent(mesh)
    assert [areas(mesh)[own].sum() for own in (mesh.solid, ~mesh.solid)] == pytest.approx([2, 1])
    assert describe_parts(mesh) == [
        "y1 or 12: x = 0 to 1, y = 1, length 1",
        "y4 or 15: x = 0 to 1, y = 4, length 1",
    ]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"solid": "crystal", "ignore": None}, "Left over: 'pedestal', 'seed'. Add each"),
        ({"ignore": ["pedestal", "seed"]}, "mesh.solid: mesh.ignore leaves nothing of"),
        ({"ignore": "pedestl"}, "mesh.ignore: the mesh has no region 'pedestl'. Did you mean"),
        ({"ignore": [1, 2, 3, 4]}, "mesh.ignore: leaves nothing of the mesh"),
        ({"solid": []}, "mesh.solid: is an empty list"),
        ({"on": "y0"}, "'y0' is not on the outer boundary"),
    ],
)
def test_regions_that_do_not_add_up_are_named(keys, cause, stack):
    assert cause in refusal(mesh_from, stack, **GROWTH | keys)


def test_a_path_takes_the_edges_on_it_in_the_units_of_the_case(stack):
    parts = [
        {"name": "corner", "path": [[0, 0.4], [0.1, 0.4], [0.1, 0.3]]},
        {"name": "Y1", "path": [[0, -5], [0, 5]]},
    ]
    mesh = mesh_from(stack, part=parts, scale=0.1, on="corner", **GROWTH)
    assert span(mesh, "corner") == [0, 0.3, 0.1, 0.4, 0.2]
    assert span(mesh, "y1") == [0, 0.1, 0, 0.4, 0.3]
    assert mesh.warnings == ()


def test_a_path_on_a_slanted_wall_may_be_typed_with_four_digits(tmp_path):
    ends = np.outer([0.5, 1.5], [np.cos(np.radians(20)), np.sin(np.radians(20))]).round(4)
    path = shapes.sector(tmp_path / "a.msh", 0.1)
    mesh = mesh_from(path, part=[{"name": "mine", "path": ends.tolist()}])
    assert np.array_equal(mesh.parts["mine"], mesh.parts["start"])


def test_a_path_that_ends_within_an_edge_gets_a_warning(stack):
    mesh = mesh_from(stack, part=[{"name": "lid", "path": [[0, 4], [0.7, 4]]}], **GROWTH)
    assert span(mesh, "lid") == [0, 4, 0.5, 4, 0.5]
    assert "'lid' ends within an edge at (0.7, 4)" in mesh.warnings[0]


def test_the_rectangle_has_vertices_where_a_path_on_its_top_ends():
    case = sample('part=[{name="spot", path=[[0.11, 1], [0.33, 1]]}]', "input.wall.on=spot")
    assert span(build_mesh(case), "spot") == [0.11, 1, 0.33, 1, 0.22]


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ([[0, 3], [1, 3]], "part.a.path: no edge of the outer boundary lies on it"),
        ([[0, 3], [0, 3]], "two different points"),
        ([0, 3], "a list of points"),
    ],
)
def test_a_path_that_meets_no_edge_is_refused(path, cause, stack):
    assert cause in refusal(mesh_from, stack, part=[{"name": "a", "path": path}], **GROWTH)


def test_walls_may_come_from_a_file_with_other_node_numbers(stack, tmp_path):
    data = meshio.read(stack)
    order = np.random.default_rng(0).permutation(len(data.points))

    def write(name, kind, points, renumber):
        labels = {"name_to_read": [data.cell_data_dict["gmsh:physical"][kind]]}
        cells = [(kind, renumber[data.cells_dict[kind]])]
        meshio.Mesh(points, cells, cell_data=labels).write(tmp_path / name)
        return tmp_path / name

    cells = write("cells.xdmf", "triangle", data.points, np.sort(order))
    walls = write("walls.vtu", "line", data.points[order].astype("f4"), np.argsort(order))
    keys = {"solid": [2, 3], "liquid": 4, "ignore": 1}
    expected = geometry(mesh_from(stack, **keys), ["12", "15"])
    assert geometry(mesh_from(cells, parts_file=walls, **keys), ["12", "15"]) == expected
    assert "mesh.parts_file, or draw them" in refusal(mesh_from, cells, on=12, **keys)
    assert "has no line elements" in refusal(mesh_from, cells, parts_file=cells, **keys)
    moved = write("moved.vtu", "line", data.points + 0.1, np.sort(order))
    assert "belongs to another mesh" in refusal(mesh_from, cells, parts_file=moved, **keys)
