"""The built-in examples in SI units, and the cases and meshes that the manual shows."""

import re
import tomllib
from pathlib import Path

import gmsh
import numpy as np
import pytest

import stefanfast as sf
from stefanfast._mesh import build_mesh
from tests.mesh import shapes
from tests.mesh.facts import areas, geometry

DOCS = Path(__file__).parents[2] / "docs"
COARSE = {"mesh.size": 0.006, "mesh.interface_size": 0.004, "time.steps": 40}


def blocks(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def rms(trajectory, values):
    return np.sqrt(np.trapezoid(values**2, trajectory.t) / trajectory.t[-1])


def three_runs(case):
    """The reference, the uncontrolled run and the last controller's, all within the bounds."""
    reference = sf.plan(case)
    gains = sf.design(reference, case.controllers[-1])
    runs = reference.trajectory, sf.simulate(reference), sf.simulate(reference, gains)
    low, high = np.transpose([heater.bounds for heater in case.inputs])
    for run in runs:
        assert run.warnings == ()
        assert ((low <= run.input) & (run.input <= high)).all()
    return runs


@pytest.mark.parametrize(
    "changes", [COARSE, pytest.param({}, marks=pytest.mark.full)], ids=["coarse", "whole"]
)
def test_the_furnace_grows_a_flat_crystal_in_spite_of_the_fault(changes):
    plan, free, firm = three_runs(sf.load_case("furnace", changes))
    np.testing.assert_allclose(plan.interface, 0.015 + 0.01 * plan.t / 3600, atol=2e-5)
    assert plan.bend.max() < 4e-5
    assert rms(firm, firm.deviation) < rms(free, free.deviation) / 8
    assert rms(firm, firm.bend) < rms(free, free.bend) / 3


def test_feedback_holds_the_front_in_the_crucible_against_the_draught():
    plan, free, held = three_runs(sf.load_case("crucible", {"time.steps": 40}))
    radius, height = plan.front[-1, -1]
    assert height > 0.025
    assert radius == pytest.approx(0.02 + 0.3 * height)
    assert rms(held, held.deviation) < rms(free, free.deviation) / 2.5


def test_the_crucible_is_the_one_that_the_manual_draws(tmp_path):
    (tmp_path / "crucible.geo").write_text(*blocks("meshes.md", "c"))
    with shapes.drawn(tmp_path / "crucible.msh", 1e22, MeshSizeMin=0):
        gmsh.open(str(tmp_path / "crucible.geo"))
    drawn, shipped = (
        build_mesh(sf.load_case("crucible", changes))
        for changes in ({"mesh.file": tmp_path / "crucible.msh"}, {})
    )
    # The inner nodes may differ between versions of Gmsh.
    assert geometry(drawn, shipped.parts)[4:] == geometry(shipped, shipped.parts)[4:]
    assert areas(shipped)[shipped.solid].sum() == pytest.approx(0.023 * 0.02)


def test_the_whole_case_in_the_manual_loads():
    (text,) = blocks("case-file.md", "toml")
    assert sf.load_case(tomllib.loads(text)).controllers[0].name == "hold"


def test_the_tutorial_quotes_the_furnace_as_it_is():
    furnace = sf.load_case("furnace")
    for text in blocks("furnace.md", "toml"):
        quoted = {
            f"{key}.0" if isinstance(table, list) else key: table[0]
            if isinstance(table, list)
            else table
            for key, table in tomllib.loads(text).items()
        }
        assert sf.load_case(furnace, quoted) == furnace
