"""What a worker does. It needs no file of the user's, and writes none."""

import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stefanfast import _control, _planning, _simulation
from stefanfast._errors import ComputationError, InputError
from stefanfast._records import Frames, Gains, Reference, Trajectory
from stefanfast._store.checkpoints import read_stage
from stefanfast._store.fingerprints import REFERENCE
from stefanfast._store.summary import summary_figures
from stefanfast._version import __version__
from stefanfast._workflow.arguments import named_controller
from stefanfast._workflow.finite import require_finite
from stefanfast._workflow.recent import Recent
from stefanfast._workflow.tasks import GRID, Failure, Job, NotHeld, Outcome, Product, Stage, Summary

Parcel = Stage | Path | None
"""A stage that a job needs: itself, its file on this machine, or None if the worker may hold it."""

_held: Recent[Stage] = Recent(4)
_turn = threading.Lock()


def perform(version: str, job: Job, *parcels: Parcel) -> Product:
    """Do a job for a coordinator of that version. Whatever goes wrong in it is a Failure."""
    require_same_version("a worker", __version__, version)
    stages = [_unpack(*pair, job) for pair in zip(job.needs, parcels, strict=True)]
    work: Any = {"references": _plan, "gains": _design, "runs": _simulate}[job.kind]
    try:
        return work(job, *stages)
    except (ComputationError, InputError) as error:
        return Failure(str(error))
    except MemoryError:
        return Failure(f"{job.name}: out of memory")
    except Exception as error:
        return Failure(f"{job.name}: unexpected {type(error).__name__}: {error}")


def require_same_version(who: str, theirs: object, ours: str) -> None:
    """Raise InputError unless `theirs`, a version or the error of asking for it, equals `ours`."""
    if theirs != ours:
        found = f"stefanfast {theirs}" if isinstance(theirs, str) else f"no stefanfast ({theirs})"
        raise InputError(
            f"{who} has {found}, but the sweep was started with version {ours}. "
            "Install the same version everywhere"
        )


def _unpack(fingerprint: str, parcel: Parcel, job: Job) -> Stage:
    def fetch() -> Stage:
        if parcel is None:
            raise NotHeld
        return read_stage(parcel, job.case) if isinstance(parcel, Path) else parcel

    with _turn:
        stage = _held.get(fingerprint, fetch)
    # Variants that share a reference differ in their disturbances and controllers.
    return replace(stage, case=job.case) if isinstance(stage, Reference) else stage


def _plan(job: Job) -> Reference:
    assert job.mesh is not None
    reference = _planning.plan(job.case, job.mesh)
    require_finite(reference)
    # The temperature fields are two fifths of a reference's size, and no run reads them.
    fields = reference.trajectory.frames
    frames = Frames(fields.t[:0], fields.points[:0], fields.temperature[:0])
    return replace(reference, trajectory=replace(reference.trajectory, frames=frames))


def _design(job: Job, reference: Reference) -> Gains:
    gains = _control.design(reference, named_controller(job.case, job.name))
    require_finite(gains)
    return gains


def _simulate(job: Job, reference: Reference, gains: Gains | None = None) -> Outcome:
    if job.name == REFERENCE:
        return _condense(reference.trajectory)
    run = _simulation.simulate(reference, gains, draw=job.draw, frames=0)
    require_finite(run)
    return _condense(run)


def _condense(run: Trajectory) -> Outcome:
    grid = np.linspace(0, run.t[-1], GRID)
    histories = run.deviation, run.bend, np.linalg.norm(run.feedback, axis=1)
    return Outcome(
        Summary(summary_figures(run), "; ".join(run.warnings)),
        np.array([np.interp(grid, run.t, history) for history in histories], dtype=np.float32),
    )
