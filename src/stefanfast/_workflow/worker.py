"""What a worker does. It needs no file of the user's, and writes none."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from stefanfast import _control, _simulation
from stefanfast._errors import ComputationError, InputError
from stefanfast._kernels.jit import start_numba
from stefanfast._linalg import counted_factorisations, single_threaded
from stefanfast._progress import Progress, silent
from stefanfast._recent import Recent
from stefanfast._records import Gains, Reference, Trajectory
from stefanfast._report.excerpts import without_frames
from stefanfast._store.checkpoints import read_checkpoint
from stefanfast._store.condensed import condense
from stefanfast._store.fingerprints import REFERENCE
from stefanfast._store.run_folder import FRAMES
from stefanfast._version import __version__
from stefanfast._workflow import relay
from stefanfast._workflow.arguments import named_controller
from stefanfast._workflow.finite import first_non_finite, require_finite
from stefanfast._workflow.machine import release_memory, trim_heap
from stefanfast._workflow.planning import plan_reference
from stefanfast._workflow.tasks import Failure, NotHeld, Parcel, Product, Stage, Task

# In each design. Its basis changes its size all the time, and so leaves gaps in the heap.
_TRIMS = 8

_held: Recent[Stage] = Recent(4)
_turn = threading.Lock()


def warm_up() -> None:
    """Start Numba and MKL, so that the first task need not."""
    with single_threaded():
        start_numba()


def compute(task: Task, *stages: Stage, progress: Progress = silent) -> Product:
    """Do a task, given the stages that it needs. A ComputationError becomes a Failure."""
    # Cases that share a reference differ in their disturbances and controllers.
    needed = [replace(s, case=task.case) if isinstance(s, Reference) else s for s in stages]
    work: Any = {"references": _plan, "gains": _design}.get(task.kind, _simulate)
    try:
        with counted_factorisations() as counts:
            record = work(task, progress, *needed)
        require_finite(record)
    except ComputationError as error:
        sound = isinstance(error.partial, Trajectory) and first_non_finite(error.partial) is None
        kept = _with_counts(error.partial, counts) if sound and not task.condensed else None
        return Failure(task.name, str(error), kept)
    if isinstance(record, Reference):
        record = replace(record, trajectory=_with_counts(record.trajectory, counts))
    else:
        record = _with_counts(record, counts)
    if task.condensed and isinstance(record, Reference):
        return without_fields(record)
    if task.condensed and isinstance(record, Trajectory):
        return condense(record, task.case.time.end)
    return record


def perform(version: str, task: Task, *parcels: Parcel | None) -> Product:
    """Compute for a scheduler of that version, perhaps far away.

    None stands for a stage that this worker may hold from an earlier task.
    """
    require_same_version("a worker", __version__, version)
    needed = zip(task.needs, parcels, strict=True)
    if task.condensed:
        return _compute_row(task, [_hold(*pair, task) for pair in needed])
    # A single case has few tasks and large ones, so memory counts for more than holding stages.
    stages = [unpack(*pair, task) for pair in needed]
    release_memory()
    product = compute(task, *stages, progress=relay.listener())
    release_memory()  # Between processes, both are about to copy the product.
    return product


def _compute_row(task: Task, stages: Sequence[Stage]) -> Product:
    """In a sweep every error is a Failure, so that the other rows finish."""
    try:
        return compute(task, *stages)
    except InputError as error:
        cause = str(error)
    except MemoryError:
        cause = f"{task.name}: out of memory"
    except Exception as error:
        cause = f"{task.name}: unexpected {type(error).__name__}: {error}"
    return Failure(task.name, cause)


def unpack(fingerprint: str, parcel: Parcel | None, task: Task) -> Stage:
    """A stage that the task needs, read from its checkpoint if it came as one."""
    if parcel is None:
        raise NotHeld
    if not isinstance(parcel, Path):
        return parcel
    stage = read_checkpoint(parcel, task.case, {fingerprint})[fingerprint]
    assert not isinstance(stage, Trajectory)
    return stage


def require_same_version(who: str, theirs: object, ours: str) -> None:
    """Raise InputError unless `theirs`, a version or the error of asking for it, equals `ours`."""
    if theirs != ours:
        found = f"stefanfast {theirs}" if isinstance(theirs, str) else f"no stefanfast ({theirs})"
        raise InputError(
            f"{who} has {found}, but the sweep was started with version {ours}. "
            "Install the same version everywhere"
        )


def _with_counts(record: Any, counts: dict[str, int]) -> Any:
    """The counts travel with their record, to other processes and into checkpoints."""
    return replace(record, _factorisations=counts)


def _hold(fingerprint: str, parcel: Parcel | None, task: Task) -> Stage:
    """A stage that is reused from an earlier task if it can be, with what it caches."""
    with _turn:
        return _held.get(fingerprint, partial(unpack, fingerprint, parcel, task))


def _plan(task: Task, progress: Progress) -> Reference:
    assert task.mesh is not None
    progress(REFERENCE, 0.0)  # A first run compiles the kernels before it reports.
    return plan_reference(task.case, task.mesh, progress)


def _design(task: Task, progress: Progress, reference: Reference) -> Gains:
    controller = named_controller(task.case, task.name)
    trims = 0

    def report(stage: str, fraction: float) -> None:
        nonlocal trims
        if fraction > (trims + 1) / _TRIMS:
            trims += 1
            trim_heap()
        progress(stage, fraction)

    return _control.design(reference, controller, progress=report)


def _simulate(
    task: Task, progress: Progress, reference: Reference, gains: Gains | None = None
) -> Trajectory:
    if task.name == REFERENCE:
        return reference.trajectory
    frames = 0 if task.condensed or task.kind == "faults" else FRAMES
    return _simulation.simulate(
        reference, gains, draw=task.draw, frames=frames, restart=task.restart, progress=progress
    )


def without_fields(reference: Reference) -> Reference:
    """The temperature fields are two fifths of a reference's size, and no run reads them."""
    return replace(reference, trajectory=without_frames(reference.trajectory))
