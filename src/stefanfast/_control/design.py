"""Feedback gains: a linear model along the reference, and its Riccati equation."""

import time

from stefanfast._case import Controller
from stefanfast._errors import ComputationError
from stefanfast._integrate.nominal import Nominal
from stefanfast._linalg import single_threaded
from stefanfast._linear.linearisation import Linearisation
from stefanfast._progress import Progress, silent
from stefanfast._records import Gains, Reference
from stefanfast.riccati import solve_dre


@single_threaded()
def design(reference: Reference, controller: Controller, progress: Progress = silent) -> Gains:
    started = time.perf_counter()
    linear = Linearisation(Nominal(reference), controller)
    try:
        solution = solve_dre(
            linear.system(),
            linear.times,
            weight=controller.weight,
            order=controller.order,
            method=controller.method,
            tolerance=controller.tolerance * linear.model.caution,
            progress=lambda fraction: progress(f"riccati {controller.name}", fraction),
        )
    except ComputationError as error:
        raise ComputationError(f"{controller.name}: {error}") from None

    K = solution.gains * linear.units
    return linear.gains(controller.name, K, time.perf_counter() - started)
