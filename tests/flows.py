"""Cases with flow in the melt, whose right answers are known."""

import numpy as np

import stefanfast as sf
from stefanfast._plant.plant import Plant
from stefanfast._records import links_of

ONES = {"conductivity": 1, "heat_capacity": 1}
PLAIN = {"solid": ONES, "liquid": ONES, "latent_heat": 5, "melting_temperature": 0}


def cavity(rayleigh, size, settings=None):
    """De Vahl Davis's square, at a Prandtl number of 0.71. It never freezes."""
    case = {
        "material": PLAIN,
        "flow": {"gravity": [0, -0.71 * rayleigh], "expansion": 1, "kinematic_viscosity": 0.71},
        "mesh": {"width": 1, "height": 1, "size": size},
        "time": {"end": 1, "steps": 50},
        "initial": {"phase": "liquid", "temperature": "2 - x"},
        "boundary": [{"on": "left", "temperature": 2}, {"on": "right", "temperature": 1}],
    }
    return sf.load_case(case, settings or {})


def cylinder(rayleigh, size, settings=None):
    """As deep as its radius, heated from below, with a small ripple in its temperature."""
    case = {
        "material": PLAIN,
        "flow": {"gravity": [0, -rayleigh], "expansion": 1, "kinematic_viscosity": 1},
        "mesh": {"axisymmetric": True, "width": 1, "height": 1, "size": size},
        "time": {"end": 2, "steps": 40},
        "initial": {"phase": "liquid", "temperature": "2 - y + 1e-3*sin(pi*y)*cos(pi*x)"},
        "boundary": [{"on": "bottom", "temperature": 2}, {"on": "top", "temperature": 1}],
    }
    return sf.load_case(case, settings or {})


def sideways(size, settings=None):
    """Melting from a hot side wall, drawn lying down: up is +x."""
    case = {
        "material": PLAIN | {"solid": {"conductivity": 2, "heat_capacity": 1}},
        "flow": {"gravity": [-3000, 0], "expansion": 1, "kinematic_viscosity": 0.1},
        "mesh": {
            "width": 1,
            "height": 1,
            "interface": 0.5,
            "size": size,
            "interface_size": size / 2,
        },
        "time": {"end": 1, "steps": 100},
        "initial": {"temperature": "where(y > 0.5, 2, 1)*(y - 0.5)"},
        "boundary": [{"on": "bottom", "temperature": -0.5}, {"on": "top", "temperature": 1}],
    }
    return sf.load_case(case, settings or {})


def bowl(size, settings=None):
    """A stably layered melt over a hollow front, from a steady start."""
    case = {
        "material": PLAIN | {"solid": {"conductivity": 0.4, "heat_capacity": 1}},
        "flow": {"gravity": [0, -30000], "expansion": 1, "kinematic_viscosity": 0.07},
        "mesh": {"axisymmetric": True, "width": 1, "height": 1.5, "size": size},
        "time": {"end": 0.1, "steps": 10},
        "initial": {"steady": True},
        "boundary": [
            {"on": "bottom", "temperature": "-1.5 + cos(pi*x)"},
            {"on": "top", "temperature": 1},
        ],
    }
    return sf.load_case(case, settings or {})


def ice(size, settings=None):
    """A rod of ice in water at 6 °C, which is densest at 4 °C."""
    case = {
        "material": {
            "solid": {"conductivity": 2.22, "heat_capacity": 915 * 2050},
            "liquid": {"conductivity": 0.561, "heat_capacity": 999.87 * 4220},
            "latent_heat": 915 * 334e3,
            "melting_temperature": 0,
        },
        "flow": {
            "gravity": [0, -9.81],
            "kinematic_viscosity": 1e-3 / 999.87,
            "density": "999.849 + 0.0577393*T - 0.00718258*T^2",
        },
        "mesh": {
            "axisymmetric": True,
            "width": 0.03,
            "height": 0.04,
            "level_set": "x - 0.01",
            "size": size,
        },
        "time": {"end": 400, "steps": 200},
        "initial": {"temperature": "where(x < 0.01, -1, 6)"},
        "boundary": [{"on": "right", "temperature": 6}],
    }
    return sf.load_case(case, settings or {})


def octadecane(size, settings=None):
    """Half the cell of Vogel and Thess (2019)."""
    case = {
        "material": {
            "solid": {"conductivity": 0.3362, "heat_capacity": 863 * 1942},
            "liquid": {"conductivity": 0.1512, "heat_capacity": 778.5 * 2227},
            "latent_heat": 242454 * (863 + 778.5) / 2,
            "melting_temperature": 28,
        },
        "flow": {
            "gravity": [0, -9.81],
            "kinematic_viscosity": 3.54e-3 / 778.5,
            "expansion": 8.9e-4,
            "free": "top",
        },
        "mesh": {"width": 0.025, "height": 0.1, "size": size},
        "time": {"end": 3600, "steps": 360},
        "initial": {"phase": "solid", "temperature": 27},
        "boundary": [{"on": "left", "temperature": 38}],
    }
    return sf.load_case(case, settings or {})


def last_state(reference):
    """The plant on a reference's last mesh, and its state at the end."""
    link = links_of(reference)[-1]
    plant = Plant(reference.case, link.mesh)
    return plant, plant.with_points(link.states[-1])


def nusselt(plant, z):
    """The heat that enters a steady cavity through its left wall."""
    G = plant.residual(plant.instant(z, None, 0.0, np.empty(0)))
    return plant.temperature(G)[plant.mesh.points[:, 0] == 0].sum()


def front_at(run, t, places, axis=0):
    """At a time of the run, the front's other coordinate over some places along an axis."""
    nodes = run.front[np.abs(run.t - t).argmin()]
    nodes = nodes[nodes[:, axis].argsort()]
    return np.interp(places, nodes[:, axis], nodes[:, 1 - axis])
