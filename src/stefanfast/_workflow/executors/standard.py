"""Tasks on executors of `concurrent.futures`: threads, the caller's, and processes of our own."""

from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from functools import partial
from multiprocessing.connection import Pipe
from pathlib import Path

import loky

from stefanfast._errors import ComputationError
from stefanfast._progress import Progress
from stefanfast._recent import Recent
from stefanfast._version import __version__
from stefanfast._workflow.executors.processes import start_process
from stefanfast._workflow.tasks import NotHeld, Parcel, Product, Stage, Task, WorkerLost
from stefanfast._workflow.worker import perform, unpack


class ExecutorPool:
    """`size` tasks at a time. The first `seats` go to `executor`, and the others to processes.

    One death breaks an executor for good, and processes then take its seats too. `progress` is
    told what the tasks in the processes report.
    """

    attempts = 3

    def __init__(
        self,
        size: int,
        executor: Executor | None = None,
        seats: int = 0,
        progress: Progress | None = None,
    ) -> None:
        self._size = size
        self._executor = executor
        self._seats = seats
        self._progress = progress
        self._reports, self._reporter = Pipe(duplex=False)
        self._idle: list[loky.ProcessPoolExecutor] = []
        self._sent: dict[Task, tuple[Executor, Future[Product]]] = {}
        self._returned: set[Task] = set()
        self._stages: Recent[Stage] = Recent(2)

    def warm_up(self, tasks: int) -> None:
        """Start the processes for so many tasks, so that they load during the reference's plan."""
        for _ in range(min(tasks, self._size) - self._seats):
            try:
                self._idle.append(self._start_process())
            except OSError:  # Some containers lack the semaphores that a process needs.
                if self._executor is None:
                    raise
                self._seats += 1

    def capacity(self) -> int:
        return self._size

    def idle_processes(self) -> list[Executor]:
        """They may be given other work, behind which any further task would wait."""
        return list(self._idle)

    def is_executor_idle(self) -> bool:
        return all(executor is not self._executor for executor, _ in self._sent.values())

    def attend(self) -> None:
        while self._progress and self._reports.poll():
            self._progress(*self._reports.recv())

    def submit(self, task: Task, parcels: Sequence[Parcel]) -> Future[Product]:
        sent: Sequence[Parcel | None] = parcels
        if self._executor is not None and self._seats:
            self._seats -= 1
            executor = self._executor
            sent = [self._portable(task, *pair) for pair in zip(task.needs, parcels, strict=True)]
        else:
            executor = self._idle.pop() if self._idle else self._start_process()
        self._returned.discard(task)
        try:
            future = executor.submit(perform, __version__, task, *sent)
        except BrokenExecutor:  # It broke while it was idle.
            return self.submit(task, parcels)
        except RuntimeError as error:
            raise ComputationError(f"the executor takes no more work: {error}") from error
        self._sent[task] = (executor, future)
        return future

    def collect(self, task: Task, future: Future[Product]) -> Product:
        self.attend()
        executor, _ = self._sent.pop(task)
        if not future.cancelled() and isinstance(future.exception(), BrokenExecutor):
            raise WorkerLost
        if executor is self._executor:
            self._seats += 1
        else:
            self._idle.append(executor)
        try:
            return future.result()
        except CancelledError:
            raise WorkerLost from None
        except NotHeld:
            self._returned.add(task)
            raise

    def close(self) -> None:
        for executor, future in self._sent.values():
            if executor is self._executor:
                future.cancel()
            else:
                self._idle.append(executor)
        for process in self._idle:
            process.shutdown(kill_workers=True)
        self._reports.close()
        self._reporter.close()

    def _start_process(self) -> loky.ProcessPoolExecutor:
        return start_process(self._reporter if self._progress else None)

    def _portable(self, task: Task, need: str, parcel: Parcel) -> Stage | None:
        """The executor's workers may be anywhere, so a checkpoint's path is of no use to them.

        The task goes out bare. Only if its worker lacks a stage is it sent again with them.
        """
        if not isinstance(parcel, Path):
            return parcel
        if task not in self._returned:
            return None
        return self._stages.get(need, partial(unpack, need, parcel, task))
