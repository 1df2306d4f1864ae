"""Mistakes in the tables of sensors and unknowns are named."""

import pytest

import stefanfast as sf
from stefanfast._mesh import build_mesh
from stefanfast._setup import check
from tests.furnace import small


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sensor.base.at": [0.02, -0.001]}, r"sensor.base.at: .* outside the mesh, .* near"),
        ({"sensor.base.at": [25, 18]}, r"outside the mesh, which ends near \(0.05, 0.06\)"),
        ({"sensor.base.at": [1, 0.021]}, r"outside the mesh, which ends near \(0.05, 0.021\)"),
        ({"sensor.base.on": "top"}, "sensor.base: needs exactly one of at, on"),
        ({"sensor.1": {"name": "s", "on": "lid", "noise": 1}}, "sensor.s.on: .* no boundary part"),
        (
            {"sensor.1": {"name": "s", "on": "top", "x": [1, 2], "noise": 1}},
            "sensor.s.x: the range",
        ),
        ({"sensor.base.noise": -1}, "sensor.base.noise: must be zero or positive"),
        ({"sensor.base.noize": 1}, "sensor.base.noize: unknown key"),
        ({"sensor.base.name": "WALL1"}, "is the same name as"),
        ({"sampling.period": 1e4}, "sampling.period: .* longer than time.end"),
        ({"sampling.period": 1e-3}, "sampling.period: .* the limit is"),
        ({"sensor": [], "controller.four": None}, r"eight.feedback: needs at least one"),
        ({"controller.four.sensors": ["wal2"]}, "four.sensors: there is no sensor 'wal2'"),
        ({"controller.four.sensors": []}, "four.sensors: needs at least one sensor"),
        ({"controller.state.sensors": ["base"]}, "state.sensors: goes only with"),
        ({"unknown.0.lasting": None}, "unknown.0.lasting: is missing"),
        ({"unknown.0.on": "left", "unknown.0.x": None}, "unknown.0.on: it lies on the axis"),
        ({"unknown.0.x": [1, 2]}, "unknown.0.x: the range leaves nothing"),
        ({"unknown.3.spread": None}, "unknown.3.spread: is missing"),
        ({"unknown.3.key": "material.densty"}, "unknown.3.key: .* Did you mean 'density'"),
        ({"unknown.3.key": "mesh.size"}, "unknown.3.key: .* change the mesh"),
        ({"unknown.3.key": "boundary.0.ambient"}, "unknown.3.key: .* must be a number"),
        ({"unknown.3.key": "sensor.base.noise"}, "unknown.3.key: .* does not depend on it"),
        ({"unknown.3.key": "input.rim.lag"}, "unknown.3.key: .* only from a positive value"),
        ({"unknown.3.key": "Material.Latent_Heat"}, "unknown.5.key: .* named twice"),
        ({"input.rim.jitter": 0}, "input.rim.jitter: must be positive"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(sf.InputError, match=message):
        check(case := small(**changes), build_mesh(case))
