"""The pool for what the caller of a sweep asks."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from stefanfast._case.names import shown
from stefanfast._errors import InputError
from stefanfast._progress import Progress
from stefanfast._workflow.executors.pool import Pool
from stefanfast._workflow.executors.processes import ExecutorPool, ProcessPool
from stefanfast._workflow.machine import available_cores


@contextmanager
def open_pool(workers: int | None, executor: Any, progress: Progress) -> Iterator[Pool]:
    with ExitStack() as stack:
        pool: Pool
        if executor is None:
            pool = ProcessPool(workers or available_cores())
        elif isinstance(executor, Executor):
            # Executors have no public size, but those of the standard library and loky keep this.
            size = workers or getattr(executor, "_max_workers", None) or available_cores()
            pool = ExecutorPool(executor, size)
        else:
            pool = _cluster_pool(workers, executor, progress, stack)
        with closing(pool):
            yield pool


def _cluster_pool(workers: int | None, client: Any, progress: Progress, stack: ExitStack) -> Pool:
    is_address = isinstance(client, str) and bool(client.strip())
    if not is_address and not hasattr(client, "run_on_scheduler"):
        raise InputError(
            f"{shown(client)} is not the address of a scheduler, a Dask client or an executor"
        )
    if workers is not None:
        raise InputError("give either a number of workers or a Dask scheduler, not both")
    try:
        from stefanfast._workflow.executors.cluster import ClusterPool, connect
    except ImportError as error:
        raise InputError(
            f"a scheduler needs Dask ({error}). Install stefanfast with the extra [cluster]"
        ) from None
    return ClusterPool(stack.enter_context(connect(client)) if is_address else client, progress)
