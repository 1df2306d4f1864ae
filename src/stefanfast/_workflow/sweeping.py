"""A sweep from its variants to its report."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from stefanfast._case.names import shown
from stefanfast._errors import InputError
from stefanfast._progress import Progress
from stefanfast._store.sweep_folder import Store, open_store
from stefanfast._workflow.executors.processes import ExecutorPool, LocalPool, Pool
from stefanfast._workflow.executors.threads import available_cores
from stefanfast._workflow.scheduler import Coordinator
from stefanfast._workflow.sweep_result import SweepResult, read_result
from stefanfast._workflow.task_graph import draw_up
from stefanfast._workflow.variants import Variant


def carry_out(
    variants: Sequence[Variant],
    draws: int,
    folder: str | os.PathLike[str] | None,
    workers: int | None,
    executor: Any,
    progress: Progress,
) -> SweepResult:
    """Compute every run that the folder, if there is one, does not hold yet."""
    with ExitStack() as stack:
        with _open_pool(workers, executor, progress) as pool:
            agenda = draw_up(variants, draws, progress)
            place = folder or stack.enter_context(tempfile.TemporaryDirectory(prefix="stefanfast-"))
            store = stack.enter_context(open_store(place, agenda))
            _compute(store, pool, progress)
        result = read_result(store.table, store.gather())
        if folder:
            from stefanfast._report.sweep_report import write_report

            progress("report", 0.0)
            write_report(result, store.folder)
            progress("report", 1.0)
    return result


def _compute(store: Store, pool: Pool, progress: Progress) -> None:
    if reused := sum(map(len, store.table.finished.values())):
        progress(f"{reused} runs (reused)", 1.0)
    jobs = store.missing()
    if isinstance(pool, LocalPool):
        pool.warm_up(sum(job.kind == "runs" for job in jobs))
    try:
        Coordinator(jobs, store, pool, progress).complete()
    finally:
        store.save()


@contextmanager
def _open_pool(workers: int | None, executor: Any, progress: Progress) -> Iterator[Pool]:
    with ExitStack() as stack:
        pool: Pool
        if executor is None:
            pool = LocalPool(workers or available_cores())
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
