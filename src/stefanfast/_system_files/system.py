"""Makes a linear system and its times from a file's variables."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from stefanfast._arrays import Floats
from stefanfast._errors import InputError
from stefanfast._linalg.checks import ascending_times
from stefanfast._system_files.formats import Variables, read_variables
from stefanfast._system_files.samples import SampledMatrix
from stefanfast.riccati import LinearSystem

MOST_STEPS = 1_000_000


def read_system(path: Path, end: float | None, steps: int | None) -> tuple[LinearSystem, Floats]:
    """Return the system in a file or folder, and the times for which to solve.

    `end` and `steps` make equal steps. They stand in for the file's t, or replace it.
    """
    try:
        variables, present = read_variables(path)
        # MATLAB users write [] for what they leave out.
        given = {name: value for name, value in variables.items() if not _is_empty(value)}
        if missing := [name for name in "ABC" if name not in given]:
            found = ", ".join(present) or "nothing"
            raise InputError(f"{' and '.join(missing)}: missing or empty; there is {found}")
        stored = ascending_times("t", given.pop("t")) if "t" in given else None
        times = _times(stored, end, steps)
        return _system(given, times if stored is None else stored, times), times
    except (InputError, OSError) as error:
        raise InputError(f"{path}: {error}") from None


def _is_empty(value: Any) -> bool:
    return not value if isinstance(value, list) else 0 in value.shape


def _times(stored: Floats | None, end: float | None, steps: int | None) -> Floats:
    if stored is None:
        if end is None or steps is None:
            raise InputError("t: is not in the file, so give both --end and --steps")
        start = 0.0
    elif end is None and steps is None:
        return stored
    else:
        start = float(stored[0])
        end = float(stored[-1]) if end is None else end
        steps = len(stored) - 1 if steps is None else steps
    if not (math.isfinite(end) and end > start):
        raise InputError(f"--end: must be a finite time after {start:g}, not {end:g}")
    if not 1 <= steps <= MOST_STEPS:
        raise InputError(f"--steps: must be from 1 to {MOST_STEPS:,}, not {steps}")
    return np.linspace(start, end, steps + 1)


def _system(given: Variables, sampled_at: Floats, times: Floats) -> LinearSystem:
    coefficients = {name: _coefficient(name, value, sampled_at) for name, value in given.items()}
    varies = any(isinstance(value, SampledMatrix) for value in coefficients.values())
    if varies and times[-1] > sampled_at[-1] + 1e-9 * np.ptp(sampled_at):
        raise InputError(f"--end: the coefficients are given only up to t = {sampled_at[-1]:g}")
    if isinstance(E := coefficients.get("E"), SampledMatrix):
        coefficients.setdefault("dE", E.slope)
    return LinearSystem(**coefficients)


def _coefficient(name: str, value: Any, times: Floats) -> Any:
    if isinstance(value, list):
        return value[0] if len(value) == 1 else SampledMatrix(name, times, value)
    if not sparse.issparse(value) and value.ndim == 3:
        raise InputError(f"{name}: has three axes. Use a cell array, with a matrix for each time")
    return value
