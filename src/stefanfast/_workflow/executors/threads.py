"""Tasks side by side in threads of this process. The kernels and solvers release the GIL."""

import threading
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack

from stefanfast._linalg import single_threaded
from stefanfast._progress import Progress
from stefanfast._workflow.machine import available_cores, release_memory
from stefanfast._workflow.tasks import Parcel, Product, Task
from stefanfast._workflow.worker import compute, unpack


class _Cancelled(BaseException):
    """Unwinds a task whose product nobody awaits. No handler of errors may catch it."""


class ThreadPool:
    """Up to `size` threads, whose tasks report their own progress.

    Closing stops each task at its next report. An error that is no ComputationError is raised.
    """

    attempts = 1

    def __init__(self, size: int, progress: Progress) -> None:
        self._size = max(1, min(size, available_cores()))
        self._progress = progress
        self._cancelled = threading.Event()
        self._turn = threading.Lock()
        self._stack = ExitStack()
        if self._size > 1:
            self._stack.enter_context(single_threaded())
        self._executor = ThreadPoolExecutor(self._size, thread_name_prefix="stefanfast")
        self._stack.callback(self._executor.shutdown, cancel_futures=True)

    def capacity(self) -> int:
        # A second task for each thread keeps it busy while its last product is saved.
        return 2 * self._size

    def submit(self, task: Task, parcels: Sequence[Parcel]) -> Future[Product]:
        stages = [unpack(*pair, task) for pair in zip(task.needs, parcels, strict=True)]
        return self._executor.submit(compute, task, *stages, progress=self._report)

    def collect(self, task: Task, future: Future[Product]) -> Product:
        release_memory()
        return future.result()

    def close(self) -> None:
        self._cancelled.set()
        self._stack.close()

    def _report(self, stage: str, fraction: float) -> None:
        if self._cancelled.is_set():
            raise _Cancelled
        with self._turn:
            self._progress(stage, fraction)
