"""The cores and the memory of this process."""

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def available_cores() -> int:
    """The cores that this process may use, by its CPU affinity and by OMP_NUM_THREADS."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    limit = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(cores, int(limit)) if limit.isdecimal() and int(limit) > 0 else cores


@contextmanager
def old_objects_frozen() -> Iterator[None]:
    """Spare the garbage collector the libraries' objects, which take it a tenth of a second."""
    is_callers = gc.get_freeze_count() > 0
    if not is_callers:
        gc.freeze()
    try:
        yield
    finally:
        if not is_callers:
            gc.unfreeze()


def release_memory() -> None:
    """Give back what a stage has left behind, on top of which the next one would come.

    Its caches refer to their owners, and glibc keeps what a thread has freed for that thread.
    """
    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
