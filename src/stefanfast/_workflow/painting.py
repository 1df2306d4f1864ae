"""Who draws a run's figures. Matplotlib keeps to one core, so idle worker processes take some."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from importlib import import_module

from stefanfast._case import Case
from stefanfast._collector import collected_at_end, collector_paused
from stefanfast._linalg import single_threaded
from stefanfast._report.catalogue import figure_names
from stefanfast._report.excerpts import excerpt, has_excerpt
from stefanfast._store.study import Study
from stefanfast._workflow.machine import quick_turns, trim_heap

_loading = threading.Lock()


class Painters:
    """A thread here, and any processes that are lent. Whoever is free first takes a figure.

    Nothing is drawn twice, however often it is asked for. What a process fails at is drawn here.
    """

    def __init__(self, case: Case) -> None:
        self._pictures = {name: Future[bytes | None]() for name in figure_names(case)}
        self._untaken = dict(self._pictures)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="stefanfast")
        self._feeders: dict[Executor, Executor] = {}
        self._is_closed = False
        self._turn = threading.Lock()

    def draw_here(self, study: Study, names: Sequence[str]) -> None:
        with self._turn:
            if not self._is_closed:
                self._thread.submit(self._draw, study, names)

    def draw_in(self, process: Executor, study: Study, names: Sequence[str]) -> None:
        if process not in self._feeders:
            self._feeders[process] = ThreadPoolExecutor(1, thread_name_prefix="stefanfast")
        self._feeders[process].submit(self._feed, process, study, names)

    def draw_all(self, study: Study, processes: Sequence[Executor]) -> Iterator[tuple[str, bytes]]:
        """Start on all that is left. Iterating gives each figure with data as PNG, once drawn."""
        portable = [name for name in self._pictures if has_excerpt(name)]
        for process in processes:
            self.draw_in(process, study, portable)
        # The gains come last in the report, and are the dearest to send.
        staying = [name for name in self._pictures if name not in portable]
        self.draw_here(study, [*staying, *reversed(portable)])
        return self._finished()

    def close(self) -> None:
        """Wait for the figure that is being drawn here. A feeder ends with its process."""
        with self._turn:
            self._is_closed = True
            self._untaken.clear()
        for feeder in self._feeders.values():
            feeder.shutdown(wait=False, cancel_futures=True)
        self._thread.shutdown(cancel_futures=True)

    def _finished(self) -> Iterator[tuple[str, bytes]]:
        names = {picture: name for name, picture in self._pictures.items()}
        for picture in as_completed(names):
            content = picture.result()
            if content is not None:
                yield names[picture], content

    def _draw(self, study: Study, names: Sequence[str]) -> None:
        with quick_turns(), single_threaded():
            for name in names:
                picture = self._untaken.pop(name, None)
                if picture is None:
                    continue
                try:
                    picture.set_result(_png(study, name))
                except BaseException as error:  # It is raised where the picture is awaited.
                    picture.set_exception(error)

    def _feed(self, process: Executor, study: Study, names: Sequence[str]) -> None:
        # A process that is still starting must not keep a figure from this thread.
        if not _is_ready(process):
            return
        for name in names:
            picture = self._untaken.pop(name, None)
            if picture is None:
                continue
            try:
                picture.set_result(process.submit(_png, excerpt(study, name), name).result())
            except Exception:
                self._untaken[name] = picture
                self.draw_here(study, [name])
                return


def _is_ready(process: Executor) -> bool:
    try:
        process.submit(load_figures).result()
    except RuntimeError:  # as for a process that has died or was shut down
        return False
    return True


def load_figures() -> None:
    """Matplotlib's modules import each other, so two threads must not load them at once."""
    with _loading, collector_paused():
        import_module("stefanfast._report.figures")


def _png(study: Study, name: str) -> bytes | None:
    """None if there are no data for the figure."""
    load_figures()
    from stefanfast._report import figures, style

    with collected_at_end():
        picture = next(map(style.to_png, figures.draw_figures(study, [name])), None)
    trim_heap()
    return picture
