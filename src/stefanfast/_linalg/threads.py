"""Keeps the thread pools of OpenBLAS and MKL from fighting over the same cores."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module

from threadpoolctl import ThreadpoolController

from stefanfast._linalg.mkl import pardiso_entry


class _SharedLimit:
    """The pools belong to the process: the first to enter limits them, the last restores them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._restore = ExitStack()

    def acquire(self) -> None:
        with self._lock:
            if self._holders == 0:
                self._restore.enter_context(_pools().limit(limits=1))
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                self._restore.close()


_LIMIT = _SharedLimit()


@contextmanager
def single_threaded() -> Iterator[None]:
    """Run BLAS and PARDISO on one thread each. It may be nested, and entered by many threads."""
    _LIMIT.acquire()
    try:
        yield
    finally:
        _LIMIT.release()


@cache
def _pools() -> ThreadpoolController:
    # Only libraries that are loaded can be found, and the search is too slow to repeat.
    import_module("scipy.linalg")
    pardiso_entry()
    return ThreadpoolController().select(user_api="blas")
