"""Worker processes of our own."""

import gc
import os
import threading
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection

import loky
import psutil

from stefanfast._collector import collector_paused
from stefanfast._workflow import relay

WORKER_ENVIRONMENT = {
    **{f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    # Loky would take the stages that a worker holds for a leak, and restart it.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",
}


def start_process(reports: Connection | None) -> loky.ProcessPoolExecutor:
    """A process with an executor to itself, so that its death is the loss of one known task.

    Loky starts it afresh, since MKL hangs after a fork, and without importing the caller's script.
    """
    executor = loky.ProcessPoolExecutor(
        1, initializer=relay.start_process, initargs=(reports,), env=WORKER_ENVIRONMENT
    )
    executor.submit(_serve, os.getpid())
    return executor


def _serve(parent: int) -> None:
    """Make this worker end when the scheduler's process does, even if that is killed."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    with collector_paused():
        import_module("stefanfast._workflow.worker").warm_up()
    gc.freeze()  # The libraries' objects would slow down every collection.
