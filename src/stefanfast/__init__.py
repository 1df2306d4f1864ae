"""Riccati feedback control of two-phase Stefan problems.

`run` does all the work on a case. `plan`, `design` and `simulate` are its three stages, and `sweep`
makes many runs. The Riccati solver stands on its own in `stefanfast.riccati`, and
`stefanfast.physics` takes physics of your own.
"""

import importlib as _importlib
import typing as _typing

from stefanfast._collector import collector_paused as _collector_paused
from stefanfast._errors import ComputationError, InputError
from stefanfast._version import __version__

if _typing.TYPE_CHECKING:
    from stefanfast._calibrated import Calibration
    from stefanfast._case import Case
    from stefanfast._export.arrays import load_controller
    from stefanfast._linear.model import LinearModel
    from stefanfast._loading import load_case
    from stefanfast._records import Gains, Reference, Trajectory
    from stefanfast._sampled import Estimate, Samples
    from stefanfast._workflow.api import design, linearize, plan, run, simulate
    from stefanfast._workflow.calibrating import calibrate
    from stefanfast._workflow.estimating import estimate
    from stefanfast._workflow.place_api import place
    from stefanfast._workflow.rehearse_api import rehearse
    from stefanfast._workflow.result import Result, load_result
    from stefanfast._workflow.sweep_api import sweep
    from stefanfast._workflow.sweep_result import SweepResult

__all__ = [
    "Calibration",
    "Case",
    "ComputationError",
    "Estimate",
    "Gains",
    "InputError",
    "LinearModel",
    "Reference",
    "Result",
    "Samples",
    "SweepResult",
    "Trajectory",
    "__version__",
    "calibrate",
    "design",
    "estimate",
    "linearize",
    "load_case",
    "load_controller",
    "load_result",
    "place",
    "plan",
    "rehearse",
    "run",
    "simulate",
    "sweep",
]

# Imported on first use, so that `--help` and an error in a case do not wait for the numerics.
_HOMES = {
    "Case": "_case",
    "load_case": "_loading",
    "load_controller": "_export.arrays",
    "Gains": "_records",
    "Reference": "_records",
    "Trajectory": "_records",
    "Estimate": "_sampled",
    "Samples": "_sampled",
    "Result": "_workflow.result",
    "load_result": "_workflow.result",
    "design": "_workflow.api",
    "linearize": "_workflow.api",
    "LinearModel": "_linear.model",
    "plan": "_workflow.api",
    "run": "_workflow.api",
    "simulate": "_workflow.api",
    "estimate": "_workflow.estimating",
    "calibrate": "_workflow.calibrating",
    "Calibration": "_calibrated",
    "place": "_workflow.place_api",
    "rehearse": "_workflow.rehearse_api",
    "sweep": "_workflow.sweep_api",
    "SweepResult": "_workflow.sweep_result",
}

if not _typing.TYPE_CHECKING:  # Type checkers should still catch a misspelt name.

    def __getattr__(name: str) -> object:
        if name in ("physics", "riccati"):
            return _importlib.import_module(f"stefanfast.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'stefanfast' has no attribute {name!r}")
        with _collector_paused():
            home = _importlib.import_module(f"stefanfast.{_HOMES[name]}")
        return getattr(home, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "physics", "riccati"})
