"""The linear model of every quantity, against differences of the plant."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stefanfast as sf
from stefanfast._case.process_limits import QUANTITIES
from stefanfast._limits.side import sides_of
from stefanfast._plant.layout import DISPLACEMENT
from tests.problems import plant_of, slab


@cache
def bent(rings):
    settings = {
        "mesh": {"width": 0.5, "height": 1, "size": 0.1, "interface": "0.5 + 0.1*x**2"},
        "mesh.axisymmetric": rings,
        "material.solid.conductivity": "6 - T",
        "material.liquid.heat_capacity": "1 + T",
        "initial.temperature": "(y - 0.5 - 0.1*x**2)*(1.5 + x + y)",
        "boundary": [{"on": "right", "heat_transfer": 1, "ambient": 0}],
        "pull": {"velocity": [0, -0.1]},
    }
    return slab(**settings)


LIMITS = [{"quantity": name} for name in QUANTITIES if name not in ("temperature", "fastest")]
LIMITS += [{"quantity": "temperature", "at": [0.2, 0.53]}]
LIMITS += [{"quantity": "temperature", "on": "top", "x": [0.11, 0.33]}]


@pytest.mark.parametrize("rings", [False, True])
@pytest.mark.parametrize("limit", LIMITS, ids=lambda limit: "-".join(map(str, limit.values())))
def test_the_first_part_is_the_quantity_and_has_its_derivatives(limit, rings):
    case = sf.load_case(bent(rings), {"limit": [limit | {"max": 1}]})
    plant = plant_of(case)
    quantity = sides_of(case)[0].on(plant, plant)
    random = np.random.default_rng(1)
    z = plant.initial_state()
    speeds = np.zeros_like(z)
    speeds[plant.displacements] = 0.1 + 0.01 * random.random(len(plant.front.nodes))
    change = np.zeros_like(z)
    change[plant.layout.entries] = 1 + random.random(len(plant.layout.entries))
    # As in the models, the front's nodes alone move.
    plant.points(change)[plant.front.nodes] = plant.displacement(change)[:, None] * plant.directions

    def at(state, rate=speeds):
        return plant.instant(state, rate, 0.0, np.ones(1))

    parts = quantity.parts(at(z))
    assert parts.values[0] == pytest.approx(quantity.value(at(z)), abs=1e-12)
    ahead, behind = (quantity.value(at(z + step * change)) for step in (1e-6, -1e-6))
    # The mean height and the heat leave out how the front's own elements stretch.
    rough = limit["quantity"] in ("interface", "heat_in", "enthalpy")
    by_state = parts.by_state[0] @ change[: plant.size]
    assert_allclose(by_state, (ahead - behind) / 2e-6, rtol=0.1 if rough else 1e-3)
    if "growth" in limit["quantity"]:
        faster = at(z, speeds + 1e-6 * change)
        by_speed = parts.by_speed[0] @ plant.layout.split(change)[DISPLACEMENT]
        assert_allclose(by_speed, (quantity.value(faster) - parts.values[0]) / 1e-6, rtol=1e-6)
