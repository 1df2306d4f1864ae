"""The cores of this process, and dense or sparse algebra on one that is spare."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from stefanfast._linalg.threads import single_threaded

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def available_cores() -> int:
    """The cores that this process may use: by CPU affinity, container quota and OMP_NUM_THREADS."""
    import loky

    cores: int = loky.cpu_count()
    limit = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(cores, int(limit)) if limit.isdecimal() and int(limit) > 0 else cores


def pipelined(work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """`map`, with the work on one item done in a thread while the caller makes and uses others.

    That pays if the work is mostly long calls of libraries, which leave the interpreter free.
    """
    if available_cores() == 1:
        yield from map(work, items)
        return
    pending: deque[Future[Outcome]] = deque()
    with ThreadPoolExecutor(1, thread_name_prefix="stefanfast") as thread:
        for item in items:
            # The context holds the caller's count of factorisations.
            pending.append(thread.submit(copy_context().run, single_threaded()(work), item))
            if len(pending) > 1:
                yield pending.popleft().result()
        for future in pending:
            yield future.result()
