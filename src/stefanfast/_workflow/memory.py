"""Gives the memory of a finished stage back to the system."""

import ctypes
import sys


def release_memory() -> None:
    """glibc keeps what a thread has freed for that thread, so the next stage would come on top."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
