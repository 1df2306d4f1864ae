"""A conductance between two regions, against exact layered walls and through every stage."""

from functools import cache

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import stefanfast as sf
from stefanfast._mesh import build_mesh
from stefanfast._store.exports import write_samples
from tests.differences import predicted_and_true_front
from tests.looped import box
from tests.problems import rms
from tests.small import skip_drawing

MATERIAL = {
    "solid": {"conductivity": 2, "heat_capacity": 1},
    "liquid": {"conductivity": 1, "heat_capacity": 1.2},
    "latent_heat": 3,
    "melting_temperature": 0,
}


def inert(name, outline, conductivity):
    return {"name": name, "outline": outline, "conductivity": conductivity, "heat_capacity": 1}


def sensors(**places):
    return [{"name": name, "at": at, "noise": 1e-3} for name, at in places.items()]


WALL = {
    "material": MATERIAL,
    "mesh": {"size": 0.05},
    "region": [
        {"name": "charge", "outline": box(1, 0, 2, 0.2)},
        inert("mould", box(2, 0, 2.4, 0.2), 5),
        inert("jacket", box(2.4, 0, 2.6, 0.2), 0.5),
    ],
    "contact": [
        {"between": ["mould", "charge"], "conductance": 4},
        {"between": ["mould", "jacket"], "conductance": 10},
    ],
    "part": [
        {"name": "hot", "path": [[1, 0], [1, 0.2]]},
        {"name": "cold", "path": [[2.6, 0], [2.6, 0.2]]},
    ],
    "time": {"end": 1, "steps": 1, "min_step": 1},
    "initial": {"steady": True},
    "boundary": [{"on": "hot", "temperature": 1}, {"on": "cold", "temperature": -2}],
    "sensor": sensors(
        a=[2 - 1e-6, 0.07], b=[2 + 1e-6, 0.07], c=[2.4 - 1e-6, 0.13], d=[2.4 + 1e-6, 0.13]
    ),
}


@pytest.mark.parametrize(("axisymmetric", "tolerance"), [(False, 1e-5), (True, 3e-4)])
def test_a_steady_layered_wall_has_the_exact_jumps_and_front(axisymmetric, tolerance):
    run = sf.plan(sf.load_case(WALL, {"mesh.axisymmetric": axisymmetric})).trajectory
    depth = np.log if axisymmetric else float
    area = float if axisymmetric else np.ones_like
    resistances = [
        1 / (4 * area(2.0)),
        (depth(2.4) - depth(2)) / 5,
        1 / (10 * area(2.4)),
        (depth(2.6) - depth(2.4)) / 0.5,
    ]
    beyond = np.cumsum(resistances[::-1])[::-1]
    # The heat that the liquid brings to the front goes on through the solid and the layers.
    flow = (1 * 1 + 2 * 2) / (depth(2) - depth(1) + 2 * beyond[0])
    assert_allclose(run.samples.noiseless[-1], flow * beyond - 2, atol=tolerance)
    front = [depth(x) for x in run.front[-1, :, 0]]
    assert_allclose(front, depth(1) + 1 / flow, atol=tolerance)


def test_a_casting_freezes_as_its_contact_allows():
    """With hardly any heat capacity, ℓ s' = ΔT / (1/h + s/k + the mould's resistance)."""
    slight = {f"material.{phase}.heat_capacity": 1e-4 for phase in ("solid", "liquid")}
    slight |= {"region.mould.heat_capacity": 1e-4, "region.jacket.heat_capacity": 1e-4}
    time = {"end": 1, "steps": 20, "min_step": 1e-4}
    start = {"initial": {"phase": "liquid", "temperature": 0}, "time": time}
    cooled = {"boundary": WALL["boundary"][1:], "mesh.size": 0.1, "sensor": []}
    run = sf.plan(sf.load_case(WALL, slight | start | cooled)).trajectory
    walls = 1 / 4 + 0.4 / 5 + 1 / 10 + 0.2 / 0.5
    exact = solve_ivp(lambda t, s: 2 / 3 / (walls + s / 2), (0, 1), [0], rtol=1e-8).y[0, -1]
    assert run.solid_fraction[-1] == pytest.approx(exact, rel=2e-3)
    assert_allclose(run.heat_in, run.enthalpy, atol=1e-3 * np.ptp(run.enthalpy))


OUTPUTS = [{"kind": "interface_shape", "modes": 1}]
STATE = {"name": "state", "model": "interface", "weight": 1e-4, "outputs": OUTPUTS}
CASTING = {
    "material": MATERIAL,
    "mesh": {"axisymmetric": True, "size": 0.07, "interface_size": 0.04},
    "region": [
        {"name": "charge", "outline": box(0, 0, 0.2, 0.6)},
        inert("mould", [[0, -0.06], [0.28, -0.06], [0.28, 0.6], [0.2, 0.6], [0.2, 0], [0, 0]], 3),
    ],
    "contact": [{"between": ["charge", "mould"], "conductance": 8}],
    "part": [
        {"name": "foot", "path": [[0, -0.06], [0.28, -0.06]]},
        {"name": "lid", "path": [[0, 0.6], [0.28, 0.6]]},
    ],
    "time": {"end": 1, "steps": 40},
    "initial": {"steady": True},
    "boundary": [{"on": "lid", "heat_transfer": 20, "ambient": 1}],
    "input": [{"name": "chill", "on": "foot", "kind": "ambient", "heat_transfer": 20}],
    "reference": {"input": {"chill": "-0.7 - 0.9*t"}},
    "sampling": {"period": 0.025},
    "sensor": sensors(inner=[0.1, 0.01], outer=[0.1, -0.01], wall=[0.22, 0.3], melt=[0.1, 0.55]),
    "controller": [STATE],
}


def casting(changes=()):
    return sf.load_case(sf.load_case(CASTING), changes)


def test_a_very_good_contact_is_a_perfect_one_while_the_front_slides_along_it():
    good = sf.plan(casting({"contact.0.conductance": 1e7})).trajectory
    perfect = sf.plan(casting({"contact": []})).trajectory
    assert np.ptp(good.interface) > 0.1
    assert_allclose(good.interface, perfect.interface, atol=1e-5)
    assert good.statistics["iterations"] < 1.1 * perfect.statistics["iterations"]


def answers(changes):
    fine = {"mesh.size": 0.04, "mesh.interface_size": 0.02, "mesh.remesh_at": [0.5]}
    return predicted_and_true_front(casting(fine | changes), "chill", "-0.7 - 0.9*t", "sin(2*t)^2")


def test_the_interface_model_matches_differences_of_the_plant_within_a_per_cent():
    predicted, true = answers({})
    assert_allclose(predicted, true, atol=0.01 * np.abs(true).max())


@pytest.mark.full
def test_the_interface_model_of_a_very_good_contact_is_that_of_a_perfect_one():
    good, _ = answers({"contact.0.conductance": 1e6})
    perfect, _ = answers({"contact": []})
    assert_allclose(good, perfect, atol=1e-3 * np.abs(perfect).max())


@cache
def result():
    changes = {
        "reference": {"interface": "0.2 + 0.12*t^2", "tolerance": 0.03},
        "mesh.remesh_at": [0.5],
        "actual": {"contact.0.conductance": 6},
        "unknown": [{"key": "contact.0.conductance", "spread": 2}],
        "controller": [STATE, STATE | {"name": "sensors", "feedback": "sensors"}],
    }
    exact = {f"sensor.{s['name']}.placement": 0 for s in CASTING["sensor"]}
    return sf.run(casting(changes | exact))


def test_the_jump_and_the_heat_outlast_a_change_of_mesh():
    run = result().runs["reference"]
    assert run.link.max() > 0
    inner, outer = run.samples.noiseless[:, :2].T
    jump = inner - outer
    assert jump.min() > 0.1 and np.abs(np.diff(jump[10:30], 2)).max() < 2e-3
    assert_allclose(run.heat_in, run.enthalpy, atol=1e-3 * np.ptp(run.enthalpy))


@pytest.mark.parametrize("name", ["state", "sensors"])
def test_feedback_makes_up_for_a_poorer_contact(name):
    run, alone = result().runs[name], result().runs["uncontrolled"]
    assert rms(run, run.deviation) < 0.5 * rms(alone, alone.deviation)


def test_a_filter_and_a_log_find_the_conductance(tmp_path):
    write_samples(result().runs["uncontrolled"].samples, tmp_path / "log.csv")
    for estimate in (result().runs["sensors"].estimate, sf.estimate(result().case, tmp_path)):
        assert estimate.unknown["contact.0.conductance"][-1] == pytest.approx(6, rel=0.1)


def test_a_stored_result_keeps_both_sides(tmp_path, monkeypatch):
    skip_drawing(monkeypatch)
    result().save(tmp_path)
    stored = sf.load_result(tmp_path)
    again = sf.simulate(stored.reference, stored.gains["state"])
    assert_array_equal(again.deviation, result().runs["state"].deviation)


def test_a_front_that_comes_with_a_mesh_file_slides_along_the_contact_too(tmp_path):
    start = {"initial": {"temperature": "2*(y - 0.2)"}, "controller": []}
    drawn = casting(start | {"mesh.interface": 0.2})
    mesh = build_mesh(sf.load_case(drawn, {"contact": []}))
    numbers = [np.where(mesh.solid, 1, 2 + mesh.labels)]
    cells = [("triangle", mesh.triangles)]
    meshio.Mesh(np.pad(mesh.points, ((0, 0), (0, 1))), cells, cell_data={"id": numbers}).write(
        tmp_path / "mesh.vtu"
    )
    mould = {"name": "3", "conductivity": 3, "heat_capacity": 1}
    file = {"file": str(tmp_path / "mesh.vtu"), "solid": "1", "liquid": "2", "axisymmetric": True}
    read = casting(start | {"mesh": file, "region": [mould], "contact.0.between": ["2", "3"]})
    expected, found = (sf.plan(case).trajectory for case in (drawn, read))
    assert np.ptp(found.interface) > 0.1
    assert_allclose(found.interface, expected.interface, atol=5e-4)


def test_the_jump_closes_where_a_third_region_touches_both_sides():
    lid = inert("lid", box(1, 0.2, 2.4, 0.3), 1)
    case = sf.load_case(WALL, {"region": [*WALL["region"], lid], "contact": WALL["contact"][:1]})
    mesh = build_mesh(case)
    twins = mesh.points[mesh.welded != np.arange(len(mesh.points))]
    assert_allclose(np.unique(twins, axis=0), [[2, y] for y in (0, 0.05, 0.1, 0.15)], atol=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"contact.0.between": ["charge", "mold"]}, "between: there is no region 'mold'. Did you"),
        ({"contact.0.between": ["charge"]}, "contact.0.between: must name two regions"),
        ({"contact.0.between": ["mould", "Mould"]}, "contact.0.between: names one region twice"),
        ({"contact.0.between": ["jacket", "mould"]}, "1.between: contact.0 is between the same"),
        ({"contact.0.between": ["charge", "jacket"]}, "0.between: the regions .* share no edge"),
        ({"contact.0.conductance": 0}, "contact.0.conductance: must be positive"),
        ({"sensor.a.at": [2, 0.07]}, "sensor.a.at: .2, 0.07. lies on contact.0"),
        ({"actual": {"contact.0.between": ["charge", "jacket"]}}, "it would change the mesh"),
    ],
)
def test_a_bad_contact_is_refused_with_its_key(changes, message):
    with pytest.raises(sf.InputError, match=message):
        sf.plan(sf.load_case(WALL, changes))
