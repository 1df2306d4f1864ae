"""The rectangle, from Gmsh and from the built-in mesher."""

import os
import subprocess
import sys

import numpy as np
import pytest

from stefanfast._case import load_case
from stefanfast._mesh import build_mesh, find_part
from tests.case.samples import refusal, sample
from tests.mesh.facts import areas, assert_consistent, length

CURVED = "mesh.interface=0.5 + 0.1*cos(4*pi*x)"


@pytest.fixture(params=["gmsh", "builtin"])
def mesher(request, monkeypatch):
    monkeypatch.setenv("STEFANFAST_MESHER", request.param)
    return request.param


@pytest.mark.parametrize("name", ["experiment1", "experiment3"])
def test_the_examples_have_about_4000_well_shaped_vertices(name, mesher):
    mesh = build_mesh(load_case(name))
    assert 3700 <= len(mesh.points) <= 4400
    assert (mesh.mesher, mesh.warnings) == (mesher, ())
    sides = np.linalg.norm(np.diff(mesh.points[mesh.triangles[:, [0, 1, 2, 0]]], axis=1), axis=2)
    assert (areas(mesh) / sides.max(axis=1) ** 2).min() > 0.2
    height = mesh.points[mesh.triangles, 1].mean(axis=1)
    ratio = sides.mean(axis=1) / np.interp(np.abs(height - 0.5), [0, 0.5], [0.0093, 0.0177])
    assert 0.8 < np.percentile(ratio, 5) < np.percentile(ratio, 95) < 1.1
    assert np.ptp(mesh.triangles, axis=1).max() < len(mesh.points) / 20


@pytest.mark.parametrize(
    "changes",
    [[], [CURVED, "mesh.size=0.04"], ["mesh.size=1e300"], ["mesh.width=7", "mesh.interface=0.2"]],
)
def test_the_phases_fill_the_rectangle_on_either_side_of_the_front(changes, mesher):
    case = sample(*changes)
    mesh, width = build_mesh(case), case.mesh.width
    assert_consistent(mesh)
    x, y = mesh.points[mesh.front[0].nodes].T
    assert (x[0], x[-1]) == (0, width)
    assert np.array_equal(y, case.mesh.interface(x))
    assert areas(mesh).sum() == pytest.approx(width, rel=1e-12)
    assert areas(mesh)[mesh.solid].sum() == pytest.approx(np.trapezoid(y, x), rel=1e-12)
    lengths = {name: length(mesh, rows) for name, rows in mesh.parts.items()}
    assert lengths == pytest.approx({"bottom": width, "top": width, "left": 1, "right": 1})


def test_the_ends_of_ranges_on_top_and_bottom_are_vertices(mesher):
    mesh = build_mesh(sample("input.0.x=['1/30', 0.31]", "disturbance.0.x=[0.07, 9]"))
    assert {(1 / 30, 1), (0.31, 1), (0.07, 0)} <= set(map(tuple, mesh.points.tolist()))


def test_a_change_to_a_sensor_keeps_the_mesh():
    moved = sample("controller.u1.outputs.0={kind='mean', on='top', x=[0.03, 0.41]}")
    assert np.array_equal(build_mesh(moved).points, build_mesh(sample()).points)


@pytest.mark.parametrize("unit", [1000, 1 / 25.4, 1e-7])
def test_the_mesh_is_the_same_in_any_units(unit, mesher):
    def mesh_in(unit):
        lengths = {"width": 0.5, "height": 1, "size": 0.05, "interface_size": 0.025}
        changes = [f"mesh.{key}={value * unit}" for key, value in lengths.items()]
        front = f"mesh.interface={unit} * (0.5 + 0.05*cos(2*pi*x/{unit}))"
        return build_mesh(sample(*changes, front, f"input.0.x=[0, {0.15 * unit}]"))

    scaled, plain = mesh_in(unit), mesh_in(1)
    assert np.array_equal(scaled.triangles, plain.triangles)
    np.testing.assert_allclose(scaled.points / unit, plain.points, atol=1e-14)


@pytest.mark.parametrize(
    ("front", "cause"),
    [
        ("0.5 + 2*x", "between 0 and mesh.height"),
        ("0.5 + sqrt(x - 0.1)", "not finite at x = 0"),
        ("0.3 + 0.4*(x > 0.2)", "jumps"),
    ],
)
def test_a_front_that_cannot_be_meshed_is_refused(front, cause):
    message = refusal(build_mesh, sample(f"mesh.interface={front}", "mesh.size=0.05"))
    assert "mesh.interface" in message
    assert cause in message


def test_a_part_is_found_in_any_letter_case():
    mesh = build_mesh(sample())
    assert find_part(mesh, "TOP") is mesh.parts["top"]
    with pytest.raises(KeyError):
        find_part(mesh, "lid")


def test_without_gmsh_the_built_in_mesher_takes_over_with_one_warning(monkeypatch):
    monkeypatch.delenv("STEFANFAST_MESHER", raising=False)
    monkeypatch.setitem(sys.modules, "gmsh", None)
    mesh = build_mesh(sample())
    (warning,) = mesh.warnings
    assert mesh.mesher == "builtin"
    assert "libglu1-mesa" in warning


def test_an_unknown_mesher_is_refused(monkeypatch):
    monkeypatch.setenv("STEFANFAST_MESHER", "triangle")
    assert "gmsh or builtin" in refusal(build_mesh, sample())


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_gmsh_leaves_signal_handlers_and_the_locale_alone_even_from_a_thread():
    script = """
import locale, signal
from concurrent.futures import ThreadPoolExecutor
from stefanfast._case import load_case
from stefanfast._mesh import build_mesh
caught, before = [], locale.setlocale(locale.LC_ALL)
numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGPIPE, signal.SIGHUP]
for number in numbers:
    signal.signal(number, lambda number, frame: caught.append(number))
case = load_case("position", ["mesh.size=0.2", "mesh.interface_size=0.2"])
with ThreadPoolExecutor(2) as pool:
    list(pool.map(build_mesh, [case] * 2))
for number in numbers:
    signal.raise_signal(number)
print(caught == numbers, locale.setlocale(locale.LC_ALL) == before)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (run.stdout, run.stderr) == ("True True\n", "")
