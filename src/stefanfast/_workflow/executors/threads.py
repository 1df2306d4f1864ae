"""Independent stages side by side in threads. The kernels and solvers release the GIL."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import Generic, TypeVar

from stefanfast._linalg import single_threaded
from stefanfast._progress import Progress
from stefanfast._workflow.memory import release_memory

T = TypeVar("T")


def available_cores() -> int:
    """The cores that this process may use, by its CPU affinity and by OMP_NUM_THREADS."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    limit = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(cores, int(limit)) if limit.isdecimal() and int(limit) > 0 else cores


class _CalledOff(BaseException):
    """Unwinds a stage whose result nobody awaits. No handler of errors may catch it."""


class Crew(Generic[T]):
    """Threads that take named tasks in the order given, from `assemble`."""

    def __init__(self, pool: ThreadPoolExecutor, progress: Progress) -> None:
        self._pool = pool
        self._progress = progress
        self._pending: dict[Future[T], str] = {}
        self._called_off = threading.Event()
        self._turn = threading.Lock()

    def submit(self, name: str, task: Callable[..., T]) -> None:
        """Queue a task, which is called with the keyword `progress`."""
        self._pending[self._pool.submit(task, progress=self._report)] = name

    def finished(self) -> Iterator[tuple[str, Future[T]]]:
        """Each task as it ends, including those that are submitted meanwhile."""
        while self._pending:
            # On Windows, Ctrl-C cannot break a wait that has no timeout.
            for future in wait(self._pending, timeout=0.2, return_when=FIRST_COMPLETED).done:
                release_memory()
                yield self._pending.pop(future), future

    def _report(self, stage: str, fraction: float) -> None:
        if self._called_off.is_set():
            raise _CalledOff
        with self._turn:
            self._progress(stage, fraction)


@contextmanager
def assemble(tasks: int, progress: Progress) -> Iterator[Crew]:
    """A crew for so many independent tasks. Leaving stops them at their next report of progress."""
    workers = max(1, min(tasks, available_cores()))
    with ExitStack() as stack:
        if workers > 1:
            stack.enter_context(single_threaded())
        pool = ThreadPoolExecutor(workers, thread_name_prefix="stefanfast")
        stack.callback(pool.shutdown, cancel_futures=True)
        crew: Crew = Crew(pool, progress)
        stack.callback(crew._called_off.set)
        yield crew
