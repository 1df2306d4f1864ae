"""Keeps Python's garbage collector away from work in which it would find nothing."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# With fewer new objects, a search of them is quicker than counting the frozen ones.
_MANY = 10_000


@contextmanager
def collector_paused() -> Iterator[None]:
    """Loading makes many objects and no garbage, and the collector would search them many times."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            _make_old()
            gc.enable()


@contextmanager
def collected_at_end() -> Iterator[None]:
    """For work whose objects live to its end, and then are garbage with large buffers, as a figure.

    Searches meanwhile would make them old, and old garbage stays for long.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.collect(0)
        if was_enabled:
            gc.enable()


def _make_old() -> None:
    """Thawed objects join the oldest generation, without a search in each of the younger ones."""
    if gc.get_count()[0] > _MANY and not gc.get_freeze_count():
        gc.freeze()
        gc.unfreeze()
