"""Every term's Jacobians and parameters, against differences of its own residual."""

import re
from copy import copy
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stefanfast as sf
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant
from stefanfast._plant.terms import (
    TERMS,
    AmbientRadiation,
    Convection,
    Exchange,
    Heat,
    Islands,
    Momentum,
    Power,
    Pulling,
)
from stefanfast._setup import first_mesh

# An ampoule with every term. Each datum changes in a span of time of its own, so that none hides
# another. The pull is so fast that some triangles need diffusion along it.
RAMP = [f"clip(t - {start}, 0, 0.5)" for start in range(1, 8)]
EVERYTHING = {
    "material": {
        "solid": {"conductivity": "0.5*exp(T/2)", "heat_capacity": "1 + T^2"},
        "liquid": {"conductivity": 1, "heat_capacity": 1.2},
        "latent_heat": 1,
        "melting_temperature": 0,
        "emissivity": {"solid": "0.6 + 0.2*T", "liquid": 0.2},
    },
    "radiation": {"absolute_zero": -3, "stefan_boltzmann": 0.1, "ambient": -1},
    "mesh": {"interface": "0.25 + 0.02*sin(9*x)", "size": 0.08},
    "region": [
        {"name": "charge", "outline": [[0.1, 0], [0.4, 0], [0.4, 0.5], [0.1, 0.5]]},
        {
            "name": "wall",
            "outline": [[0.4, 0], [0.5, 0], [0.5, 0.5], [0.4, 0.5]],
            "conductivity": {"along": "2 + T", "across": 0.8},
            "heat_capacity": 1.5,
            "emissivity": 0.9,
        },
        {
            "name": "shield",
            "outline": [[0.55, 0.1], [0.6, 0.1], [0.6, 0.45], [0.55, 0.45]],
            "conductivity": 1,
            "heat_capacity": 1,
            "emissivity": "0.5 - 0.3*T",
        },
    ],
    "contact": [{"between": ["wall", "charge"], "conductance": 4}],
    "part": [
        {"name": "inner", "path": [[0.1, 0], [0.1, 0.5]]},
        {"name": "lid", "path": [[0.1, 0.5], [0.4, 0.5]]},
        {"name": "foot", "path": [[0.1, 0], [0.5, 0]]},
    ],
    "pull": {"velocity": [0, f"-8*(1 + {RAMP[0]})"], "regions": ["charge", "wall"]},
    "time": {"end": 10, "steps": 10},
    "initial": {"temperature": "2*(y - 0.25)"},
    "boundary": [
        {"on": "foot", "temperature": -0.5},
        {"on": "inner", "heat_transfer": "2 + y", "emissivity": "y", "ambient": f"y + {RAMP[1]}"},
        {"on": "inner", "flux": f"y + {RAMP[2]}"},
        {"on": "lid", "heat_transfer": f"1 + {RAMP[3]}", "ambient": 0},
        {"on": "lid", "emissivity": f"0.3 + {RAMP[4]}", "ambient": 0},
    ],
    "input": [
        {"name": "torch", "on": "inner", "y": [0.13, 0.37]},
        {"name": "oven", "on": "inner", "kind": "ambient", "emissivity": 0.5, "lag": 0.1},
        {"name": "gas", "on": "inner", "kind": "ambient", "heat_transfer": f"1 + {RAMP[5]}"},
        {"name": "lamp", "on": "lid", "kind": "ambient", "emissivity": f"0.2 + {RAMP[6]}"},
        {"name": "coil", "kind": "power", "region": "wall"},
        {"name": "speed", "kind": "speed"},
        {"name": "zone", "kind": "setpoint", "region": "wall", "sensor": "beside the front"}
        | {"gain": 0.7, "integral_time": 0.3, "power": [-9, 9]},
    ],
    "sensor": [{"name": "beside the front", "at": [0.39, 0.25], "noise": 0, "lag": 0.2}],
    "disturbance": [
        {"on": "inner", "y": [0.2, 0.4], "start": 0, "duration": 1, "temperature": "y"}
    ],
}
STEP = 1e-6
# The same ampoule with a melt that flows round a solid island, fast enough to need upwinding.
FLOWING = {
    "mesh": {"level_set": "(x - 0.25)^2 + (y - 0.25)^2 - 0.005", "size": 0.08},
    "flow": {"gravity": [0, -50], "kinematic_viscosity": 0.3, "density": "9 - T^2", "free": "lid"},
    "material.liquid": {"conductivity": 0.1, "heat_capacity": "1.2 + 0.1*T"},
}
FLOW_TERMS = [Momentum, Convection, Islands]


@pytest.fixture(scope="module", params=[False, True], ids=["plane", "axisymmetric"])
def plant(request):
    case = sf.load_case(EVERYTHING, {"mesh.axisymmetric": request.param})
    return Plant(case, first_mesh(case))


def with_term(plant, term):
    """The plant with one term alone. It keeps the fields and the units of all."""
    assert plant.units.all()
    alone = copy(plant)
    alone.terms = [term]
    return alone


def some_instant(plant):
    random = np.random.default_rng(1)
    z, rate = random.uniform(-1, 1, (2, plant.size))
    z[plant.displacements] *= 0.004
    u = random.uniform(0.5, 1.5, len(plant.case.inputs))
    return plant.instant(plant.with_points(z), plant.with_shifts(rate), 0.5, u, np.ones(1))


def moved(plant, now, state=0.0, rate=0.0, t=0.0, u=0.0):
    changed = now.state + state, now.rate + rate, now.t + t, now.commands + u
    return plant.instant(*changed, now.amplitudes)


def check_jacobians(plant):
    linear, now = Jacobians(plant, rough=True), some_instant(plant)
    random = np.random.default_rng(2)
    x, du = random.standard_normal(linear.order), random.standard_normal(len(now.commands))
    change = np.zeros_like(now.state)
    change[linear.entries] = x / linear.units
    # Only the front's nodes move, and their twins on the contact.
    plant.points(change)[plant.front.nodes] = plant.displacement(change)[:, None] * plant.directions
    plant.points(change)[:] = plant.points(change)[plant.mesh.welded]

    def slope(name, direction):
        ahead, behind = (
            plant.residual(moved(plant, now, **{name: h * direction})) for h in (STEP, -STEP)
        )
        return linear.loads(ahead - behind) / (2 * STEP)

    M, A = linear.matrices(now)
    for name, found, expected in (
        ("M", -(M @ x), slope("rate", change)),
        ("A", A @ x, slope("state", change)),
        ("B", linear.inputs(now) @ du, slope("u", du)),
    ):
        assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max() + 1e-9, err_msg=name)


def check_parameters(plant, heat):
    """Whatever changes the term's share of the linear model must change a declared parameter."""
    linear, now = Jacobians(plant), replace(some_instant(plant), amplitudes=np.zeros(1))
    changes = {ramp: {"t": 1.0} for ramp in RAMP}
    for unit, entry in zip(np.eye(len(now.commands)), plant.case.inputs, strict=True):
        changes[entry.name] = {"u": 0.1 * unit}
    for name, span in plant.layout.slices.items():
        change = np.zeros(plant.size)
        change[span] = 0.01
        changes[name] = {"state": plant.with_shifts(change)}
        if name == "displacement":
            changes["speed of the front"] = {"rate": plant.with_shifts(change)}

    def model(instant):
        return [*linear.values(instant), linear.inputs(instant)]

    def declared(instant):
        return [*heat.parameters(instant), *plant.terms[0].parameters(instant)]

    def differ(ones, others):
        pairs = zip(ones, others, strict=True)
        return any(np.abs(a - b).max() > 1e-7 * np.abs(a).max() for a, b in pairs)

    for name, change in changes.items():
        before = replace(now, t=now.t + RAMP.index(name)) if name in RAMP else now
        after = moved(plant, before, **change)
        if differ(model(before), model(after)):
            assert differ(declared(before), declared(after)), f"no parameter follows {name}"


@pytest.mark.parametrize(
    "kind", [k for k in TERMS if k not in FLOW_TERMS], ids=lambda kind: kind.__name__
)
def test_a_terms_jacobians_and_parameters_agree_with_differences(plant, kind):
    terms = [term for term in plant.terms if type(term) is kind]
    assert terms, "give the case of this test the keys of the new term"
    check_jacobians(with_term(plant, *terms))
    check_parameters(with_term(plant, *terms), plant.terms[0])


@pytest.mark.parametrize("rings", [False, True], ids=["plane", "axisymmetric"])
def test_the_flows_jacobians_and_parameters_agree_with_differences(rings):
    case = sf.load_case(EVERYTHING, FLOWING | {"mesh.axisymmetric": rings, "input.speed.lag": 0.2})
    plant = Plant(case, first_mesh(case))
    for kind in FLOW_TERMS:
        (term,) = (term for term in plant.terms if type(term) is kind)
        check_jacobians(with_term(plant, term))
        if kind is not Islands:
            check_parameters(with_term(plant, term), plant.terms[0])


def test_the_jacobians_of_all_terms_add_up_with_a_lag_on_every_input(plant):
    lags = {f"input.{entry.name}.lag": 0.2 for entry in plant.case.inputs}
    check_jacobians(Plant(sf.load_case(plant.case, lags), plant.mesh))


def test_the_jacobians_hold_where_the_walls_need_diffusion_along_them(plant):
    strong = {"radiation.stefan_boltzmann": 3, "boundary.1.heat_transfer": "200*y"}
    check_jacobians(Plant(sf.load_case(plant.case, strong), plant.mesh))


def faulty(plant, kind, method, replacement):
    term = copy(next(term for term in plant.terms if type(term) is kind))
    setattr(term, method, replacement)
    return with_term(plant, term)


@pytest.mark.parametrize(
    ("kind", "method"),
    [(Heat, "add_jacobian"), (Pulling, "add_jacobian"), (Power, "add_inputs")],
)
def test_a_term_that_omits_a_jacobian_is_found(plant, kind, method):
    with pytest.raises(AssertionError, match="Not equal to tolerance"):
        check_jacobians(faulty(plant, kind, method, lambda out, now: None))


@pytest.mark.parametrize(
    ("kind", "index", "cause"),
    [
        (Exchange, 0, RAMP[1]),
        (Exchange, 1, RAMP[3]),
        (AmbientRadiation, 1, RAMP[4]),
        (AmbientRadiation, 3, "lamp"),
        (Power, 0, "coil"),
        (Pulling, 0, "speed"),
    ],
)
def test_a_term_that_omits_a_parameter_is_found(plant, kind, index, cause):
    whole = next(term for term in plant.terms if type(term) is kind).parameters

    def fewer(now):
        return [part for number, part in enumerate(whole(now)) if number != index]

    with pytest.raises(AssertionError, match=re.escape(f"no parameter follows {cause}")):
        check_parameters(faulty(plant, kind, "parameters", fewer), plant.terms[0])
