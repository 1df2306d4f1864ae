"""Meshes as people really save them give the same mesh as a clean one."""

import unicodedata

import meshio
import numpy as np
import pytest

from stefanfast._mesh import find_part
from tests.case.samples import refusal, saved
from tests.mesh import shapes
from tests.mesh.facts import areas, assert_consistent, geometry, length, mesh_from

SIZE = 0.2
NAMES = ("inner", "outer", "start", "end")
NUMBERS = ("11", "12", "13", "14")
VERSIONS = [
    {"MshFileVersion": version, "Binary": binary} for version in (2.2, 4.1) for binary in (0, 1)
]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return geometry(
        mesh_from(shapes.sector(tmp_path_factory.mktemp("clean") / "a.msh", SIZE)), NAMES
    )


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my mesh.msh"


@pytest.mark.parametrize(
    ("shape", "closed", "solid_area", "inner_length"),
    [
        (shapes.ring, True, 0.75 * np.pi, np.pi),
        (shapes.sector, False, 0.75 * np.pi / 6, np.pi / 6),
        (shapes.tube, False, 0.25, 0.5),
    ],
)
def test_the_front_is_found_between_the_regions(shape, closed, solid_area, inner_length, path):
    mesh = mesh_from(shape(path, 0.1))
    assert_consistent(mesh)
    assert (mesh.mesher, [piece.closed for piece in mesh.front]) == ("file", [closed])
    assert areas(mesh)[mesh.solid].sum() == pytest.approx(solid_area, rel=5e-3)
    assert length(mesh, find_part(mesh, "Inner")) == pytest.approx(inner_length, rel=5e-3)


@pytest.mark.parametrize(
    "options",
    [
        *VERSIONS,
        *({**version, "ElementOrder": 2} for version in VERSIONS),
        *({"SaveAll": 1, "Binary": binary} for binary in (0, 1)),
        *({**version, "SaveParametric": 1} for version in VERSIONS),
        {"ElementOrder": 3},
        {"MshFileVersion": 4.0, "SaveParametric": 1},
        {"MshFileVersion": 4.0},
        {"FirstNodeTag": 1000},
    ],
    ids=str,
)
def test_every_form_of_gmsh_file_gives_the_same_mesh_by_name_and_by_number(options, path, clean):
    shapes.sector(path, SIZE, **options)
    assert geometry(mesh_from(path), NAMES) == clean
    assert geometry(mesh_from(path, solid=1, liquid="2"), NUMBERS) == clean


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16"])
def test_names_may_have_accents_and_spaces_in_any_encoding(encoding, version, path, clean):
    text = shapes.sector(path, SIZE, MshFileVersion=version).read_text()
    text = text.replace("inner", "Paroi Intérieure").replace("solid", "Cristal d'Été")
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    mesh = mesh_from(path, solid="CRISTAL D'ÉTÉ", liquid="Liquid")
    assert geometry(mesh, NUMBERS) == clean
    assert np.array_equal(
        find_part(mesh, unicodedata.normalize("NFD", "paroi intérieure")), find_part(mesh, 11)
    )


@pytest.mark.parametrize("options", VERSIONS, ids=str)
def test_elements_may_be_in_two_groups_and_a_name_may_serve_two_dimensions(options, path):
    with shapes.drawn(path, SIZE, **options) as geo:
        start, end = ([geo.addPoint(r, y, 0) for r in shapes.RADII] for y in (0, 1))
        solid, liquid, across = shapes.layers(geo, start, end, geo.addLine)
        shapes.name_groups(geo, 2, {"all": [solid, liquid]}, first=3)
        shapes.name_groups(
            geo, 1, {"solid": across[:1], "": [across[0], -across[2]], "front": across[1:2]}
        )
    mesh = mesh_from(path)
    assert_consistent(mesh)
    assert areas(mesh).sum() == pytest.approx(1)
    assert [length(mesh, mesh.parts[name]) for name in ("inner", "solid", "2")] == pytest.approx(
        [1, 1, 2]
    )
    assert "'front' is not on the outer boundary" in refusal(mesh_from, path, on="front")


def test_unused_nodes_mixed_triangles_a_constant_z_and_another_order_change_nothing(path, clean):
    data = meshio.read(shapes.sector(path, SIZE, MshFileVersion=2.2), "gmsh")
    points = np.vstack([data.points + np.array([0, 0, 7]), [[9, 9, 9], data.points[0]]])
    order = np.random.default_rng(0).permutation(len(points))
    data.points = points[order]
    for block in data.cells:
        block.data = np.argsort(order)[block.data]
        block.data[::2] = block.data[::2, ::-1]
    data.write(path, "gmsh22", binary=False)
    mesh = mesh_from(path)
    assert_consistent(mesh)
    assert geometry(mesh, NAMES) == clean


def test_scale_multiplies_the_coordinates(path):
    assert mesh_from(shapes.tube(path, SIZE), scale=1e-3).points.max() == pytest.approx(1.5e-3)


@pytest.mark.parametrize(
    ("suffix", "named"), [(".inp", True), (".med", True), (".vtk", False), (".mesh", False)]
)
def test_other_formats_from_gmsh_give_the_same_mesh(suffix, named, path, clean):
    path = shapes.sector(path.with_suffix(suffix), SIZE, SaveElementTagType=2)
    mesh = mesh_from(path) if named else mesh_from(path, solid=1, liquid=2)
    assert geometry(mesh, NAMES if named else NUMBERS) == clean


@pytest.mark.parametrize(
    ("suffix", "version", "named"),
    [
        *((suffix, 2.2, False) for suffix in (".vtu", ".vtk", ".xdmf", ".mesh", ".meshb", ".med")),
        (".vtu", 4.1, False),
        (".inp", 4.1, True),
        (".vol", 2.2, True),
    ],
)
def test_other_formats_from_meshio_give_the_same_mesh(suffix, version, named, path, clean, capfd):
    data = meshio.read(shapes.sector(path, SIZE, MshFileVersion=version), "gmsh")
    data.cell_sets.pop("gmsh:bounding_entities", None)
    data.write(path := path.with_suffix(suffix))
    capfd.readouterr()
    mesh = mesh_from(path) if named else mesh_from(path, solid=1, liquid=2)
    assert geometry(mesh, NAMES if named else NUMBERS) == clean
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("order", "element_type"), [(1, "DCAX3"), (2, "DC2D6")])
def test_an_abaqus_file_may_have_thermal_elements(order, element_type, path, clean):
    text = shapes.sector(path := path.with_suffix(".inp"), SIZE, ElementOrder=order).read_text()
    assert f"type=CPS{3 * order}" in text
    path.write_text(text.replace(f"CPS{3 * order}", element_type))
    assert geometry(mesh_from(path), NAMES) == clean


def test_a_nastran_file_from_gmsh_has_its_numbers(path):
    path = shapes.tube(path.with_suffix(".bdf"), SIZE, SaveElementTagType=2)
    mesh = mesh_from(path, solid=1, liquid=2)
    assert areas(mesh)[mesh.solid].sum() == pytest.approx(0.25)
    assert [length(mesh, mesh.parts[name]) for name in NUMBERS] == pytest.approx([0.5, 0.5, 1, 1])


def test_named_sets_keep_their_names_in_a_vtu_file(path, clean):
    data = meshio.read(shapes.sector(path, SIZE), "gmsh")
    sets = {name: data.cell_sets[name] for name in ("solid", "liquid", *NAMES)}
    meshio.Mesh(data.points, data.cells, cell_sets=sets).write(path := path.with_suffix(".vtu"))
    assert geometry(mesh_from(path), NAMES) == clean


def test_a_wall_may_be_a_set_of_nodes(path, clean):
    data = meshio.read(shapes.sector(path, SIZE), "gmsh")
    sets = data.cell_sets_dict
    nodes = {name: np.unique(data.cells_dict["line"][sets[name]["line"]]) for name in NAMES}
    regions = {name: [sets[name]["triangle"].astype(int)] for name in ("solid", "liquid")}
    cells = [("triangle", data.cells_dict["triangle"])]
    meshio.Mesh(data.points, cells, point_sets=nodes, cell_sets=regions).write(
        path := path.with_suffix(".inp")
    )
    assert geometry(mesh_from(path), NAMES) == clean


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"MshFileVersion": 2.2, "SaveAll": 1}, "Mesh.SaveAll"),
        ({"MshFileVersion": 3}, "format 4.1 or 2.2"),
        ({"dimension": 1}, "no triangles"),
    ],
    ids=str,
)
def test_a_gmsh_file_that_cannot_serve_is_explained(options, cause, path):
    message = refusal(mesh_from, shapes.sector(path, SIZE, **options))
    assert f"mesh.file: {path}" in message
    assert cause in message


@pytest.mark.parametrize("options", VERSIONS, ids=str)
def test_a_truncated_gmsh_file_is_refused(options, path):
    content = shapes.sector(path, SIZE, **options).read_bytes()
    for end in range(20, len(content) - 2, 211):
        path.write_bytes(content[:end])
        assert "cut short" in refusal(mesh_from, path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.msh", "", "is empty"),
        ("a.msh", "Dear all", "not a Gmsh mesh"),
        ("a.geo", "Point(1) = {0, 0, 0};", "gmsh -2"),
        ("a.vtu", "<html></html>", "where <VTKFile> must stand"),
        (
            "a.msh",
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
            "$Nodes\n9999999999\n$EndNodes\n$Elements\n$EndElements",
            "limit is 1,000,000",
        ),
    ],
)
def test_a_file_that_is_no_mesh_is_explained(name, content, cause, tmp_path):
    assert cause in refusal(mesh_from, saved(tmp_path, content, name))


def test_a_missing_file_is_named(path):
    assert f"{path}: cannot be read" in refusal(mesh_from, path)


def test_a_missing_name_gets_the_nearest_and_all_the_others(path):
    shapes.sector(path, SIZE)
    assert (
        "mesh.solid: the mesh has no region 'solide'. Did you mean 'solid'? "
        "The regions are 'solid', 'liquid', '1', '2'." in refusal(mesh_from, path, solid="solide")
    )
    message = refusal(mesh_from, path, on="iner")
    assert "boundary.0.on: the mesh has no boundary part 'iner'. Did you mean 'inner'?" in message
    assert all(repr(name) in message for name in NAMES)
