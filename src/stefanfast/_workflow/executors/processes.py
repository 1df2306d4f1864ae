"""Where jobs run: on processes of our own, or on the caller's executor."""

import os
import signal
import threading
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Protocol

import loky
import psutil

from stefanfast._errors import ComputationError
from stefanfast._store.checkpoints import read_stage
from stefanfast._version import __version__
from stefanfast._workflow.recent import Recent
from stefanfast._workflow.tasks import Job, NotHeld, Product, Stage, WorkerLost
from stefanfast._workflow.worker import perform

WORKER_ENVIRONMENT = {
    **{f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    # Loky would take the stages that a worker holds for a leak, and restart it.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",
}


class Pool(Protocol):
    """Workers, as the coordinator sees them."""

    @property
    def attempts(self) -> int:
        """How many times a job is sent before the death of its workers counts as its failure."""

    def capacity(self) -> int:
        """How many jobs should be under way now."""

    def submit(self, job: Job, files: Sequence[Path]) -> Future[Product]:
        """Start a job, given the checkpoints of the stages that it needs."""

    def collect(self, job: Job, future: Future[Product]) -> Product:
        """The product of a job that has ended. May raise WorkerLost or NotHeld."""

    def close(self) -> None:
        """Stop all that this pool started."""


class LocalPool:
    """One-thread processes, which read stages from their checkpoints.

    Each has an executor to itself, so that its death is the loss of one known job. Loky starts
    them afresh, since MKL hangs after a fork, and without importing the caller's script.
    """

    attempts = 3

    def __init__(self, size: int) -> None:
        self._size = size
        self._idle: list[loky.ProcessPoolExecutor] = []
        self._busy: dict[Job, loky.ProcessPoolExecutor] = {}

    def capacity(self) -> int:
        return self._size

    def warm_up(self, jobs: int) -> None:
        """Start the workers for so many jobs, so that they load while the reference is planned."""
        self._idle += [_start_worker() for _ in range(min(jobs, self._size))]

    def submit(self, job: Job, files: Sequence[Path]) -> Future[Product]:
        worker = self._busy[job] = self._idle.pop() if self._idle else _start_worker()
        try:
            return worker.submit(perform, __version__, job, *files)
        except BrokenProcessPool:  # It died while it was idle.
            return self.submit(job, files)

    def collect(self, job: Job, future: Future[Product]) -> Product:
        worker = self._busy.pop(job)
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

    A job goes out bare. Only if its worker does not hold the stages yet is it sent again with them.
    """

    attempts = LocalPool.attempts

    def __init__(self, executor: Executor, size: int) -> None:
        self._executor = executor
        self._size = size
        self._sent: dict[Job, Future[Product]] = {}
        self._returned: set[Job] = set()
        self._stages: Recent[Stage] = Recent(2)
        # One death breaks a ProcessPoolExecutor for good. Processes of ours then take over.
        self._relief = LocalPool(size)

    def capacity(self) -> int:
        return self._size

    def submit(self, job: Job, files: Sequence[Path]) -> Future[Product]:
        parcels = [
            self._stages.get(need, partial(read_stage, file, job.case))
            if job in self._returned
            else None
            for need, file in zip(job.needs, files, strict=True)
        ]
        self._returned.discard(job)
        try:
            self._sent[job] = self._executor.submit(perform, __version__, job, *parcels)
        except BrokenProcessPool:
            return self._relief.submit(job, files)
        except RuntimeError as error:
            raise ComputationError(f"the executor takes no more work: {error}") from error
        return self._sent[job]

    def collect(self, job: Job, future: Future[Product]) -> Product:
        if self._sent.pop(job, None) is None:
            return self._relief.collect(job, future)
        try:
            return future.result()
        except NotHeld:
            self._returned.add(job)
            raise
        except (BrokenExecutor, CancelledError):
            raise WorkerLost from None

    def close(self) -> None:
        for future in self._sent.values():
            future.cancel()
        self._relief.close()


def _start_worker() -> loky.ProcessPoolExecutor:
    # Ctrl-C reaches every process of a terminal, but is for the coordinator to act on. This
    # initializer needs no import, and so takes effect at once.
    worker = loky.ProcessPoolExecutor(
        1,
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
        env=WORKER_ENVIRONMENT,
    )
    worker.submit(_serve, os.getpid())
    return worker


def _serve(coordinator: int) -> None:
    """Make this worker end when the coordinator does, even if that is killed."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            psutil.Process(coordinator).wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
