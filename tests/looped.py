"""A small furnace with two heaters in its wall, each under a PI loop of its own."""

from functools import cache

import stefanfast as sf


def box(left, low, right, high):
    return [[left, low], [right, low], [right, high], [left, high]]


def loop(name, **keys):
    pi = {"gain": 3, "integral_time": 0.05, "power": [0, 6], "bounds": [-1, 3]}
    return {"name": name, "kind": "setpoint", "region": name, "sensor": name} | pi | keys


OUTPUTS = [{"kind": "interface_position", "x": 0.1}]
LOOPED = {
    "material": {
        "solid": {"conductivity": 0.7, "heat_capacity": 1},
        "liquid": {"conductivity": 1, "heat_capacity": 1.2},
        "latent_heat": 2,
        "melting_temperature": 0,
    },
    "mesh": {"axisymmetric": True, "size": 0.07, "interface_size": 0.04},
    "region": [
        {"name": "charge", "outline": box(0, 0, 0.2, 0.6)},
        {"name": "low", "outline": box(0.2, 0, 0.26, 0.3), "conductivity": 1, "heat_capacity": 1},
        {"name": "top", "outline": box(0.2, 0.3, 0.26, 0.6), "conductivity": 1, "heat_capacity": 1},
    ],
    "part": [
        {"name": "foot", "path": [[0, 0], [0.26, 0]]},
        {"name": "side", "path": [[0.26, 0], [0.26, 0.6]]},
    ],
    "time": {"end": 1, "steps": 40},
    "initial": {"steady": True},
    "boundary": [
        {"on": "foot", "temperature": -1},
        {"on": "side", "heat_transfer": 1.5, "ambient": -1},
    ],
    "input": [loop("low"), loop("top", lag=0.01)],
    "reference": {"input": {"low": "-0.1 - 0.2*t", "top": "0.8 - 0.3*t"}},
    "sampling": {"period": 0.025},
    "sensor": [
        {"name": "low", "at": [0.23, 0.14], "noise": 1e-3, "lag": 0.01, "placement": 0.002},
        {"name": "top", "at": [0.23, 0.46], "noise": 1e-3, "placement": 0.002},
        {"name": "wall", "at": [0.21, 0.27], "noise": 1e-3, "accuracy": 0, "placement": 0},
        {"name": "lid", "at": [0.05, 0.59], "noise": 1e-3, "accuracy": 0, "placement": 0},
    ],
}
CONTROLLERS = [
    {"name": "state", "model": "interface", "weight": 1e-3, "outputs": OUTPUTS},
    {"name": "sensors", "model": "interface", "weight": 1e-3, "outputs": OUTPUTS}
    | {"feedback": "sensors"},
]


def looped(changes=()):
    return sf.load_case(sf.load_case(LOOPED), changes)


@cache
def looped_reference():
    return sf.plan(looped({"controller": CONTROLLERS}))
