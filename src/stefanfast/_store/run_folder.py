"""The folder of one case: which files it holds, and how a run is taken up again.

Each finished stage goes at once into a checkpoint, a private file laid out like result.h5. When
result.h5 is written it holds them all, and they are deleted. When it goes out of date it becomes a
checkpoint itself. Stages are looked up by fingerprint in all of these.
"""

import json
import os
import re
import secrets
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import h5py

from stefanfast._case import Case
from stefanfast._errors import InputError
from stefanfast._mesh import Mesh
from stefanfast._records import Gains, Reference, Trajectory
from stefanfast._report.catalogue import figure_file, figure_names
from stefanfast._store import exports, groups, hdf5
from stefanfast._store.fingerprints import REFERENCE, Fingerprints, run_names
from stefanfast._store.folder import PRIVATE, Folder, Layout, Writer, open_folder
from stefanfast._store.result_file import RESULT, stored_fingerprints, write_result
from stefanfast._store.stages import Record, Stages
from stefanfast._workflow.result import Result

FRAMES = 101
"""The number of times at which each run keeps its temperature field."""

_SUMMARY, _REPORT, _SETUP = "summary.json", "report.html", "setup.png"
_CHECKPOINT = rf"{re.escape(PRIVATE)}/stage-\w+\.h5"
_RUN_FILES = r"[^/]+/(history\.csv|gains\.npz|fields\.pvd|fields/\d{4}\.vtu)"
_TOP_FILES = "|".join(map(re.escape, (RESULT, _SUMMARY, _REPORT, _SETUP)))
LAYOUT = Layout("run", rf"{_TOP_FILES}|figures/[^/]+\.png|{_RUN_FILES}|{_CHECKPOINT}")


class Archive:
    """An open result folder, from `open_archive`."""

    def __init__(
        self, folder: Folder, mesh: Mesh, fingerprints: Fingerprints, files: dict[str, str]
    ) -> None:
        self._folder = folder
        self._mesh = mesh
        self._fingerprints = fingerprints
        self._files = files

    def resume(self, case: Case) -> Stages:
        """Load the stages that still hold for the case, and delete all that does not."""
        stages, wanted = Stages(), self._fingerprints
        for name in self._folder.names():
            if name == RESULT or _is_checkpoint(name):
                # What cannot be read is computed again.
                with suppress(InputError), hdf5.read(self._folder.path / name) as file:
                    self._load(file, case, stages)
        reused = {wanted.runs[name] for name in stages.runs}
        reused |= {wanted.gains[name] for name in stages.gains}
        if self._folder.source(RESULT) == wanted.whole:
            reused.add(wanted.whole)
        self.clear_stale(reused)
        return stages

    def clear_stale(self, reused: Collection[str]) -> None:
        """Delete the files that the case does not call for, or whose stage is not reused."""

        def current(name: str) -> bool:
            source = self._folder.source(name)
            return source in reused and source == self._files.get(name)

        self._folder.prune(lambda name: current(name) or name == RESULT or _is_checkpoint(name))
        if RESULT in self._folder.names() and not current(RESULT):
            self._folder.move(RESULT, _new_checkpoint())

    def keep(self, record: Record) -> None:
        """Save a stage that has just finished."""
        self._folder.write(_new_checkpoint(), partial(self._write_checkpoint, record))
        if isinstance(record, Gains):
            self._export_gains(record)
        else:
            self._export_run(record.trajectory if isinstance(record, Reference) else record)

    def finish(self, result: Result, progress: Callable[[float], None] = lambda _: None) -> None:
        """Write the files that are still missing: first the data, then what is drawn from them."""
        whole = not result.failures
        self._write(RESULT, partial(write_result, result), whole)
        self._folder.prune(lambda name: not _is_checkpoint(name))
        for gains in result.gains.values():
            self._export_gains(gains)
        for run in result.runs.values():
            self._export_run(run, run.name not in result.failures)
        summary = json.dumps(result.summary, indent=2, allow_nan=False) + "\n"
        self._write(_SUMMARY, _writer(summary.encode()), whole)
        drawn = [_REPORT, *map(figure_file, figure_names(result.case))]
        if any(self._folder.source(name) is None for name in drawn):
            self._draw(result, progress)

    def _draw(self, result: Result, progress: Callable[[float], None]) -> None:
        from stefanfast._report.figures import draw_figures
        from stefanfast._report.report import render_report
        from stefanfast._report.style import to_png

        pictures, whole = {}, not result.failures
        for figure in draw_figures(result):
            name = str(figure.get_label())
            pictures[name] = to_png(figure)
            self._write(figure_file(name), _writer(pictures[name]), whole)
            progress(len(pictures) / (len(figure_names(result.case)) + 1))
        self._write(_REPORT, _writer(render_report(result, pictures)), whole)

    def _load(self, file: h5py.File, case: Case, stages: Stages) -> None:
        for name, fingerprint in stored_fingerprints(file, "gains").items():
            if name not in stages.gains and fingerprint == self._fingerprints.gains.get(name):
                stages.add(groups.get_gains(file, name))
        for name, fingerprint in stored_fingerprints(file, "runs").items():
            if name not in stages.runs and fingerprint == self._fingerprints.runs.get(name):
                if name == REFERENCE:
                    stages.add(groups.get_reference(file, case, self._mesh))
                else:
                    stages.add(groups.get_run(file, name))

    def _write_checkpoint(self, record: Record, path: Path) -> None:
        with hdf5.create(path) as file:
            if isinstance(record, Reference):
                groups.put_plan(file, record)
                record = record.trajectory
            if isinstance(record, Gains):
                groups.put_gains(file, record, self._fingerprints.gains[record.name])
            else:
                groups.put_run(file, record, self._fingerprints.runs[record.name])

    def _export_gains(self, gains: Gains) -> None:
        self._write(f"{gains.name}/gains.npz", partial(exports.write_gains, gains, self._mesh))

    def _export_run(self, run: Trajectory, whole: bool = True) -> None:
        self._write(f"{run.name}/history.csv", partial(exports.write_history, run), whole)
        if (collection := f"{run.name}/fields.pvd") in self._files:
            for index in range(len(run.frames.t)):
                writer = partial(exports.write_frame, run.frames, index, self._mesh)
                self._write(f"{run.name}/{exports.frame_name(index)}", writer, whole)
            self._write(collection, partial(exports.write_collection, run.frames), whole)

    def _write(self, name: str, writer: Writer, whole: bool = True) -> None:
        """Write a file unless it is there. One from unfinished work is marked as never current."""
        if self._folder.source(name) is None:
            self._folder.write(name, writer, self._files[name] if whole else "unfinished")


@contextmanager
def open_archive(
    path: str | os.PathLike[str], case: Case, mesh: Mesh, fingerprints: Fingerprints, fields: bool
) -> Iterator[Archive]:
    """Lock the folder, after checking that every file of the case can be written."""
    files = _files(case, fingerprints, fields)
    with open_folder(path, LAYOUT, files) as folder:
        yield Archive(folder, mesh, fingerprints, files)


def save_setup(case: Case, mesh: Mesh, path: str | os.PathLike[str]) -> Path:
    """Draw the set-up into a folder, leaving alone any result there, and return the file."""
    from stefanfast._report.drawing import draw_setup
    from stefanfast._report.layout import lay_out
    from stefanfast._report.style import house_style, to_png

    with open_folder(path, LAYOUT, [_SETUP]) as folder, house_style():
        folder.write(_SETUP, _writer(to_png(lay_out(draw_setup(case, mesh)))))
    return folder.path / _SETUP


def _files(case: Case, fingerprints: Fingerprints, fields: bool) -> dict[str, str]:
    """Every file of a finished run, with the fingerprint of what it is made from."""
    shared = [RESULT, _SUMMARY, _REPORT, *map(figure_file, figure_names(case))]
    files = dict.fromkeys(shared, fingerprints.whole)
    of_a_run = ["history.csv"]
    if fields:
        of_a_run += ["fields.pvd", *map(exports.frame_name, range(FRAMES))]
    for run in run_names(case):
        files |= {f"{run}/{name}": fingerprints.runs.get(run, "") for name in of_a_run}
    return files | {f"{name}/gains.npz": source for name, source in fingerprints.gains.items()}


def _is_checkpoint(name: str) -> bool:
    return re.fullmatch(_CHECKPOINT, name) is not None


def _new_checkpoint() -> str:
    return f"{PRIVATE}/stage-{secrets.token_hex(8)}.h5"


def _writer(content: bytes) -> Writer:
    return lambda path: path.write_bytes(content)
