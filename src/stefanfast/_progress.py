"""How long computations report their progress without printing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import count

Progress = Callable[[str, float], None]
"""Called with the name of a stage and the fraction of it that is done, from 0 to 1."""

PREPARING = "mesh and checks"
STEADY_ITERATIONS = 40
"""The ticks of a steady start, halfway."""


def silent(stage: str, fraction: float) -> None:
    """Ignore a report of progress."""


_on_tick: ContextVar[Callable[[], None]] = ContextVar("on_tick", default=lambda: None)


@contextmanager
def open_ended(progress: Callable[[float], None], typical: int) -> Iterator[None]:
    """Report work whose length is not known, by each `tick` of this thread.

    The fraction starts at 0, is a half after the `typical` number of ticks, and never reaches 1.
    """
    ticks = count(1)
    progress(0.0)
    before = _on_tick.set(lambda: progress(1 - typical / (typical + next(ticks))))
    try:
        yield
    finally:
        _on_tick.reset(before)


@contextmanager
def ticking(progress: Progress, stage: str, typical: int) -> Iterator[None]:
    """A whole stage that is `open_ended`."""
    with open_ended(partial(progress, stage), typical):
        yield
    progress(stage, 1.0)


def tick() -> None:
    """Say that one more iteration or step of some open-ended work is done."""
    _on_tick.get()()
