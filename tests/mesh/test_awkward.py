"""The cases in ../shared/awkward/meshes, each of which stands for a kind of user's file."""

import numpy as np
import pytest

import stefanfast as sf
from tests.case.samples import refusal
from tests.mesh.facts import exit_code

BY_PATHS = [{"name": n, "path": [[0, y], [0.5, y]]} for n, y in ((1, 0), (2, 1))]


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "awkward/meshes"


def mean_front(path, changes=()):
    return sf.plan(sf.load_case(path, changes)).trajectory.interface


@pytest.fixture(scope="module")
def bar(folder):
    """The mean front of the one problem that most of the cases hold."""
    return mean_front(folder / "gmsh-nastran-numbers/right.toml")


@pytest.mark.parametrize("name", ["abaqus-unnamed-block", "abaqus-instance-moved"])
def test_a_case_gives_the_front_of_its_plain_twin(name, folder):
    case, right = (mean_front(folder / name / file) for file in ("case.toml", "right.toml"))
    np.testing.assert_allclose(case, right, rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *(
            (name, {})
            for name in (
                *("abaqus-cae-sets", "abaqus-cae-surfaces", "abaqus-set-of-sets", "dolfinx-xdmf"),
                *("gmsh-binary-vtk", "gmsh-parametric-41", "gmsh-no-physical-groups", "unv"),
                *("vtu-hyphen-in-name", "vtu-wrong-array", "netgen-current", "quadrilaterals"),
            )
        ),
        ("xdmf-pair", {"mesh.parts_file": "pair_facets.xdmf"}),
        ("xdmf-pair", {"part": BY_PATHS}),
    ],
    ids=str,
)
def test_one_problem_has_one_front_in_every_file(name, changes, folder, bar):
    # Two files hold other triangles, and the Nastran file has six digits.
    tolerance = 1e-4 if name in ("netgen-current", "quadrilaterals") else 1e-7
    front = mean_front(folder / name / "case.toml", changes)
    assert front[-1] == pytest.approx(bar[-1], abs=tolerance)
    assert abs(front[-1] - front[0]) > 0.05


def test_a_narrow_flux_moves_the_mean_front_as_an_even_one_of_the_same_heat(folder):
    case, right = (mean_front(folder / "narrow-flux" / f) for f in ("case.toml", "right.toml"))
    # The narrow flux also bends the front, which changes its mean a little.
    assert case[-1] - case[0] == pytest.approx(right[-1] - right[0], rel=1e-3)


def test_a_region_that_is_left_over_is_named_and_may_join_a_list(folder):
    path = folder / "more-regions/case.toml"
    assert "Left over: 'seed'" in refusal(sf.plan, sf.load_case(path))
    run = sf.plan(sf.load_case(path, {"mesh.solid": ["seed", "solid"]})).trajectory
    assert (run.interface[0], run.solid_area[0]) == pytest.approx((0.5, 0.375))


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("gmsh-nastran-numbers", 0, "  2: x = 0.5, y = 0 to 0.5, length 0.5\n"),
        ("vtu-wrong-array", 0, "regions from the array 'GeometryIds'"),
        ("legacy-code-page", 0, "was read as Windows-1252"),
        ("empty-nastran-hangs", 2, "empty.bdf: is empty"),
    ],
)
def test_check_tells_what_it_found(name, code, words, folder, tmp_path, capsys):
    assert exit_code("check", folder / name / "case.toml", "-o", tmp_path) == code
    assert words in "".join(capsys.readouterr())
