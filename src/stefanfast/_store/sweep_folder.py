"""The folder of a sweep, and how a sweep is taken up again.

References and gains are saved as they arrive, and runs in batches. All are found again by
fingerprint. Failures are not, so the same command tries them once more.
"""

import os
import re
import secrets
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from stefanfast._store import sweep_file as run_files
from stefanfast._store.checkpoints import write_stage
from stefanfast._store.folder import PRIVATE, Folder, Layout, open_folder
from stefanfast._store.sweep_table import Table
from stefanfast._workflow.task_graph import Agenda
from stefanfast._workflow.tasks import Failure, Job, Outcome, Product

SWEEP, CSV, REPORT = "sweep.h5", "sweep.csv", "report.html"
_FILES = (SWEEP, CSV, REPORT, "figures/effort.png", "figures/bands.png")
_BATCH, _STAGE = f"{PRIVATE}/runs-", f"{PRIVATE}/stage-"
_LAYOUT = Layout("sweep", "|".join([*map(re.escape, _FILES), rf"({_BATCH}|{_STAGE})\w+\.h5"]))
_LARGEST_BATCH = 500


class Store:
    """An open sweep folder, from `open_store`. `table` has every run that has ended."""

    def __init__(self, folder: Folder, agenda: Agenda) -> None:
        self.folder = folder
        self.table = Table(agenda)
        self._agenda = agenda
        self._stages = {stage for stage in agenda.stages if folder.source(_stage_file(stage))}
        self._batch: defaultdict[str, dict[int, Outcome]] = defaultdict(dict)
        self._unsaved = 0
        self._opened = self._due = time.monotonic()
        if SWEEP in folder.names():
            folder.move(SWEEP, _new_batch())
        folder.prune(lambda name: name not in _FILES)
        for path in self._batches():
            for fingerprint, draw, summary in run_files.read_summaries(path):
                if fingerprint in agenda.series and draw < agenda.series[fingerprint].draws:
                    self.table.finished[fingerprint][draw] = summary

    def missing(self) -> list[Job]:
        """The stages and then the runs that are still to be computed."""
        runs = [
            replace(series.job, draw=draw)
            for fingerprint, series in self._agenda.series.items()
            for draw in range(series.draws)
            if self.table.entry(fingerprint, draw) is None
        ]
        needed = {need for job in runs for need in job.needs} - self._stages
        return [job for stage, job in self._agenda.stages.items() if stage in needed] + runs

    def holds(self, stage: str) -> bool:
        return stage in self._stages

    def checkpoint(self, stage: str) -> Path:
        return (self.folder.path / _stage_file(stage)).absolute()

    def keep(self, job: Job, product: Product) -> None:
        if isinstance(product, Failure):
            if job.kind == "runs":
                self.table.failed[job.fingerprint][job.draw] = product
        elif isinstance(product, Outcome):
            self._batch[job.fingerprint][job.draw] = product
            self.table.finished[job.fingerprint][job.draw] = product.summary
            self._unsaved += 1
        else:
            writer = partial(write_stage, product, job.fingerprint)
            self.folder.write(_stage_file(job.fingerprint), writer, job.fingerprint)
            self._stages.add(job.fingerprint)

    def save_if_due(self) -> None:
        """Save so often that a kill loses a second or 1% of the work, and saving costs little."""
        started = time.monotonic()
        if self._unsaved and started >= self._due:
            self.save()
            now = time.monotonic()
            self._due = now + max(1.0, (now - self._opened) / 100, 20 * (now - started))
        elif self._unsaved >= _LARGEST_BATCH:
            self._save_batch()

    def save(self) -> None:
        """Save the runs that have finished, and the table as it stands."""
        self._save_batch()
        self.folder.write(CSV, self.table.write_csv)

    def gather(self) -> Path:
        """Write sweep.h5, and then delete the batches and the stages of other sweeps."""
        writer = partial(run_files.write_sweep, self._agenda, self.table.finished, self._batches())
        self.folder.write(SWEEP, writer)
        current = {*_FILES, *map(_stage_file, self._agenda.stages)}
        self.folder.prune(current.__contains__)
        return self.folder.path / SWEEP

    def _save_batch(self) -> None:
        if self._batch:
            self.folder.write(_new_batch(), partial(run_files.write_batch, self._batch))
            self._batch.clear()
            self._unsaved = 0

    def _batches(self) -> list[Path]:
        return [self.folder.path / name for name in self.folder.names() if name.startswith(_BATCH)]


@contextmanager
def open_store(path: str | os.PathLike[str], agenda: Agenda) -> Iterator[Store]:
    """Lock the folder, clear away an earlier table and report, and find what can be reused."""
    with open_folder(path, _LAYOUT, _FILES) as folder:
        yield Store(folder, agenda)


def _stage_file(fingerprint: str) -> str:
    return f"{_STAGE}{fingerprint}.h5"


def _new_batch() -> str:
    return f"{_BATCH}{secrets.token_hex(8)}.h5"
