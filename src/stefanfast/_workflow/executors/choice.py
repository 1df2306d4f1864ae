"""The pool for what the caller of a sweep asks."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager, nullcontext
from typing import Any

from stefanfast._case.names import shown
from stefanfast._errors import InputError
from stefanfast._linalg.cores import available_cores
from stefanfast._progress import Progress
from stefanfast._workflow.executors.pool import Pool
from stefanfast._workflow.executors.standard import ExecutorPool


@contextmanager
def open_pool(workers: int | None, executor: Any, progress: Progress) -> Iterator[Pool]:
    if executor is None or isinstance(executor, Executor):
        size = workers or available_cores()
        with closing(ExecutorPool(size, executor, seats=0 if executor is None else size)) as local:
            yield local
        return
    is_address = isinstance(executor, str) and executor.strip()
    if not is_address and not hasattr(executor, "run_on_scheduler"):
        raise InputError(
            f"{shown(executor)} is not the address of a scheduler, a Dask client or an executor"
        )
    if workers is not None:
        raise InputError("give either a number of workers or a Dask scheduler, not both")
    try:
        from stefanfast._workflow.executors.cluster import ClusterPool, connect
    except ImportError as error:
        raise InputError(
            f"a scheduler needs Dask ({error}). Install stefanfast with the extra [cluster]"
        ) from None
    connection = connect(executor) if is_address else nullcontext(executor)
    with connection as client, closing(ClusterPool(client, progress)) as cluster:
        yield cluster
