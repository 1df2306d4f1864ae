"""The one door through which a sampled controller meets the plant."""

from numbers import Real
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from stefanfast._arrays import Floats
from stefanfast._case import Case, limits
from stefanfast._case.names import shown
from stefanfast._errors import InputError


class SensorController(Protocol):
    """A controller that sees only readings. `simulate` takes anything with these two names."""

    @property
    def period(self) -> float:
        """The time between samples."""

    def step(self, t: float, readings: Floats) -> ArrayLike:
        """Return the total inputs to hold from t on. Both are in the case's order."""


def checked_period(controller: SensorController, case: Case) -> float:
    period, end = controller.period, case.time.end
    if not isinstance(period, Real) or not end / limits.SAMPLES <= float(period) <= end:
        span = f"{end / limits.SAMPLES:g} to time.end = {end:g}"
        raise InputError(f"the controller's period must be from {span}, not {shown(period)}")
    return float(period)


def ask(controller: SensorController, t: float, readings: Floats, case: Case) -> Floats:
    """The controller's answer to one sample, checked."""
    answer = controller.step(t, readings)
    try:
        inputs = np.array(answer, dtype=float).ravel()
    except (TypeError, ValueError):
        inputs = np.array([np.nan])
    if len(inputs) != len(case.inputs) or not np.isfinite(inputs).all():
        names = ", ".join(heater.name for heater in case.inputs)
        raise InputError(
            f"at t = {t:.6g} the controller's step returned {shown(answer)}, but it must return "
            f"a finite number for each of the inputs {names}"
        )
    return inputs
