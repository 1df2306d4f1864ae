"""Hands each task to the workers as soon as the stages that it needs exist."""

import queue
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import Protocol

from stefanfast._progress import Progress
from stefanfast._workflow.executors.pool import Pool
from stefanfast._workflow.tasks import Failure, NotHeld, Parcel, Product, Task, WorkerLost

# Seconds. On Windows, Ctrl-C cannot break a wait that has no timeout.
_POLL = 0.2


class Ledger(Protocol):
    """Where the products go, and where later tasks find them."""

    def holds(self, fingerprint: str) -> bool:
        """Whether that stage is finished."""

    def parcel(self, fingerprint: str) -> Parcel:
        """A finished stage."""

    def keep(self, task: Task, product: Product) -> None:
        """Take what a task made, or its failure."""

    def save_if_due(self) -> None:
        """Called several times a second, for products that are saved in batches."""


class Scheduler:
    """Holds only the tasks. `progress` is told the share of each kind that has ended."""

    def __init__(
        self, tasks: Sequence[Task], ledger: Ledger, pool: Pool, progress: Progress
    ) -> None:
        self._ledger = ledger
        self._pool = pool
        self._progress = progress
        self._total: Counter[str] = Counter(task.kind for task in tasks)
        self._settled: Counter[str] = Counter()
        self._waiting: defaultdict[str, list[Task]] = defaultdict(list)
        self._stages: deque[Task] = deque()
        self._runs: deque[Task] = deque()
        self._running = 0
        self._ended: queue.SimpleQueue[tuple[Task, Future[Product]]] = queue.SimpleQueue()
        self._losses: Counter[Task] = Counter()
        self._suspects: deque[Task] = deque()
        for task in tasks:
            self._enqueue(task)

    def complete(self, on_spare: Callable[[], None] | None = None) -> None:
        """Work until every task has a product, be it a failure.

        `on_spare` is called once, when a worker is free and no task is left for it.
        """
        while self._running or self._stages or self._runs or self._suspects:
            self._pool.attend()
            self._dispatch()
            is_all_started = not (self._waiting or self._stages or self._runs or self._suspects)
            if on_spare and is_all_started and self._running < self._pool.capacity():
                on_spare()
                on_spare = None
            self._ledger.save_if_due()
            with suppress(queue.Empty):
                self._collect(*self._ended.get(timeout=_POLL))

    def _ready(self, task: Task) -> deque[Task]:
        return self._runs if task.kind == "runs" else self._stages

    def _enqueue(self, task: Task) -> None:
        missing = next((need for need in task.needs if not self._ledger.holds(need)), None)
        if missing is None:
            self._ready(task).append(task)
        else:
            self._waiting[missing].append(task)

    def _dispatch(self) -> None:
        capacity = self._pool.capacity()
        # Stages take longest and others wait for them, so they go first, and runs fill the gaps.
        for ready in (self._stages, self._runs):
            while ready and self._running < capacity:
                self._start(ready.popleft())
        # A task's last attempt is made alone, so that no other can be the cause of its loss.
        if self._suspects and not self._running:
            self._start(self._suspects.popleft())

    def _start(self, task: Task) -> None:
        self._report(task.kind)
        future = self._pool.submit(task, [self._ledger.parcel(need) for need in task.needs])
        future.add_done_callback(lambda ended: self._ended.put((task, ended)))
        self._running += 1

    def _collect(self, task: Task, future: Future[Product]) -> None:
        self._running -= 1
        try:
            product = self._pool.collect(task, future)
        except NotHeld:
            self._ready(task).appendleft(task)
        except WorkerLost:
            self._retry(task)
        else:
            self._settle(task, product)

    def _retry(self, task: Task) -> None:
        self._losses[task] += 1
        attempts_left = self._pool.attempts - self._losses[task]
        if attempts_left > 1:
            self._ready(task).appendleft(task)
        elif attempts_left == 1:
            self._suspects.appendleft(task)
        else:
            cause = "its worker died at every attempt, perhaps for lack of memory"
            self._settle(task, Failure(task.name, f"{task.name}: {cause}"))

    def _settle(self, task: Task, product: Product) -> None:
        self._ledger.keep(task, product)
        self._settled[task.kind] += 1
        self._report(task.kind)
        for dependant in self._waiting.pop(task.fingerprint, []):
            if isinstance(product, Failure):
                self._settle(dependant, product)
            else:
                self._enqueue(dependant)

    def _report(self, kind: str) -> None:
        self._progress(kind, self._settled[kind] / self._total[kind])
