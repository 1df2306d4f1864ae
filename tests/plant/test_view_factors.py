"""View factors against the catalogue's formulas, and their kernel against plain NumPy."""

import numba
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from stefanfast._plant.gaps.view_factors import views_between
from tests.gaps import bodies, box, region, view_factor
from tests.stated import VERIFICATION, stated

ALLOWED = stated(VERIFICATION, "formulas, with a largest error of {}.")


@pytest.mark.parametrize(("r1", "r2", "gap"), [(1, 1, 1), (0.3, 1, 0.5), (1, 0.6, 0.02), (1, 1, 4)])
def test_parallel_discs(r1, r2, gap):
    tables = bodies(box(0, -0.2, r1, 0), region("lid", box(0, gap, r2, gap + 0.2)), size=0.1)
    x = 1 + (gap**2 + r2**2) / r1**2
    exact = (x - np.sqrt(x**2 - 4 * (r2 / r1) ** 2)) / 2

    def lower(x, y):
        return np.isclose(y, 0)

    found = view_factor(tables, lower, lambda x, y: np.isclose(y, gap))
    assert found == pytest.approx(exact, abs=ALLOWED)
    rest = view_factor(tables, lower, None) + view_factor(
        tables, lower, lambda x, y: y > gap * 1.001
    )
    assert rest == pytest.approx(1 - exact, abs=ALLOWED)


@pytest.mark.parametrize(("R", "L"), [(2, 2), (1.05, 1), (4, 1), (1.5, 8)])
def test_coaxial_cylinders_of_which_the_inner_casts_a_shadow(R, L):
    tables = bodies(box(0, 0, 1, L), region("tube", box(R, 0, R + 0.3, L)), size=0.25)
    A = L**2 + R**2 - 1
    B = L**2 - R**2 + 1
    bracket = np.sqrt((A + 2) ** 2 - 4 * R**2) * np.arccos(B / (R * A))
    bracket += B * np.arcsin(1 / R) - np.pi * A / 2
    to_inner = 1 / R - (np.arccos(B / A) - bracket / (2 * L)) / (np.pi * R)
    root = np.sqrt(4 * R**2 + L**2)
    bracket = root / L * np.arcsin((4 * (R**2 - 1) + L**2 / R**2 * (R**2 - 2)) / (root**2 - 4))
    bracket += np.pi / 2 * (root / L - 1) - np.arcsin((R**2 - 2) / R**2)
    to_itself = 1 - 1 / R + 2 / (np.pi * R) * np.arctan(2 * np.sqrt(R**2 - 1) / L)
    to_itself -= L / (2 * np.pi * R) * bracket

    def outer(x, y):
        return np.isclose(x, R)

    found = [view_factor(tables, outer, to) for to in (lambda x, y: np.isclose(x, 1), outer, None)]
    assert_allclose(found, [to_inner, to_itself, 1 - to_inner - to_itself], atol=ALLOWED, rtol=0)


def test_a_cone_sees_of_its_mouth_the_ratio_of_their_areas():
    tables = bodies([[0, -0.3], [1.2, -0.3], [1.2, 2], [1, 2], [0, 0]], size=0.15)
    found = view_factor(tables, lambda x, y: np.isclose(y, 2 * x), None)
    assert found == pytest.approx(1 / np.sqrt(5), abs=ALLOWED)


def test_crossed_strings_between_strips_and_in_a_corner():
    def plane(*outlines):
        others = [region(f"r{k}", outline) for k, outline in enumerate(outlines[1:])]
        return bodies(outlines[0], *others, size=0.1, axisymmetric=False)

    def floor(x, y):
        return np.isclose(y, 0)

    def ceiling(x, y):
        return np.isclose(y, 1)

    strips = box(0, -0.2, 2, 0), box(0.5, 1, 3, 1.2)
    exact = (np.hypot(3, 1) + np.hypot(1.5, 1) - np.hypot(0.5, 1) - np.hypot(1, 1)) / 4
    assert view_factor(plane(*strips), floor, ceiling) == pytest.approx(exact, abs=ALLOWED)

    # The right string is drawn taut round the tip of a wedge.
    wedge = [[1.6, 0.5], [4, 0.4], [4, 0.6]]
    taut = np.hypot(0.4, 0.5) + np.hypot(1.4, 0.5)
    crossed = np.hypot(3, 1) + np.hypot(1.5, 1)
    exact = (crossed - np.hypot(0.5, 1) - taut) / 4
    assert view_factor(plane(*strips, wedge), floor, ceiling) == pytest.approx(exact, abs=ALLOWED)

    corner = plane([[-0.2, -0.2], [2, -0.2], [2, 0], [0, 0], [0, 1], [-0.2, 1]])
    found = view_factor(corner, floor, lambda x, y: np.isclose(x, 0))
    assert found == pytest.approx((3 - np.sqrt(5)) / 4, abs=ALLOWED)


# Two slanted facets that look at each other, and a triangle that hides a part.
PAIR = np.array([[[0.9, 0.1], [0.3, 0.0]], [[0.5, 1.0], [1.0, 0.7]]])
TRIANGLE = np.array([[0.55, 0.45], [0.8, 0.4], [0.62, 0.6]])
WALLS = np.concatenate([PAIR, np.stack([TRIANGLE, np.roll(TRIANGLE, -1, axis=0)], axis=1)])


def twin(axisymmetric, points):
    """The moments by the midpoint rule, with each line of sight drawn into the section."""
    shares = (np.arange(points) + 0.5) / points
    s, t, phi = np.meshgrid(shares, shares, np.pi * shares if axisymmetric else 0, indexing="ij")
    steps = PAIR[:, 1] - PAIR[:, 0]

    def in_space(vector, angle):
        radial = vector[..., 0]
        return np.stack(
            np.broadcast_arrays(radial * np.cos(angle), radial * np.sin(angle), vector[..., 1]), -1
        )

    here = PAIR[0, 0] + s[..., None] * steps[0]
    there = PAIR[1, 0] + t[..., None] * steps[1]
    start = in_space(here, 0 * phi)
    line = in_space(there, phi) - start
    normals = steps[:, ::-1] * [1, -1]  # as long as the facets
    leaving = np.vecdot(in_space(normals[0], 0 * phi), line).clip(0)
    arriving = np.vecdot(in_space(normals[1], phi), -line).clip(0)
    distance = np.linalg.norm(line, axis=-1)
    K = leaving * arriving / (2 * distance**3)
    if axisymmetric:
        K *= 4 * here[..., 0] * there[..., 0] / distance
    ways = (np.linspace(0.4, 0.6, 9) - start[..., 2:]) / line[..., 2:]
    x, y, z = np.moveaxis(start[..., None, :] + ways[..., None] * line[..., None, :], -1, 0)
    tracks = shapely.linestrings(np.hypot(x, y), z)
    K[shapely.intersects(shapely.Polygon(TRIANGLE), tracks)] = 0
    return [np.mean(K * weight) for weight in (1, s, t, s * s, s * t, t * t)]


@pytest.mark.parametrize(("axisymmetric", "points"), [(False, 150), (True, 32)])
def test_the_kernel_agrees_with_its_twin(axisymmetric, points):
    views = views_between(PAIR, 1, WALLS, axisymmetric)
    assert_allclose(views.moments[views.second == 1][0], twin(axisymmetric, points), rtol=0.005)


def test_the_number_of_threads_changes_no_digit(monkeypatch):
    angle = np.linspace(0, np.pi, 41)
    arc = np.column_stack([np.sin(angle), np.cos(angle)])
    facets = np.stack([arc[:-1], arc[1:]], axis=1)
    found = []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        found.append(views_between(facets, 40, facets, True))
    assert len(found[0].first) == 40 * 41 / 2
    for one, other in zip(*found, strict=True):
        assert_array_equal(one, other)
