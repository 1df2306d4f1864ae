"""Feedback gains: a linear model along the reference, and its Riccati equation."""

import re
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from stefanfast._arrays import Floats
from stefanfast._case import Controller
from stefanfast._control.rate_limits import input_weights
from stefanfast._control.sensor_design import design_from_sensors
from stefanfast._errors import ComputationError
from stefanfast._integrate.nominal import Nominal
from stefanfast._linalg import single_threaded
from stefanfast._linear.linearisation import Linearisation
from stefanfast._progress import Progress, silent
from stefanfast._records import Gains, Reference
from stefanfast.riccati import solve_are, solve_dre

# The solver's warnings reach the user with the gains, like all others.
warnings.filterwarnings("ignore", category=RuntimeWarning, module=re.escape(__name__))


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
    terminal, notes = _algebraic_cost(linear) if controller.terminal == "algebraic" else (None, ())
    solution = solve_dre(
        linear.system(),
        linear.times,
        weight=input_weights(linear),
        terminal=terminal,
        order=controller.order,
        method=controller.method,
        tolerance=controller.tolerance,
        progress=progress,
    )
    gains = linear.gains(controller.name, solution.gains * linear.units)
    texts = tuple(f"{controller.name}: {text}" for text in (*notes, *solution.warnings))
    return replace(gains, time_error=solution.time_error, warnings=gains.warnings + texts)


def _algebraic_cost(linear: Linearisation) -> tuple[tuple[Floats, Floats], tuple[str, ...]]:
    """The cost of holding the last state for ever, and the solver's warnings."""
    controller, end = linear.controller, float(linear.times[-1])
    steady = solve_are(
        linear.system(), weight=controller.weight, tolerance=controller.tolerance, t=end
    )
    return steady.factors, steady.warnings
