"""Hands each job to the workers as soon as the stages that it needs exist."""

import queue
from collections import Counter, defaultdict, deque
from concurrent.futures import Future
from contextlib import suppress

from stefanfast._progress import Progress
from stefanfast._store.sweep_folder import Store
from stefanfast._workflow.executors.processes import Pool
from stefanfast._workflow.tasks import Failure, Job, NotHeld, Product, WorkerLost

_POLL = 0.2  # seconds


class Coordinator:
    """Holds only the jobs: stages and histories go to the store as they arrive."""

    def __init__(self, jobs: list[Job], store: Store, pool: Pool, progress: Progress) -> None:
        self._store = store
        self._pool = pool
        self._progress = progress
        self._total: Counter[str] = Counter(job.kind for job in jobs)
        self._settled: Counter[str] = Counter()
        self._waiting: defaultdict[str, list[Job]] = defaultdict(list)
        self._ready: deque[Job] = deque()
        self._running = 0
        self._ended: queue.SimpleQueue[tuple[Job, Future[Product]]] = queue.SimpleQueue()
        self._losses: Counter[Job] = Counter()
        self._suspects: deque[Job] = deque()
        for job in jobs:
            self._enqueue(job)

    def complete(self) -> None:
        """Work until every job has a product, be it a failure."""
        while self._running or self._ready or self._suspects:
            self._dispatch()
            self._store.save_if_due()
            with suppress(queue.Empty):
                self._collect(*self._ended.get(timeout=_POLL))

    def _enqueue(self, job: Job) -> None:
        missing = next((need for need in job.needs if not self._store.holds(need)), None)
        if missing is not None:
            self._waiting[missing].append(job)
        elif job.kind == "runs":
            self._ready.append(job)
        else:  # Stages take longest and others wait for them, so they go first.
            self._ready.appendleft(job)

    def _dispatch(self) -> None:
        capacity = self._pool.capacity()
        while self._ready and self._running < capacity:
            self._start(self._ready.popleft())
        # A job's last attempt is made alone, so that no other job can be the cause of its loss.
        if self._suspects and not self._running:
            self._start(self._suspects.popleft())

    def _start(self, job: Job) -> None:
        self._report(job.kind)
        future = self._pool.submit(job, [self._store.checkpoint(need) for need in job.needs])
        future.add_done_callback(lambda ended: self._ended.put((job, ended)))
        self._running += 1

    def _collect(self, job: Job, future: Future[Product]) -> None:
        self._running -= 1
        try:
            product = self._pool.collect(job, future)
        except NotHeld:
            self._ready.appendleft(job)
        except WorkerLost:
            self._retry(job)
        else:
            self._settle(job, product)

    def _retry(self, job: Job) -> None:
        self._losses[job] += 1
        attempts_left = self._pool.attempts - self._losses[job]
        if attempts_left:
            (self._suspects if attempts_left == 1 else self._ready).appendleft(job)
        else:
            cause = "its worker died at every attempt, perhaps for lack of memory"
            self._settle(job, Failure(f"{job.name}: {cause}"))

    def _settle(self, job: Job, product: Product) -> None:
        self._store.keep(job, product)
        self._settled[job.kind] += 1
        self._report(job.kind)
        for dependant in self._waiting.pop(job.fingerprint, []):
            if isinstance(product, Failure):
                self._settle(dependant, product)
            else:
                self._enqueue(dependant)

    def _report(self, kind: str) -> None:
        self._progress(kind, self._settled[kind] / self._total[kind])
