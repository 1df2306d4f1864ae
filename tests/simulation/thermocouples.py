"""The runs behind the figures of docs/thermocouples.md and docs/sensors.md."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

import stefanfast as sf
from stefanfast._case import value_of
from tests.furnace import honesty
from tests.problems import rms
from tests.stated import ROOT

DRAWS = 5


@cache
def reference():
    return sf.plan("thermocouples")


@cache
def controller(name):
    """What `simulate` takes for a run. The PI loops are those of the tutorial, as printed."""
    if name != "pi":
        return None if name == "uncontrolled" else sf.design(reference(), name)
    page = (ROOT / "docs/thermocouples.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(import numpy as np\n+class PI.*?)```", page, re.DOTALL)[1], names)
    return names["PI"](reference())


@cache
def run(name, draw=0, right_model=False):
    return sf.simulate(reference(), controller(name), draw=draw, actual={} if right_model else None)


def deviation(name, draw=0, right_model=False):
    own = run(name, draw, right_model)
    return rms(own, own.deviation)


def row(name):
    """The rms deviation with the right model and with [actual], and the filter's honesty."""
    draws = range(1 if name in ("uncontrolled", "state") else DRAWS)
    figures = [deviation(name, right_model=True), np.median([deviation(name, d) for d in draws])]
    if run(name).estimate is not None:
        estimates = [run(name, draw).estimate for draw in draws]
        figures.append(np.median([honesty(own, own.error) for own in estimates]))
    return figures


def random_plants():
    """[actual] with each unknown constant drawn within one spread of its value."""
    case = reference().case
    constants = [(u.key, value_of(case, u.key), u.spread) for u in case.unknowns if u.key]
    return {key: {"uniform": [value - spread, value + spread]} for key, value, spread in constants}


@cache
def box(name):
    """The reference of one of the paper's boxes, with four sensors on its walls."""
    places = [(x, y) for x in (0, 0.5) for y in (0.1, 0.45)]
    case = sf.load_case(name)
    changes = {
        "sampling.period": 0.0025,
        "sensor": [{"name": f"s{i}", "at": at, "noise": 1e-3} for i, at in enumerate(places)],
        "unknown": [
            {"on": "bottom", "temperature": f"{0.2 / (1 + j)}*cos({2 * j}*pi*x)", "lasting": 0.01}
            for j in range(3)
        ],
    }
    jitters = {f"input.{heater.name}.jitter": 0.02 for heater in case.inputs}
    return sf.plan(sf.load_case(case, changes | jitters))


def box_deviation(name, weight):
    own = replace(box(name).case.controllers[0], feedback="sensors", weight=weight)
    closed = sf.simulate(box(name), sf.design(box(name), own))
    return rms(closed, closed.deviation)
