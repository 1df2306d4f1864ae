"""The pool for one case, whose tasks report their own progress."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from multiprocessing import current_process

from stefanfast._case import Case
from stefanfast._linalg import single_threaded
from stefanfast._linalg.cores import available_cores
from stefanfast._mesh import Mesh
from stefanfast._progress import Progress
from stefanfast._workflow import relay
from stefanfast._workflow.executors.standard import ExecutorPool

LONG = 200_000
"""Vertices times steps, from which the tasks take longer than it takes to start a process."""

# Round a front that was cut into a drawing the mesh is made anew often, which makes a step dearer.
_ON_CUT_MESHES = 3


def takes_long(case: Case, mesh: Mesh, runs: int = 1) -> bool:
    """Whether so many runs that start on this mesh are worth another process."""
    weight = 1 if mesh.drawn is None else _ON_CUT_MESHES
    return weight * runs * len(mesh.points) * case.time.steps >= LONG


class _Cancelled(BaseException):
    """Unwinds a task whose product nobody awaits. No handler of errors may catch it."""


@contextmanager
def side_by_side(tasks: int, is_long: bool, progress: Progress) -> Iterator[ExecutorPool]:
    """Room for so many tasks at once, if there are cores. Leaving stops each at its next report.

    A step is many short calls, between which threads wait for each other's turn at the interpreter.
    So long tasks get one thread, and a process for each further core.
    """
    size = max(1, min(tasks, available_cores()))
    # A daemon may have no children.
    seats = 1 if is_long and not current_process().daemon else size
    cancelled = threading.Event()
    turn = threading.Lock()

    def report(stage: str, fraction: float) -> None:
        if cancelled.is_set():
            raise _Cancelled
        with turn:
            progress(stage, fraction)

    threads = ThreadPoolExecutor(size, "stefanfast", relay.start_thread, (report,))
    with ExitStack() as stack:
        if size > 1:
            stack.enter_context(single_threaded())
        stack.enter_context(threads)
        stack.callback(cancelled.set)
        pool = stack.enter_context(closing(ExecutorPool(size, threads, seats, report)))
        pool.warm_up(tasks)
        yield pool
