import base64
from dataclasses import replace

import numpy as np
import pytest

from stefanfast._report import geometry
from stefanfast._report.gaps import deviation_along, placed_at
from stefanfast._report.viewer import pack, thin
from stefanfast._workflow.result import study_of
from tests.report.shapes import ring
from tests.small import small_result


def test_a_shrunken_solid_is_a_positive_distance_all_round_a_closed_front():
    mesh = ring()
    nodes = geometry.front_nodes(mesh)
    shrunken = mesh.points.copy()
    shrunken[nodes] *= 0.9
    to_the_edges = 0.15 * np.cos(np.pi / len(nodes))
    _, deviation = deviation_along((mesh, shrunken), (mesh, mesh.points))
    np.testing.assert_allclose(deviation, to_the_edges)


def test_a_front_that_only_one_run_has_deviates_by_the_depth_of_its_phase():
    mesh = study_of(small_result()).mesh
    molten = replace(mesh, solid=np.zeros_like(mesh.solid), front=())
    with_front = mesh, mesh.points
    without = molten, mesh.points
    for pair, depth in (((with_front, without), -0.5), ((without, with_front), 0.5)):
        (carrier, _), deviation = deviation_along(*pair)
        assert carrier is mesh
        np.testing.assert_allclose(deviation, np.full(len(geometry.front_nodes(mesh)), depth))


def test_lengths_and_areas_add_up_to_those_of_the_ring():
    mesh = ring(around=400)
    (along,) = geometry.arc_lengths(mesh, mesh.points[geometry.front_nodes(mesh)])
    sums = along[-1], geometry.nodal_lengths(mesh).sum(), geometry.nodal_areas(mesh).sum()
    assert sums == pytest.approx([3 * np.pi] * 3, rel=1e-4)


def test_the_drawn_distance_is_the_runs_deviation():
    result = small_result()
    run, reference = result.runs["uncontrolled"], result.runs["reference"]
    placed = [placed_at(each, 0.4, study_of(result).mesh) for each in (run, reference)]
    _, distance = deviation_along(*placed)
    assert distance[np.abs(distance).argmax()] == pytest.approx(run.deviation[-1], rel=1e-9)
    assert geometry.front_at(run, 0.41) is None


@pytest.mark.parametrize("scale", [1e-9, 1, 1e6])
def test_a_packed_field_is_small_and_right_in_any_units(scale):
    t, x = np.linspace(0, 1, 101)[:, None], np.linspace(0, 1, 3000)
    field = scale * np.exp(-30 * (x - t) ** 2)
    packed = pack(field)
    weights = np.frombuffer(base64.b64decode(packed["weights"]), "<f4").reshape(101, -1)
    modes = np.frombuffer(base64.b64decode(packed["modes"]), "<i2").reshape(-1, 3000)
    assert np.abs(packed["peak"] * (weights @ modes) - field).max() < 3e-3 * scale
    assert len(modes) < 20


def test_a_thinned_mesh_keeps_its_area_and_its_front():
    mesh = ring(around=500, across=81)
    kept, triangles = thin(mesh)
    u, v = (mesh.points[kept[triangles[:, k]]] - mesh.points[kept[triangles[:, 0]]] for k in (1, 2))
    area = (u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]).sum() / 2
    assert len(kept) < len(mesh.points) / 5
    assert area == pytest.approx(geometry.nodal_areas(mesh).sum())
    assert np.isin(geometry.front_nodes(mesh), kept).all()
