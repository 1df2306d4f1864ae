"""What holds for every mesh, worked out without the code under test."""

import tomllib
from collections import Counter

import numpy as np
import pytest

from stefanfast._case import load_case
from stefanfast._cli import main
from stefanfast._mesh import build_mesh, find_part
from tests.case.samples import TEXT


def mesh_from(path, **keys):
    return build_mesh(load_case(case_with(path, **keys)))


def case_with(path, on=None, part=(), **keys):
    """A case with this file and these further keys in [mesh]."""
    data = {key: tomllib.loads(TEXT)[key] for key in ("material", "time", "initial")}
    boundaries = [] if on is None else [{"on": on, "flux": 1}]
    return data | {"mesh": {"file": path, **keys}, "boundary": boundaries, "part": part}


def exit_code(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def areas(mesh):
    corners = mesh.points[mesh.triangles]
    return np.linalg.det(corners[:, 1:] - corners[:, :1]) / 2


def length(mesh, rows):
    return np.linalg.norm(np.diff(mesh.points[mesh.boundary[rows]], axis=1), axis=2).sum()


def assert_consistent(mesh):
    """Check the promises of `Mesh`: orientation, the boundary, and the front between the phases."""
    assert (areas(mesh) > 0).all()
    assert set(mesh.triangles.ravel()) == set(range(len(mesh.points)))
    solid_on_left = {
        edge: solid
        for (a, b, c), solid in zip(mesh.triangles.tolist(), mesh.solid, strict=True)
        for edge in ((a, b), (b, c), (c, a))
    }
    outer = [(a, b) for a, b in solid_on_left if (b, a) not in solid_on_left]
    assert Counter(map(tuple, mesh.boundary.tolist())) == Counter(outer)
    between = [
        (a, b) for (a, b), solid in solid_on_left.items() if not solid and solid_on_left.get((b, a))
    ]
    front = [
        edge
        for piece in mesh.front
        for edge in list(zip(piece.nodes, np.roll(piece.nodes, -1), strict=True))[
            : None if piece.closed else -1
        ]
    ]
    assert Counter(front) == Counter(between)


def span(mesh, name):
    """The lowest x and y of a part, its highest, and its length."""
    rows = find_part(mesh, name)
    points = mesh.points[mesh.boundary[rows].ravel()]
    return pytest.approx([*points.min(axis=0), *points.max(axis=0), length(mesh, rows)], abs=1e-6)


def assert_is_the_bar(mesh, bottom="bottom", top="top"):
    """Check for the bar that is 0.5 wide and 1 high, and solid in its lower half."""
    assert_consistent(mesh)
    assert areas(mesh).sum() == pytest.approx(0.5)
    assert np.array_equal(mesh.solid, mesh.points[mesh.triangles, 1].mean(axis=1) < 0.5)
    assert span(mesh, bottom) == [0, 0, 0.5, 0, 0.5]
    assert span(mesh, top) == [0, 1, 0.5, 1, 0.5]


def geometry(mesh, names, digits=6):
    """The mesh as sets of coordinates, which no numbering changes."""

    def shapes(cells):
        return {frozenset(map(tuple, cell)) for cell in mesh.points.round(digits)[cells].tolist()}

    phases = [shapes(mesh.triangles[mesh.solid]), shapes(mesh.triangles[~mesh.solid])]
    return [
        len(mesh.points),
        len(mesh.triangles),
        *phases,
        *(shapes(mesh.boundary[mesh.parts[name]]) for name in names),
    ]
