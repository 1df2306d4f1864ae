"""Where tasks run: on processes of our own, or on the caller's executor."""

import gc
import os
import threading
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection, Pipe

import loky
import psutil

from stefanfast._errors import ComputationError
from stefanfast._progress import Progress
from stefanfast._recent import Recent
from stefanfast._records import Reference
from stefanfast._version import __version__
from stefanfast._workflow.executors import relay
from stefanfast._workflow.machine import release_memory
from stefanfast._workflow.tasks import NotHeld, Parcel, Product, Stage, Task, WorkerLost
from stefanfast._workflow.worker import compute, held, perform, unpack, without_fields

WORKER_ENVIRONMENT = {
    **{f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    # Loky would take the stages that a worker holds for a leak, and restart it.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",
}
_POLL = 0.02  # seconds


class ProcessPool:
    """One-thread processes, which read stages from their checkpoints.

    Each has an executor to itself, so that its death is the loss of one known task. Loky starts
    them afresh, since MKL hangs after a fork, and without importing the caller's script.
    """

    attempts = 3

    def __init__(self, size: int) -> None:
        self._size = size
        self._idle: list[loky.ProcessPoolExecutor] = []
        self._busy: dict[Task, loky.ProcessPoolExecutor] = {}

    def capacity(self) -> int:
        return self._size

    def warm_up(self, tasks: int) -> None:
        """Start the workers for so many tasks, so that they load while the reference is planned."""
        self._idle += [_start_worker() for _ in range(min(tasks, self._size))]

    def submit(self, task: Task, parcels: Sequence[Parcel]) -> Future[Product]:
        worker = self._busy[task] = self._idle.pop() if self._idle else _start_worker()
        try:
            return worker.submit(perform, __version__, task, *parcels)
        except BrokenProcessPool:  # It died while it was idle.
            return self.submit(task, parcels)

    def collect(self, task: Task, future: Future[Product]) -> Product:
        worker = self._busy.pop(task)
        if isinstance(future.exception(), BrokenProcessPool):
            worker.shutdown(kill_workers=True)
            raise WorkerLost
        self._idle.append(worker)
        return future.result()

    def close(self) -> None:
        for worker in (*self._busy.values(), *self._idle):
            worker.shutdown(kill_workers=True)


class ExecutorPool:
    """The caller's executor, whose workers may be anywhere.

    A task goes out bare. Only if its worker lacks the stages is it sent again with them.
    """

    attempts = ProcessPool.attempts

    def __init__(self, executor: Executor, size: int) -> None:
        self._executor = executor
        self._size = size
        self._sent: dict[Task, Future[Product]] = {}
        self._returned: set[Task] = set()
        self._stages: Recent[Stage] = Recent(2)
        # One death breaks a ProcessPoolExecutor for good. Processes of ours then take over.
        self._relief = ProcessPool(size)

    def capacity(self) -> int:
        return self._size

    def submit(self, task: Task, parcels: Sequence[Parcel]) -> Future[Product]:
        stages = [
            self._stages.get(need, partial(unpack, need, parcel, task))
            if task in self._returned
            else None
            for need, parcel in zip(task.needs, parcels, strict=True)
        ]
        self._returned.discard(task)
        try:
            self._sent[task] = self._executor.submit(perform, __version__, task, *stages)
        except BrokenProcessPool:
            return self._relief.submit(task, parcels)
        except RuntimeError as error:
            raise ComputationError(f"the executor takes no more work: {error}") from error
        return self._sent[task]

    def collect(self, task: Task, future: Future[Product]) -> Product:
        if self._sent.pop(task, None) is None:
            return self._relief.collect(task, future)
        try:
            return future.result()
        except NotHeld:
            self._returned.add(task)
            raise
        except (BrokenExecutor, CancelledError):
            raise WorkerLost from None

    def close(self) -> None:
        for future in self._sent.values():
            future.cancel()
        self._relief.close()


class Assistant:
    """A process that computes in place of a thread, and relays its progress."""

    def __init__(self) -> None:
        self._reports, theirs = Pipe(duplex=False)
        self._worker = _start_worker(theirs)
        self._held: tuple[str, ...] = ()

    def compute(self, task: Task, stages: Sequence[Stage], progress: Progress) -> Product:
        """As `worker.compute`, but raises WorkerLost if the process has died."""
        # The process holds on to the reference, which is the first stage, and to no gains.
        is_held, self._held = self._held == task.needs[:1], task.needs[:1]
        reference = [
            None if is_held else without_fields(s) for s in stages if isinstance(s, Reference)
        ]
        try:
            future = self._worker.submit(_assist, task, reference, stages[1:])
            while not future.done() or self._reports.poll():
                if self._reports.poll(_POLL):
                    progress(*self._reports.recv())
            return future.result()
        except (BrokenProcessPool, EOFError):
            raise WorkerLost from None

    def close(self) -> None:
        self._worker.shutdown(kill_workers=True)


def _assist(task: Task, reference: Sequence[Reference | None], gains: Sequence[Stage]) -> Product:
    if not gc.get_freeze_count():
        gc.freeze()  # the libraries' objects, as in the parent
    release_memory()
    first = held(replace(task, needs=task.needs[:1]), reference)
    product = compute(task, *first, *gains, progress=relay.report)
    release_memory()  # both processes are about to copy the product
    return product


def _start_worker(reports: Connection | None = None) -> loky.ProcessPoolExecutor:
    worker = loky.ProcessPoolExecutor(
        1, initializer=relay.connect, initargs=(reports,), env=WORKER_ENVIRONMENT
    )
    worker.submit(_serve, os.getpid())
    return worker


def _serve(parent: int) -> None:
    """Make this worker end when the scheduler's process does, even if that is killed."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
