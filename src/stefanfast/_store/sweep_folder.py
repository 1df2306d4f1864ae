"""The folder of a sweep, and how a sweep is taken up again.

References and gains are saved as they arrive, and runs in batches. All are found again by
fingerprint. Failures are not, so the same command tries them once more.
"""

import os
import re
import secrets
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from stefanfast._store import checkpoints, sweep_file
from stefanfast._store.checkpoints import checkpoint_name
from stefanfast._store.condensed import CondensedRun
from stefanfast._store.folder import PRIVATE, Folder, FolderLayout, open_folder, writing
from stefanfast._store.series import SweepIndex
from stefanfast._store.study import Record
from stefanfast._store.sweep_table import SweepTable

_SWEEP, _CSV = "sweep.h5", "sweep.csv"
_FILES = (_SWEEP, _CSV, "report.html", "figures/effort.png", "figures/bands.png")
_BATCH = f"{PRIVATE}/runs-"
_LAYOUT = FolderLayout(
    "sweep",
    "|".join([*map(re.escape, _FILES), rf"{re.escape(_BATCH)}\w+\.h5", checkpoints.PATTERN]),
)
_LARGEST_BATCH = 500


class SweepFolder:
    """An open sweep folder, from `open_sweep_folder`. `table` has every run that has ended."""

    def __init__(self, folder: Folder, index: SweepIndex) -> None:
        self.table = SweepTable(index)
        self._folder = folder
        self._batch: defaultdict[str, dict[int, CondensedRun]] = defaultdict(dict)
        self._unsaved = 0
        self._opened = self._due = time.monotonic()
        if _SWEEP in folder.names():
            folder.move(_SWEEP, _new_batch())
        folder.prune(lambda name: name not in _FILES)
        for path in self._batches():
            for fingerprint, draw, summary in sweep_file.read_summaries(path):
                if fingerprint in index.series and draw < index.series[fingerprint].draws:
                    self.table.finished[fingerprint][draw] = summary

    def checkpoint(self, fingerprint: str) -> Path | None:
        """The file of a reference or of gains, if the folder holds it."""
        name = checkpoint_name(fingerprint)
        return (self._folder.path / name).absolute() if self._folder.source(name) else None

    def keep_stage(self, record: Record, fingerprint: str) -> Path:
        """Save a reference or gains, and return their checkpoint."""
        checkpoints.write_checkpoint(self._folder, record, fingerprint)
        return (self._folder.path / checkpoint_name(fingerprint)).absolute()

    def keep_run(self, run: CondensedRun, fingerprint: str, draw: int) -> None:
        self._batch[fingerprint][draw] = run
        self.table.finished[fingerprint][draw] = run.summary
        self._unsaved += 1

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
        self._folder.write(_CSV, self.table.write_csv)

    def gather(self, stages: Iterable[str]) -> Path:
        """Write sweep.h5, and then delete the batches and all checkpoints but those of `stages`."""
        index, finished = self.table.index, self.table.finished
        writer = partial(sweep_file.write_sweep, index, finished, self._batches())
        self._folder.write(_SWEEP, writer)
        self._folder.prune({*_FILES, *map(checkpoint_name, stages)}.__contains__)
        return self._folder.path / _SWEEP

    def write(self, name: str, content: bytes) -> None:
        """Write the report or one of its figures."""
        self._folder.write(name, writing(content))

    def _save_batch(self) -> None:
        if self._batch:
            self._folder.write(_new_batch(), partial(sweep_file.write_batch, self._batch))
            self._batch.clear()
            self._unsaved = 0

    def _batches(self) -> list[Path]:
        names = self._folder.names()
        return [self._folder.path / name for name in names if name.startswith(_BATCH)]


@contextmanager
def open_sweep_folder(path: str | os.PathLike[str], index: SweepIndex) -> Iterator[SweepFolder]:
    """Lock the folder, clear away an earlier table and report, and find what can be reused."""
    with open_folder(path, _LAYOUT, _FILES) as folder:
        yield SweepFolder(folder, index)


def _new_batch() -> str:
    return f"{_BATCH}{secrets.token_hex(8)}.h5"
