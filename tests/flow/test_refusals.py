"""Flows that are asked for wrongly, or that are beyond the model or the mesh."""

import re

import numpy as np
import pytest

import stefanfast as sf
from stefanfast._plant.options import FLOW
from tests import flows
from tests.stated import stated

STILL = {"gravity": [0, -1], "kinematic_viscosity": 1}
PAPERS = {"name": "u", "model": "temperature", "weight": 1}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"mesh.axisymmetric": True}, "flow.gravity: its first component must be 0"),
        ({"flow.gravity": -9.81}, "flow.gravity"),
        ({"flow.kinematic_viscosity": 0}, "flow.kinematic_viscosity"),
        ({"flow.density": "1 - T"}, "flow: needs exactly one of expansion, density"),
        ({"flow": STILL}, "flow: needs exactly one of expansion, density"),
        ({"flow": STILL | {"density": "0.5 - T"}}, "flow.density: is not a positive number"),
        ({"flow.free": "lid"}, "flow.free: the mesh has no boundary part 'lid'"),
        ({"actual": {"flow.wall_size": 0.1}}, "would change the mesh"),
        (
            {
                "boundary": [],
                "input": [{"name": "lid", "on": "top"}],
                "controller": [PAPERS | {"outputs": [{"kind": "interface_velocity"}]}],
            },
            "the temperature model cannot express flow in the melt",
        ),
    ],
)
def test_a_wrong_flow_is_refused_with_its_key(settings, words):
    with pytest.raises(sf.InputError, match=re.escape(words)):
        sf.plan(flows.sideways(0.2, settings))


def test_a_curved_free_surface_is_refused():
    dome = [[x, 1 + 0.1 * np.sin(np.pi * x)] for x in np.linspace(1, 0, 9).tolist()]
    settings = {
        "mesh": {"size": 0.2},
        "region": [{"name": "charge", "outline": [[0, 0], [1, 0], *dome]}],
        "part": [{"name": "dome", "path": dome}],
        "flow.free": "dome",
        "boundary": [],
    }
    with pytest.raises(sf.InputError, match=r"flow\.free: 'dome' is curved"):
        sf.plan(flows.cavity(10, 0.2, settings))


def test_a_turbulent_flow_stops_with_its_reynolds_number():
    assert stated("docs/flow.md", "passes the laminar limit of {}") == FLOW.laminar
    case = flows.cavity(1e3, 0.1, {"flow.kinematic_viscosity": 1e-4, "flow.wall_size": 0.1})
    with pytest.raises(sf.ComputationError, match="laminar limit is 20,000") as caught:
        sf.plan(case)
    number = re.search(r"Reynolds number is ([\d,]+)", str(caught.value))[1]
    assert 1 < float(number.replace(",", "")) / FLOW.laminar < 2
    assert caught.value.partial.fastest[-1] <= FLOW.laminar * 1e-4


def test_walls_that_may_not_be_refined_are_refused():
    with pytest.raises(sf.ComputationError, match=r"too coarse for the flow.*flow\.wall_size"):
        sf.plan(flows.cavity(1e7, 0.1, {"flow.wall_size": 0.1}))


def test_eddies_as_small_as_the_triangles_are_refused():
    case = flows.cavity(3e3, 0.2, {"flow.kinematic_viscosity": 3e-3, "flow.wall_size": 0.2})
    with pytest.raises(sf.ComputationError, match="too coarse for the flow"):
        sf.plan(case)
