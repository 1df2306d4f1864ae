"""Cases whose bodies radiate to each other."""

import numpy as np

import stefanfast as sf
from stefanfast._mesh import build_mesh
from stefanfast._plant.gaps.surfaces import Surfaces
from stefanfast._plant.gaps.view_factors import areas_of

SIGMA = 5.670374419e-8


def box(left, low, right, high):
    return [[left, low], [right, low], [right, high], [left, high]]


def shell(inner, outer, edges):
    """Half a hollow sphere's section."""
    angle = np.linspace(0, np.pi, edges + 1)
    arc = np.column_stack([np.sin(angle), -np.cos(angle)]).round(12)
    return np.vstack([outer * arc, inner * arc[::-1]]).tolist()


def region(name, outline, emissivity=0.8, conductivity=20):
    material = {"conductivity": conductivity, "heat_capacity": 1e6}
    surface = {} if emissivity is None else {"emissivity": emissivity}
    return {"name": name, "outline": outline, **material, **surface}


def bodies(charge, *regions, size, axisymmetric=True, **tables):
    """A solid charge and other regions, all at 1000 K, in surroundings at 300 K."""
    phase = {"conductivity": 20, "heat_capacity": 1e6}
    melting = {"latent_heat": 1e9, "melting_temperature": 1500}
    return {
        "material": {"solid": phase, "liquid": phase, **melting, "emissivity": 0.5},
        "radiation": {"absolute_zero": 0, "ambient": 300},
        "mesh": {"axisymmetric": axisymmetric, "size": size},
        "region": [{"name": "charge", "outline": charge}, *regions],
        "time": {"end": 1000, "steps": 5},
        "initial": {"phase": "solid", "temperature": 1000},
    } | tables


def view_factor(tables, source, target):
    """Between the facets whose middles meet two conditions. Without a target, to the openings."""
    case = sf.load_case(tables)
    surfaces = Surfaces(case, build_mesh(case))
    ends = surfaces.facets.ends
    x, y = ends.mean(axis=1).T
    areas = areas_of(ends, case.mesh.axisymmetric) * source(x, y)
    total = 0.0
    for cavity in surfaces.cavities:
        seen = cavity.factors @ (1.0 * target(x, y)[cavity.rows]) if target else cavity.openings
        total += areas[cavity.rows] @ seen
    return total / areas.sum()


def spheres(edges, size):
    """A heated shell inside another, which is the charge and stays solid."""
    heater = region("heater", shell(0.4, 0.5, edges))
    tables = bodies(shell(0.9, 1, edges), heater, size=size, initial={"steady": True})
    tables["input"] = [{"name": "power", "kind": "power", "region": "heater"}]
    tables["reference"] = {"input": {"power": 30_000}}
    return sf.load_case(tables, {f"material.{p}.conductivity": 0.5 for p in ("solid", "liquid")})


def exact_spheres():
    """The temperatures at the radii 0.4, 0.5, 0.9 and 1."""
    power = 30_000 / (4 * np.pi)
    outside = (300**4 + power / (0.5 * SIGMA)) ** 0.25
    lining = outside + power / 0.5 * (1 / 0.9 - 1)
    resistance = 1 / (0.8 * 0.5**2) + (1 / 0.5 - 1) / 0.9**2
    skin = (lining**4 + power * resistance / SIGMA) ** 0.25
    rise = (0.5**2 - 0.4**2) / 2 + 0.4**3 * (1 / 0.5 - 1 / 0.4)
    return np.array([skin + power * rise / (20 * (0.5**3 - 0.4**3)), skin, lining, outside])


# A bare rod on a cooled foot, so that the front ends on a surface that radiates. A ring heats it,
# under a hood with a hole.
ROD = {
    "material": {
        "solid": {"conductivity": 17, "heat_capacity": 2e6},
        "liquid": {"conductivity": 39, "heat_capacity": 2.1e6},
        "latent_heat": 2.5e9,
        "melting_temperature": 1211,
        "emissivity": {"solid": 0.6, "liquid": 0.4},
    },
    "radiation": {"absolute_zero": 0, "ambient": 300},
    "mesh": {"axisymmetric": True, "size": 0.01, "interface_size": 0.005},
    "region": [
        {"name": "charge", "outline": box(0, 0, 0.03, 0.1)},
        region("heater", box(0.04, 0.05, 0.05, 0.11), "0.7 + T/10000", 60),
        region(
            "hood",
            [[0.06, 0], [0.08, 0], [0.08, 0.14], [0.01, 0.14], [0.01, 0.12], [0.06, 0.12]],
            0.7,
            0.5,
        ),
    ],
    "part": [{"name": "foot", "path": [[0, 0], [0.03, 0]]}],
    "time": {"end": 1200, "steps": 12},
    "initial": {"steady": True},
    "boundary": [{"on": "foot", "temperature": 900}],
    "input": [{"name": "power", "kind": "power", "region": "heater"}],
    "reference": {"input": {"power": "2300 - t/10"}},
}
