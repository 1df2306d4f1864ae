"""What the tables of docs/verification.md measure, for `make verify` and for the tests."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

import stefanfast as sf
from tests import problems
from tests.problems import MEDIUM, rms

LEVELS = 4


def _refined(error, size, steps):
    return lambda folder: [error(size / 2**k, steps * 2**k) for k in range(LEVELS)]


def _time_alone(folder):
    exact = problems.swinging(1280)
    return [np.abs(problems.swinging(20 * 2**k) - exact).max() for k in range(LEVELS)]


def _round(shape, folder):
    return [problems.ring_error(shape, folder, 0.2 / 2**k) for k in range(LEVELS)]


FRONTS = {f"`{name}`": partial(problems.slab_error, name) for name in problems.HEIGHTS}
FRONTS["`long_travel`"] = problems.long_travel_error

# Each gives its errors, and takes a folder for its meshes.
ORDERS = {
    "Neumann's solution; size 0.04, 20 steps": _refined(problems.neumann_error, 0.04, 20),
    "Time alone; 20 steps, against 1,280": _time_alone,
    "Energy balance; size 0.1, 20 steps": _refined(problems.energy_defect, 0.1, 20),
    **{f"Round front, {s}; size 0.2": partial(_round, s) for s in ("ring", "sector", "tube")},
}

EXPERIMENTS = (
    *("experiment1", "experiment2", "experiment3", "position", "curvature"),
    *problems.VARIANTS,
)


def experiment(name):
    return sf.load_case(*problems.VARIANTS.get(name, (name,)))


def plan_error(reference):
    run = reference.trajectory
    return np.abs(run.deviation[run.t >= 0.1]).max()


def figures(run):
    """The rms of a run's deviation, bend and feedback."""
    return [rms(run, v) for v in (run.deviation, run.bend, np.linalg.norm(run.feedback, axis=1))]


BASE = MEDIUM | {"time.steps": 100}
# For each setting and value, what it changes in the case and in the controller.
DEPENDENCE = {
    "Mesh size": {
        f"{0.0177 * k:.3g}": ({"mesh.size": 0.0177 * k, "mesh.interface_size": 0.0093 * k}, {})
        for k in (8, 4, 2)
    },
    "Steps": {f"{n}": ({"time.steps": n, "time.min_step": 0.04 / n}, {}) for n in (50, 400)},
    "BDF order": {f"{p}": ({}, {"order": p}) for p in (1, 4)},
    "Tolerance": {f"1e-{k}": ({}, {"tolerance": 10.0**-k}) for k in (1, 5)},
}


@lru_cache(maxsize=1)
def planned(**settings):
    """`position` differs from `experiment1` only in its controllers, so they share a plan."""
    return sf.plan(sf.load_case("experiment1", BASE | settings))


def dependence(setting, value):
    """The rms deviation under `u2` of experiment1, and under `firm` of position."""
    of_case, of_controller = DEPENDENCE[setting][value]
    reference = planned(**of_case)
    for name in ("experiment1", "position"):
        controller = replace(sf.load_case(name).controllers[1], **of_controller)
        run = sf.simulate(reference, sf.design(reference, controller))
        yield rms(run, run.deviation)
