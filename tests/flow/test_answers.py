"""Flow in the melt against exact answers, other programs and measurements."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stefanfast as sf
from stefanfast._records import links_of, meshes_of
from tests import flows
from tests.flows import front_at, last_state, nusselt
from tests.stated import Within, stated, stated_rows

PAGE = "docs/flow.md"
STEADY = {"initial": {"steady": True}, "time": {"end": 0.01, "steps": 1}}


@pytest.fixture(scope="module")
def answers(shared):
    return json.loads((shared / "data" / "answers.json").read_text())


def claimed(problem):
    """The error that the manual states."""
    row = next(row for row in stated_rows("checks", PAGE) if problem in row[0])
    return Within(float(row[-1].split()[0].rstrip("%")))


def sideways_error(answers, size):
    known = answers["sideways"]
    run = sf.plan(flows.sideways(size)).trajectory
    assert_allclose(np.interp(known["t"], run.t, run.fastest), known["fastest"], rtol=size * 1.5)
    fronts = [front_at(run, t, known["x"]) for t in known["t"]]
    return np.abs(np.subtract(fronts, known["front"])).max()


def bowl_error(answers, size):
    known = answers["bowl"]
    run = sf.plan(flows.bowl(size)).trajectory
    assert not run.warnings
    assert run.fastest[0] == pytest.approx(known["fastest"], rel=size)
    assert_allclose(run.front[-1], run.front[0], atol=1e-9)
    return np.abs(front_at(run, 0, known["x"]) - known["front"]).max()


def test_a_cavity_passes_the_known_heat():
    plant, z = last_state(sf.plan(flows.cavity(1e4, 0.03, STEADY)))
    assert nusselt(plant, z) == pytest.approx(2.2448, rel=0.01)


def test_a_cylinder_starts_to_flow_within_a_hundredth_of_the_known_rayleigh_number():
    numbers = 2260.1 * np.array([0.99, 1.01])
    runs = [sf.plan(flows.cylinder(rayleigh, 0.04)).trajectory for rayleigh in numbers]
    rates = [np.log(run.fastest[-1] / run.fastest[-11]) for run in runs]
    assert rates[0] < 0 < rates[1]
    assert 100 * abs(np.interp(0, rates, numbers) / 2260.1 - 1) == claimed("cylinder")


def test_coarse_meshes_give_the_known_fronts(answers):
    assert sideways_error(answers, 0.06) < 0.012
    assert bowl_error(answers, 0.07) < 6e-4


def test_the_melt_circles_an_island_as_in_the_exact_solution():
    """In θ = 2 + x the force is a gradient plus g (-y, x) / 2. The flow carries no heat."""
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    rod = 0.3 * circle[::2]
    case = {
        "material": flows.PLAIN,
        "flow": {"gravity": [0, -1], "expansion": 1, "kinematic_viscosity": 1},
        "mesh": {"size": 0.07, "charge": ["upper", "lower"]},
        "region": [
            {"name": "upper", "outline": [*circle[:25].tolist(), *rod[12::-1].tolist()]},
            {"name": "lower", "outline": (-np.vstack([circle[:25], rod[12::-1]])).tolist()},
            {"name": "rod", "outline": rod.tolist(), **flows.ONES},
        ],
        "part": [{"name": "wall", "path": [*circle.tolist(), [1, 0]]}],
        "boundary": [{"on": "wall", "temperature": "2 + x"}],
    }
    frames = sf.plan(sf.load_case(case, STEADY)).trajectory.frames
    walls = np.array([0.3, 1.0])
    a, b = np.linalg.solve(np.column_stack([walls, 1 / walls]), walls**3 / 16)
    passing = -(1 - 0.3**4) / 64 + a * (1 - 0.3**2) / 2 - b * np.log(0.3)
    on_island = np.hypot(*frames.points[0].T) < 0.301
    assert_allclose(frames.stream[0, on_island], -passing, rtol=0.04)
    assert np.ptp(frames.stream[0, on_island]) < 1e-4 * passing


def test_a_free_surface_is_a_plane_of_symmetry():
    """Two cells that mirror each other meet where the melt slips."""
    whole = {
        "mesh.width": 2,
        "boundary": [{"on": "bottom", "temperature": "2 + cos(pi*x)/2"}],
    }
    half = whole | {"mesh.width": 1, "flow.free": "right"}
    runs = [sf.plan(flows.cavity(1e3, 0.06, STEADY | s)).trajectory for s in (whole, half)]
    assert np.abs(runs[1].frames.stream).max() == pytest.approx(
        np.abs(runs[0].frames.stream).max(), rel=0.01
    )


@pytest.mark.parametrize("rings", [False, True], ids=["plane", "axisymmetric"])
def test_a_melt_that_is_warmer_above_stays_at_rest(rings):
    settings = {"flow.gravity": [0, -1e5], "mesh.axisymmetric": rings, "time.steps": 10}
    settings |= {"boundary.0.temperature": -0.25, "boundary.1.temperature": 0.5}
    settings["initial.temperature"] = "where(y > 0.5, 1, 0.5)*(y - 0.5)"
    run = sf.plan(flows.sideways(0.15, settings)).trajectory
    assert run.fastest.max() < 1e-8
    assert_allclose(run.front[..., 1], 0.5, atol=1e-10)


def test_without_gravity_the_answers_are_those_without_flow():
    case = flows.sideways(0.15, {"flow.gravity": [0, 0], "boundary.1.temperature": "1 + x*t"})
    still = sf.plan(case).trajectory
    tables = case._to_mapping()
    del tables["flow"]
    plain = sf.plan(tables).trajectory
    assert plain.fastest is None and not still.fastest.any()
    assert_allclose(still.front, plain.front, atol=1e-9)


def test_long_steps_pass_over_gravity_waves_and_damp_them():
    """A wave has the period 0.03 and decays at the rate 0.2, and a step is 0.1."""
    settings = {
        "material.liquid.conductivity": 0.01,
        "flow": {"gravity": [0, -1e5], "expansion": 1, "kinematic_viscosity": 0.01, "wall_size": 1},
        "time": {"end": 1, "steps": 10, "min_step": 0.1},
        "initial.temperature": "1 + y + 1e-5*sin(pi*y)*cos(pi*x)",
        "boundary": [{"on": "bottom", "temperature": 1}, {"on": "top", "temperature": 2}],
    }
    run = sf.plan(flows.cavity(1, 0.1, settings)).trajectory
    assert len(run.t) == 11
    assert run.fastest[-1] < 1e-2 * 1e-5 * np.sqrt(1e5)


def test_a_new_mesh_carries_the_flow_and_the_heat():
    settings = {"time": {"end": 0.3, "steps": 30}}
    kept = sf.plan(flows.sideways(0.07, settings)).trajectory
    reference = sf.plan(flows.sideways(0.07, settings | {"mesh.remesh_at": [0.1, 0.2]}))
    run = reference.trajectory
    assert len(links_of(reference)) >= 3
    assert_allclose(run.fastest, np.interp(run.t, kept.t, kept.fastest), atol=0.06 * 35)
    assert run.solid_fraction[-1] == pytest.approx(kept.solid_fraction[-1], abs=2e-3)
    assert np.abs(run.heat_in - run.enthalpy).max() < 1e-3 * np.abs(run.enthalpy).max()


@pytest.mark.parametrize(
    "rings", [False, pytest.param(True, marks=pytest.mark.full)], ids=["plane", "axisymmetric"]
)
def test_two_pools_merge_and_leave_an_island_that_melts_away(rings):
    hot = [{"on": side, "temperature": 1} for side in ("top", "bottom", "right")]
    hot += [] if rings else [{"on": "left", "temperature": 1}]
    settings = {
        "material.latent_heat": 1,
        "flow.gravity": [0, -200],
        "mesh": {"width": 1, "height": 1, "size": 0.08, "axisymmetric": rings},
        "mesh.level_set": "abs(y - 0.5) - 0.06 - 0.2*sin(pi*x)^2",
        "initial.temperature": "clip(4*(abs(y - 0.5) - 0.06 - 0.2*sin(pi*x)^2), 0, 1)",
        "time": {"end": 0.16, "steps": 32},
        "boundary": hot,
    }
    run = sf.plan(flows.sideways(0.08, settings)).trajectory
    pieces = [[piece.closed for piece in mesh.front] for mesh in meshes_of(run)]
    assert pieces[0] == [False, False] and pieces[-1] == []
    assert rings or [True] in pieces
    assert run.fastest.max() > 1
    assert np.abs(run.heat_in - run.enthalpy).max() < 5e-3 * run.enthalpy[-1]


def test_a_melt_that_is_heated_from_rest_gets_a_finer_mesh_as_its_layers_thin():
    ramp = [{"on": "left", "temperature": "1 + min(10*t, 1)"}, {"on": "right", "temperature": 1}]
    settings = {"initial.temperature": 1, "boundary": ramp, "time": {"end": 0.4, "steps": 40}}
    reference = sf.plan(flows.cavity(1e5, 0.1, settings))
    sizes = [len(link.mesh.points) for link in links_of(reference)]
    assert sizes[-1] > 3 * sizes[0]
    assert nusselt(*last_state(reference)) == pytest.approx(4.5216, rel=0.08)


@pytest.mark.full
def test_the_cavity_is_within_a_hundredth_up_to_a_million(answers):
    known = answers["cavity"]
    states = (last_state(sf.plan(flows.cavity(ra, 0.02, STEADY))) for ra in known["rayleigh"])
    error = np.abs(np.divide([nusselt(*state) for state in states], known["nusselt"]) - 1).max()
    assert error < 0.01
    assert 100 * error == claimed("square")


@pytest.mark.full
@pytest.mark.parametrize(
    ("error", "allowed", "name"),
    [(sideways_error, 4e-3, "side wall"), (bowl_error, 3e-4, "hollow")],
)
def test_half_the_size_leaves_under_a_third_of_a_fronts_error(answers, error, allowed, name):
    coarse, fine = error(answers, 0.04), error(answers, 0.02)
    assert fine < allowed and coarse > 3 * fine
    assert fine == claimed(name)


@pytest.mark.full
def test_ice_melts_in_water_as_pyoomph_has_it(answers):
    known = answers["ice"]
    run = sf.plan(flows.ice(0.001)).trajectory
    radii = 1e3 * np.array([front_at(run, t, known["y"], axis=1) for t in known["t"]])
    error = np.abs(radii - known["radius_in_mm"]).max()
    assert error < 0.1
    assert error == claimed("ice")


def compared(run, mark, seconds):
    """The times of a table in the manual, the measured shares, and ours as it must state them."""
    times, measured, ours = np.array([row[:3] for row in stated_rows(mark, PAGE)], float).T
    melted = np.interp(seconds * times, run.t, 1 - run.solid_fraction)
    assert_allclose(melted, ours, atol=0.01)
    return times, measured, melted


@pytest.mark.full
def test_gallium_melts_as_the_manual_says(answers):
    run = sf.plan("gallium").trajectory
    minutes, measured, _ = compared(run, "gallium", 60)
    known = answers["gallium"]
    assert_allclose(measured, np.interp(minutes, known["minutes"], known["melted"]))
    bottom, top = 1e3 * front_at(run, 900, [0, 0.0635], axis=1)
    assert top - bottom == pytest.approx(stated(PAGE, "our front leans by {} mm"), abs=3)


@pytest.mark.full
def test_octadecane_melts_as_measured_for_its_first_hour(answers):
    run = sf.plan(flows.octadecane(0.001)).trajectory
    _, measured, melted = compared(run, "octadecane", 3600)
    assert measured.tolist() == answers["octadecane"]["melted"][:2]
    assert_allclose(melted, measured, atol=0.06)
    assert run.hottest.max() < 38.01
