"""Riccati feedback control of two-phase Stefan problems.

`run` does all the work on a case. `plan`, `design` and `simulate` are its three stages, and `sweep`
makes many runs. The Riccati solver stands on its own in `stefanfast.riccati`.
"""

import importlib as _importlib
import typing as _typing

from stefanfast._errors import ComputationError, InputError
from stefanfast._version import __version__

if _typing.TYPE_CHECKING:
    from stefanfast._case import Case, load_case
    from stefanfast._records import Gains, Reference, Trajectory
    from stefanfast._results.result import Result
    from stefanfast._results.store import load_result
    from stefanfast._study import design, plan, run, simulate
    from stefanfast._sweep import sweep
    from stefanfast._sweep.result import SweepResult

__all__ = [
    "Case",
    "ComputationError",
    "Gains",
    "InputError",
    "Reference",
    "Result",
    "SweepResult",
    "Trajectory",
    "__version__",
    "design",
    "load_case",
    "load_result",
    "plan",
    "run",
    "simulate",
    "sweep",
]

# Imported on first use, so that `--help` and an error in a case do not wait for the numerics.
_HOMES = {
    "Case": "_case",
    "load_case": "_case",
    "Gains": "_records",
    "Reference": "_records",
    "Trajectory": "_records",
    "Result": "_results.result",
    "load_result": "_results.store",
    "design": "_study",
    "plan": "_study",
    "run": "_study",
    "simulate": "_study",
    "sweep": "_sweep",
    "SweepResult": "_sweep.result",
}

if not _typing.TYPE_CHECKING:  # Type checkers should still catch a misspelt name.

    def __getattr__(name: str) -> object:
        if name == "riccati":
            return _importlib.import_module("stefanfast.riccati")
        if name not in _HOMES:
            raise AttributeError(f"module 'stefanfast' has no attribute {name!r}")
        return getattr(_importlib.import_module(f"stefanfast.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "riccati"})
