"""Progress on standard error: bars on a terminal, and plain lines elsewhere."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from stefanfast._cli.terminal import say
from stefanfast._progress import STEADY_ITERATIONS, Progress, ticking
from stefanfast._store.text import printable

# A log gets a line for each quarter of a stage, and for a slow stage one a minute.
_QUARTERS = 4
_PATIENCE = 60.0
_SHORT = 5.0  # seconds


@contextmanager
def show_progress() -> Iterator[Progress]:
    """Yield a `Progress` that any thread may call."""
    interactive = sys.stderr and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    lock = threading.Lock()
    with _bars() if interactive else _lines() as show:

        def report(stage: str, fraction: float) -> None:
            with lock:
                show(stage, min(1.0, max(0.0, fraction)))

        yield report


@contextmanager
def show_stage(stage: str, typical: int = STEADY_ITERATIONS) -> Iterator[None]:
    """Show one stage of unknown length, which is half done after so many ticks."""
    with show_progress() as progress, ticking(progress, stage, typical):
        yield


@contextmanager
def show_if_long(stage: str, typical: int) -> Iterator[None]:
    """`show_stage` for work that is usually over at once. It shows only after some seconds."""
    is_long = threading.Event()
    with show_progress() as progress:

        def report(stage: str, fraction: float) -> None:
            if is_long.is_set():
                progress(stage, fraction)

        def begin() -> None:
            progress(stage, 0.0)
            is_long.set()

        timer = threading.Timer(_SHORT, begin)
        with ticking(report, stage, typical):
            timer.start()
            try:
                yield
            finally:
                timer.cancel()
                timer.join()


@contextmanager
def _lines() -> Iterator[Progress]:
    last: dict[str, tuple[int, float]] = {}

    def show(stage: str, fraction: float) -> None:
        quarter = int(fraction * _QUARTERS)
        now = time.monotonic()
        shown, then = last.get(stage, (-1, now))
        if quarter > shown or (now - then > _PATIENCE and shown < _QUARTERS):
            last[stage] = quarter, now
            say(f"{stage}: {int(100 * fraction)}%")

    yield show


@contextmanager
def _bars() -> Iterator[Progress]:
    from rich import progress as rich
    from rich.console import Console

    tasks: dict[str, rich.TaskID] = {}
    bars = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeElapsedColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
        refresh_per_second=4,  # Each refresh takes the GIL from the computation.
    )

    def show(stage: str, fraction: float) -> None:
        if stage not in tasks:
            tasks[stage] = bars.add_task(printable(stage), total=1.0)
        bars.update(tasks[stage], completed=fraction)

    with bars:
        yield show
