"""The threads and the memory of this process."""

import ctypes
import gc
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_TURN = 2e-4  # seconds
_ARENA_MAX = -8  # M_ARENA_MAX of <malloc.h>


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


@contextmanager
def quick_turns() -> Iterator[None]:
    """Let a thread have the interpreter back soon, while another one runs Python without a pause.

    By default it waits 5 ms after every system call, and writing an HDF5 file makes hundreds.
    """
    usual = sys.getswitchinterval()
    sys.setswitchinterval(min(usual, _TURN))
    try:
        yield
    finally:
        if usual > _TURN:
            sys.setswitchinterval(usual)


def release_memory() -> None:
    """Give back what a stage has left behind, on top of which the next one would come.

    A failure's traceback may hold its arrays.
    """
    gc.collect()
    trim_heap()


def share_heap() -> None:
    """Give all threads of this process one heap, so that each can use what another has freed."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_ARENA_MAX, 1)


def trim_heap() -> None:
    """Give back the gaps between arrays, which glibc would keep."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
