"""Meshes on which the front cannot be followed are refused with the cause and the place."""

import meshio
import numpy as np
import pytest

from stefanfast._plant.walls import find_sliding
from tests.case.samples import refusal
from tests.mesh import shapes
from tests.mesh.facts import assert_consistent, mesh_from


def grid(*rows):
    """Unit squares, each cut in two, from a picture: s for solid, l for liquid, x for neither."""
    columns = len(rows[0]) + 1
    points = [(x, y) for y in range(len(rows) + 1) for x in range(columns)]
    triangles, regions = [], []
    for y, row in enumerate(rows[::-1]):
        for x, letter in enumerate(row):
            if letter != " ":
                a, b = x + y * columns, x + (y + 1) * columns
                triangles += [(a, a + 1, b + 1), (a, b + 1, b)]
                regions += 2 * [" slx".index(letter)]
    return np.array(points, float), np.array(triangles), np.array(regions)


@pytest.fixture
def read(tmp_path):
    def read(points, cells, regions, kind="triangle", **keys):
        points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
        mesh = meshio.Mesh(points, [(kind, cells)], cell_data={"region": [regions]})
        mesh.write(tmp_path / "a.vtu")
        return mesh_from(tmp_path / "a.vtu", **({"solid": 1, "liquid": 2} | keys))

    return read


def test_a_front_may_have_several_pieces_open_and_closed(read):
    mesh = read(*grid("sssss", "lllll", "lslll", "lllll", "sssss"))
    assert_consistent(mesh)
    assert [(len(piece.nodes), piece.closed) for piece in mesh.front] == [
        (6, False),
        (6, False),
        (4, True),
    ]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["ll", "  ", "ss"], "share no edge, so there is no front; they come closest at (0, 1)"),
        (["ls", "sl"], "touches itself at (1, 1)"),
        (["  l", "ll ", "ss "], "the boundary touches itself at (2, 2)"),
        (["lllll", "l lll", "llsll", "lllll"], "the front touches the boundary at (2, 2)"),
        (["lx", "ss"], "2 triangle(s) are neither in the solid nor in the liquid"),
    ],
)
def test_a_wrong_layout_is_refused_with_its_place(rows, cause, read):
    assert cause in refusal(read, *grid(*rows))


def test_one_region_cannot_be_both_phases(read):
    assert "both in the solid and in the liquid" in refusal(read, *grid("l", "s"), liquid=1)


@pytest.mark.parametrize("doubled", [[5], [4, 5, 6, 7]])
def test_doubled_nodes_along_the_front_are_refused(doubled, read):
    points, triangles, regions = grid("lll", "sss")
    copies = np.isin(triangles, doubled) & (regions == 2)[:, None]
    message = refusal(
        read, np.vstack([points, points + 1e-9]), triangles + len(points) * copies, regions
    )
    assert f"{len(doubled)} doubled node(s), the first at (" in message
    assert "along the front" in message


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        ((1, 0), "degenerate: its corners (0, 0), (1, 0), (1, 0)"),
        ((2.5, 1.2), "folded"),
        ((np.nan, 1), "not finite"),
    ],
)
def test_a_misplaced_node_is_refused(point, cause, read):
    points, triangles, regions = grid("lll", "sss")
    points[5] = point
    assert cause in refusal(read, points, triangles, regions)


def test_a_hanging_node_is_refused(read):
    points, triangles, regions = grid("lll", "lll", "lll", "sss")
    a, b, c = triangles[14]
    points = np.vstack([points, (points[a] + points[c]) / 2])
    triangles[14, 2] = middle = len(points) - 1
    message = refusal(read, points, np.vstack([triangles, (middle, b, c)]), np.append(regions, 2))
    assert "hanging node" in message


def test_three_dimensions_are_refused(read):
    corners = np.vstack([np.zeros(3), np.eye(3)])
    assert "3D mesh" in refusal(read, corners, np.array([[0, 1, 2, 3]]), np.array([1]), "tetra")
    points, triangles, regions = grid("l", "s")
    assert "surface in 3D" in refusal(read, points[:, [0, 1, 1]], triangles, regions)


def test_a_radius_cannot_be_negative_beyond_rounding(read):
    points, triangles, regions = grid("l", "s")
    assert "x < 0 at (-0.5, -0.5)" in refusal(
        read, points - 0.5, triangles, regions, axisymmetric=True
    )
    assert read(points - 1e-12, triangles, regions, axisymmetric=True).points[:, 0].min() == 0


def ends_on_straight_walls(mesh):
    return find_sliding(mesh, mesh.front[0].nodes[[0, -1]]).straight


def test_a_corner_is_seen_far_from_the_origin(read):
    points, triangles, regions = grid("ll ", "sss")
    assert not ends_on_straight_walls(read(points + 1e5, triangles, regions))


def test_a_front_that_ends_on_a_curved_wall_is_taken(read):
    points, triangles, regions = grid(*8 * ["ll"], *8 * ["ss"])
    r, angle = 2 + 0.2 * points[:, 0], 0.1 * (points[:, 1] - 8)
    bent = np.column_stack([r * np.cos(angle) - 1, r * np.sin(angle)])
    assert not ends_on_straight_walls(read(bent, triangles, regions))


@pytest.mark.parametrize("rounded", [np.float32, lambda value: float(f"{value:.6g}")])
@pytest.mark.parametrize("angles", [(20, 80), (43, 47), (130, 260)])
def test_a_slanted_wall_is_straight_in_spite_of_rounding(rounded, angles, read, tmp_path):
    exact = mesh_from(shapes.sector(tmp_path / "a.msh", 0.04, angles))
    mesh = read(np.vectorize(rounded)(exact.points), exact.triangles, 2 - exact.solid)
    assert np.array_equal(mesh.front[0].nodes, exact.front[0].nodes)
