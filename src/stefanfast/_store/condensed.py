"""The little that a sweep keeps of a run."""

from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._records import COLUMNS, Trajectory
from stefanfast._store.summary import run_metrics

GRID = 401
"""The number of evenly spaced times at which a run's histories are kept."""

HISTORIES = ("deviation", "bend", "feedback", *COLUMNS, "fastest")


@dataclass(frozen=True, slots=True)
class RunSummary:
    """A run's metrics, and its warnings as one text."""

    metrics: dict[str, float]
    warnings: str


@dataclass(frozen=True, eq=False)
class CondensedRun:
    """`histories` has a row for each of HISTORIES."""

    summary: RunSummary
    histories: Floats


def condense(run: Trajectory, end: float) -> CondensedRun:
    """A run that ends before the case's `end` keeps its last values from there."""
    grid = np.linspace(0, end, GRID)
    feedback = np.linalg.norm(run.feedback, axis=1)
    fastest = np.full(len(run.t), np.nan) if run.fastest is None else run.fastest
    columns = (getattr(run, name) for name in COLUMNS)
    histories = run.deviation, run.bend, feedback, *columns, fastest
    return CondensedRun(
        RunSummary(run_metrics(run), "; ".join(run.warnings)),
        np.array([np.interp(grid, run.t, history) for history in histories], dtype=np.float32),
    )
