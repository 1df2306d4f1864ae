"""The bismuth furnace with thermocouples, small enough for quick tests."""

from dataclasses import replace
from functools import cache

import numpy as np

import stefanfast as sf

SMALL = {
    "mesh.size": 0.012,
    "mesh.interface_size": 0.008,
    "time.end": 2400,
    "time.steps": 20,
    "time.min_step": 30,
    "sampling.period": 60,
    "reference": {"input": {"centre": "620 - t/400", "rim": "628 - t/400", "wall": "570 - t/400"}},
}
QUIET = {"actual": {}, "disturbance": []}
NO_NOISE = {f"sensor.{index}.noise": 0 for index in range(8)}


def small(**changes):
    return sf.load_case("thermocouples", SMALL | changes)


@cache
def designed():
    """The small furnace's reference, and the gains of `eight`."""
    reference = sf.plan(small())
    return reference, sf.design(reference, "eight")


def changed(reference, changes):
    """The same reference for a case that differs in what the plan does not depend on."""
    return replace(reference, case=sf.load_case(reference.case, changes))


def root_mean_square(values):
    return np.sqrt(np.mean(np.square(values)))


def honesty(estimate, error):
    """The rms of an estimate's error over its own spread."""
    return root_mean_square(error / estimate.spread)
