"""A caller's own Gmsh session and ours do not affect each other."""

import gmsh
import numpy as np
import pytest

from stefanfast._mesh import build_mesh
from tests.case.samples import sample


def callers_nodes(between):
    """Mesh a large square at Gmsh's default size, which follows the global bounding box."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        options = {"General.Terminal": 0, "Geometry.ScalingFactor": -2, "Mesh.RecombineAll": 1}
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
        gmsh.model.add("mine")
        gmsh.model.occ.addRectangle(0, 0, 0, 20, 20)
        gmsh.model.occ.synchronize()
        models, made = gmsh.model.list(), between()
        assert (gmsh.model.list(), gmsh.model.getCurrent()) == (models, "mine")
        assert {name: gmsh.option.getNumber(name) for name in options} == options
        gmsh.model.mesh.generate(2)
        return len(gmsh.model.mesh.getNodes()[0]), made
    finally:
        gmsh.finalize()


@pytest.fixture(scope="module")
def alone():
    return build_mesh(sample())


def test_an_open_session_is_left_as_it_was_and_changes_nothing(alone, capfd):
    undisturbed, _ = callers_nodes(lambda: None)
    nodes, beside = callers_nodes(lambda: build_mesh(sample()))
    assert nodes == undisturbed < 1000
    assert beside.mesher == "gmsh"
    assert np.array_equal(beside.points, alone.points)
    assert np.array_equal(beside.triangles, alone.triangles)
    assert capfd.readouterr() == ("", "")


def test_a_closed_session_changes_nothing(alone):
    callers_nodes(lambda: None)
    assert np.array_equal(build_mesh(sample()).points, alone.points)
