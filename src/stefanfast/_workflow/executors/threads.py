"""Tasks side by side in threads of this process, which may hand long ones to other processes."""

import threading
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from multiprocessing import current_process
from typing import TYPE_CHECKING

from stefanfast._linalg import single_threaded
from stefanfast._progress import Progress
from stefanfast._workflow.machine import available_cores, release_memory
from stefanfast._workflow.tasks import Parcel, Product, Stage, Task, WorkerLost
from stefanfast._workflow.worker import compute, unpack

if TYPE_CHECKING:
    from stefanfast._workflow.executors.processes import Assistant


class _Cancelled(BaseException):
    """Unwinds a task whose product nobody awaits. No handler of errors may catch it."""


class ThreadPool:
    """Up to `size` threads, whose tasks report their own progress.

    Closing stops each task at its next report. An error that is no ComputationError is raised.

    A step is many short calls, between which threads wait for each other's turn at the interpreter.
    So if the pool is `assisted`, one thread computes, and each other one has a process do so.
    """

    attempts = 1

    def __init__(self, size: int, progress: Progress, assisted: bool = False) -> None:
        self._size = max(1, min(size, available_cores()))
        self._progress = progress
        self._cancelled = threading.Event()
        self._turn = threading.Lock()
        self._stack = ExitStack()
        if self._size > 1:
            self._stack.enter_context(single_threaded())
        # None stands for this process, which is taken first.
        self._idle: list[Assistant | None] = [None] * self._size
        if assisted and self._size > 1 and not current_process().daemon:
            from stefanfast._workflow.executors import processes

            for index in range(1, self._size):
                with suppress(OSError):
                    self._idle[index] = self._stack.enter_context(closing(processes.Assistant()))
        self._executor = ThreadPoolExecutor(self._size, thread_name_prefix="stefanfast")
        self._stack.callback(self._executor.shutdown, cancel_futures=True)

    def capacity(self) -> int:
        # A second task for each thread keeps it busy while its last product is saved.
        return 2 * self._size

    def submit(self, task: Task, parcels: Sequence[Parcel]) -> Future[Product]:
        stages = [unpack(*pair, task) for pair in zip(task.needs, parcels, strict=True)]
        return self._executor.submit(self._compute, task, stages)

    def collect(self, task: Task, future: Future[Product]) -> Product:
        release_memory()
        return future.result()

    def close(self) -> None:
        self._cancelled.set()
        self._stack.close()

    def _compute(self, task: Task, stages: Sequence[Stage]) -> Product:
        with self._turn:
            assistant = self._idle.pop(self._idle.index(None) if None in self._idle else 0)
        try:
            if assistant is not None:
                with suppress(WorkerLost):
                    return assistant.compute(task, stages, self._report)
            assistant = None
            return compute(task, *stages, progress=self._report)
        finally:
            with self._turn:
                self._idle.append(assistant)

    def _report(self, stage: str, fraction: float) -> None:
        if self._cancelled.is_set():
            raise _Cancelled
        with self._turn:
            self._progress(stage, fraction)
