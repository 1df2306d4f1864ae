"""A process that draws some of a run's figures, since Matplotlib keeps to one core."""

from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from multiprocessing import current_process

from stefanfast._linalg.cores import available_cores
from stefanfast._store.study import Study
from stefanfast._workflow.executors.processes import start_process
from stefanfast._workflow.executors.side_by_side import takes_long
from stefanfast._workflow.preparation import Setup

# On its way a study is held four times. With more vertices that would be a run's peak of memory.
_MOST_VERTICES = 3000
_held: list[Study] = []


@contextmanager
def second_painter(setup: Setup) -> Iterator[Executor | None]:
    """A process that loads its libraries during the plan, if the run is long enough for that."""
    pays = takes_long(setup.case, setup.mesh) and len(setup.mesh.points) <= _MOST_VERTICES
    process = None
    with ExitStack() as stack:
        # A daemon may have no children, and some containers lack the semaphores for one.
        if pays and available_cores() > 1 and not current_process().daemon:
            with suppress(OSError, BrokenExecutor):
                process = start_process(None)
                stack.callback(process.shutdown, kill_workers=True)
                process.submit(_load)
        yield process


def drawn_by(process: Executor, study: Study, names: Iterator[str]) -> dict[str, bytes]:
    """As PNG, the figures whose names it takes before another painter does, or until it dies."""
    pictures: dict[str, bytes] = {}
    with suppress(BrokenExecutor):
        process.submit(_hold, study).result()
        for name in names:
            pictures |= process.submit(_draw, name).result()
    return pictures


def _load() -> None:
    import_module("stefanfast._report.figures")


def _hold(study: Study) -> None:
    _held[:] = [study]


def _draw(name: str) -> dict[str, bytes]:
    from stefanfast._report import figures, style

    drawn = figures.draw_figures(_held[0], [name])
    return {str(figure.get_label()): style.to_png(figure) for figure in drawn}
