"""A plan leaves its closed loop the room that drawn furnaces turn out to need."""

from functools import cache

import numpy as np
import pytest

import stefanfast as sf
from stefanfast._setup import first_mesh
from stefanfast._store.fingerprints import stage_fingerprints
from tests.problems import AT_REST, slab

KNOWN = {"noise": 1e-3, "accuracy": 0, "placement": 0}
CASE = AT_REST | {
    "mesh.size": 0.15,
    "mesh.interface_size": 0.1,
    "time.steps": 50,
    "initial.accuracy": 0,
    "reference": {"interface": "0.5 + 0.1*t**2", "smoothing": 100},
    "limit": [
        {"quantity": "gradient_liquid", "min": 0.95},
        {"quantity": "growth_rate", "max": 10},
    ],
    "sensor": [{"name": name, "at": [0, y]} | KNOWN for name, y in [("low", 0.3), ("high", 0.9)]],
    "unknown": [{"key": "material.liquid.conductivity", "spread": 0.3}],
    "actual": {"material.liquid.conductivity": {"uniform": [10 - 0.52, 10 + 0.52]}},
    "controller": [
        {
            "name": "pair",
            "model": "interface",
            "feedback": "sensors",
            "weight": 1e-3,
            "outputs": [{"kind": "interface_shape", "modes": 1}],
        }
    ],
}


@cache
def reference():
    return sf.plan(slab(**CASE))


def test_the_plan_keeps_its_margin_and_the_closed_loop_the_limit():
    planned = reference().trajectory
    limit = planned.limits[0]
    room = planned.gradient_liquid - 0.95 - limit.margin
    assert abs(room.min()) < 0.02 * np.ptp(planned.gradient_liquid)
    assert limit.margin[-1] > 0.05
    assert limit.binding[-1, 1] == 1
    actual = {"material.liquid.conductivity": 10.6}
    run = sf.simulate(reference(), sf.design(reference()), actual=actual)
    assert run.gradient_liquid.min() > 0.95
    assert run.gradient_liquid[-1] < planned.gradient_liquid[-1] - 0.05


@pytest.mark.full
def test_the_margins_are_three_times_the_spread_of_drawn_furnaces():
    plan = sf.plan(
        slab(**CASE | {"mesh.remesh_at": np.arange(1, 10) / 10, "input.heater.jitter": 1e-4})
    )
    gains = sf.design(plan)
    runs = [sf.simulate(plan, gains, draw=draw) for draw in range(20)]
    times = np.linspace(0.15, 0.95, 9)
    ratios = []
    for index, limit in enumerate(plan.trajectory.limits):
        spread = np.std([np.interp(times, r.t, r.limits[index].value) for r in runs], axis=0)
        predicted = np.interp(times, plan.trajectory.t, limit.margin) / 3
        ratios.append(np.median(spread / predicted))
    assert 0.6 < ratios[0] < 1.2
    # The filter lets its constant wander, which shakes the growth rate. A drawn one stays.
    assert 0.25 < ratios[1] < 1.2


def test_the_plan_depends_on_a_filter_only_through_a_margin():
    def plans(**settings):
        cases = [slab(**CASE | settings | {"controller.pair.weight": w}) for w in (1, 2)]
        mesh = first_mesh(cases[0])
        return {stage_fingerprints(case, mesh, "any").runs["reference"] for case in cases}

    assert len(plans()) == 2
    assert len(plans(**{"limit.0.margin": 0, "limit.1.margin": 0})) == 1
