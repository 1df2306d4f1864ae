"""The cores and the memory of this process."""

import ctypes
import os
import sys


def available_cores() -> int:
    """The cores that this process may use, by its CPU affinity and by OMP_NUM_THREADS."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    limit = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(cores, int(limit)) if limit.isdecimal() and int(limit) > 0 else cores


def release_memory() -> None:
    """glibc keeps what a thread has freed for that thread, so the next stage would come on top."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
