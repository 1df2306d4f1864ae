"""Small results in metres, seconds and kelvins, with limits whose outcome is known."""

from dataclasses import replace
from functools import cache

import numpy as np

import stefanfast as sf
from stefanfast._records import LimitCheck
from stefanfast._workflow.result import study_of

SI = {"length": "m", "time": "s", "temperature": "K"}
GRADIENT = 500.0
SPEED = 3e-3 / 3600


def steady_case(changes=()):
    """A flat front that rises from 20 mm at 3 mm/h for 10 h, under 5 K/cm, with no controller.

    The heat capacities are so small that the field is linear in each phase.
    """
    latent = 1e9
    drawn = 10 * GRADIENT + latent * SPEED
    case = {
        "units": SI,
        "material": {
            "solid": {"conductivity": 10, "heat_capacity": 1e3},
            "liquid": {"conductivity": 10, "heat_capacity": 1e3},
            "latent_heat": latent,
            "melting_temperature": 1000,
        },
        "mesh": {"width": 0.05, "height": 0.1, "interface": 0.02, "size": 0.015},
        "time": {"end": 36000, "steps": 10},
        "initial": {"temperature": f"1000 + where(y > 0.02, {GRADIENT}, {drawn / 10})*(y - 0.02)"},
        "boundary": [{"on": "bottom", "flux": -drawn}],
        "input": [{"name": "lid", "on": "top", "bounds": [0, 9000]}],
        "reference": {"input": {"lid": 10 * GRADIENT}},
    }
    return sf.load_case(case, changes)


@cache
def steady_result():
    return sf.run(steady_case())


def checked(run, name, quantity, side, bound, margin=0.0, binding=()):
    value = getattr(run, quantity)
    beyond = (value - bound) * (1 if side == "max" else -1)
    excess = max(float(np.nanmax(beyond)), 0.0)
    check = LimitCheck(
        name=name,
        quantity=quantity,
        side=side,
        value=value,
        bound=np.full(len(value), bound),
        excess=excess,
        time=float(run.t[np.nanargmax(beyond)]),
        held=excess <= 0.005 * float(np.nanmax(value) - np.nanmin(value)),
        margin=np.full(len(value), margin),
        binding=np.reshape(binding, (-1, 2)).astype(float),
    )
    return replace(run, limits=(*run.limits, check))


def limited_study():
    """The steady growth under a limit that held it back, and one that it broke at the start."""
    study = study_of(steady_result())
    run = study.runs["reference"]
    run = checked(run, "<b>steep", "gradient_liquid", "min", 450.0, 40.0, [7200, 18000])
    run = checked(run, "cool", "hottest", "max", 1030.0)
    warning = "reference: at t = 1.102e+04 the sensor 't = 1e+04' reads 1.5e-07"
    return replace(study, runs={"reference": run}, warnings=(warning,))
