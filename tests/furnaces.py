"""Small furnaces without units, for the tests of regions and of remeshing."""

import numpy as np

import stefanfast as sf

MATERIAL = {
    "solid": {"conductivity": 0.5, "heat_capacity": 1},
    "liquid": {"conductivity": 1, "heat_capacity": 1.2},
    "latent_heat": 1,
    "melting_temperature": 0,
}
WALL = {"conductivity": 0.8, "heat_capacity": 1.5}


def crucible(inner, outer, **settings):
    """A charge in a crucible that is open at the top, cooled from below as time goes on.

    `inner` and `outer` run from the axis to the rim, along the crucible's two faces.
    """
    inner, outer = np.asarray(inner).tolist(), np.asarray(outer).tolist()
    lid = [0, inner[-1][1]]
    case = {
        "material": MATERIAL,
        "mesh": {"axisymmetric": True, "interface": 0.12, "size": 0.06, "interface_size": 0.04},
        "region": [
            {"name": "charge", "outline": [*inner, lid]},
            {"name": "crucible", "outline": [*outer, *inner[::-1]]} | WALL,
        ],
        "part": [{"name": "outside", "path": outer}, {"name": "lid", "path": [outer[-1], lid]}],
        "time": {"end": 0.5, "steps": 40},
        "initial": {"temperature": "2*(y - 0.12)"},
        "boundary": [{"on": "outside", "heat_transfer": 10, "ambient": "2*(y - 0.12) - 2*t"}],
    }
    return sf.load_case(case, settings)


def funnel(**settings):
    """A seed well, a cone and a cylinder."""
    inner = [[0, 0], [0.1, 0], [0.1, 0.2], [0.25, 0.35], [0.25, 0.7]]
    outer = [[0, -0.05], [0.15, -0.05], [0.15, 0.18], [0.3, 0.33], [0.3, 0.7]]
    return crucible(inner, outer, **settings)


def bowl(**settings):
    """A round bottom of radius 0.3, under a short cylinder."""
    angles = np.linspace(0, np.pi / 2, 25)
    arc = np.column_stack([np.sin(angles), -np.cos(angles)])
    inner, outer = (np.vstack([[0, 0.3] + radius * arc, [radius, 0.5]]) for radius in (0.3, 0.35))
    return crucible(inner, outer, **settings)


def box(**settings):
    """A plain rectangle of melt above its melting point, with nothing yet on its walls."""
    case = {
        "material": MATERIAL,
        "mesh": {"width": 0.5, "height": 0.5, "size": 0.05},
        "time": {"end": 0.1, "steps": 25},
        "initial": {"phase": "liquid", "temperature": 0.1},
    }
    return sf.load_case(case, settings)
