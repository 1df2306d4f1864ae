"""Feedback gains: a linear model along the reference, and its Riccati equation."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from stefanfast._case import Controller
from stefanfast._control.rate_limits import input_weights
from stefanfast._control.sensor_design import design_from_sensors
from stefanfast._errors import ComputationError
from stefanfast._integrate.nominal import Nominal
from stefanfast._linalg import single_threaded
from stefanfast._linear.linearisation import Linearisation
from stefanfast._progress import Progress, silent
from stefanfast._records import Gains, Reference
from stefanfast.riccati import solve_dre


@single_threaded()
def design(reference: Reference, controller: Controller, progress: Progress = silent) -> Gains:
    started, report = time.perf_counter(), partial(progress, f"riccati {controller.name}")
    linear = Linearisation(Nominal(reference), controller)
    try:
        if controller.feedback == "sensors":
            gains = design_from_sensors(linear, report)
        else:
            gains = _design_from_state(linear, report)
    except ComputationError as error:
        raise ComputationError(f"{controller.name}: {error}") from None
    return replace(gains, seconds=time.perf_counter() - started)


def _design_from_state(linear: Linearisation, progress: Callable[[float], None]) -> Gains:
    controller = linear.controller
    solution = solve_dre(
        linear.system(),
        linear.times,
        weight=input_weights(linear),
        order=controller.order,
        method=controller.method,
        tolerance=controller.tolerance * linear.model.caution,
        progress=progress,
    )
    return linear.gains(controller.name, solution.gains * linear.units)
