"""The folder of one case: which files it holds, and how a run is taken up again.

Each finished stage goes at once into a checkpoint. When result.h5 is written it holds them all,
and they are deleted. An earlier result is not touched until the new one is written beside it.
"""

import json
import os
import re
import secrets
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from stefanfast._case import Case
from stefanfast._case.body import counts_power
from stefanfast._errors import InputError
from stefanfast._mesh import Mesh
from stefanfast._records import Gains, Reference, Trajectory
from stefanfast._store import checkpoints, exports
from stefanfast._store.attempt import FAILED, FolderAttempt, open_attempt, waiting_name
from stefanfast._store.checkpoints import checkpoint_name, is_checkpoint
from stefanfast._store.fingerprints import REFERENCE, Fingerprints, filtering, run_names
from stefanfast._store.folder import FolderLayout, Writer, open_folder, writing
from stefanfast._store.result_file import RESULT, read_failures, write_study
from stefanfast._store.study import Record, Study
from stefanfast._store.summary import summarise

FRAMES = 101
"""The number of times at which each run keeps its temperature field."""

_RESULTS = (RESULT, waiting_name(RESULT))
_SUMMARY = "summary.json"
SETUP = "setup.png"
RADIATION = "radiation.png"
_RUN_FILES = (
    r"[^/]+/((history|heat_flows|samples|estimate)\.csv|gains\.npz|fields\.pvd|fields/\d{4}\.vtu)"
)
_TOP_FILES = "|".join(map(re.escape, (RESULT, _SUMMARY, "report.html", SETUP, RADIATION)))
_LAYOUT = FolderLayout(
    "run", rf"{_TOP_FILES}|figures/[^/]+\.png|{_RUN_FILES}|{checkpoints.PATTERN}"
)


class RunFolder:
    """An open result folder, from `open_run_folder`."""

    def __init__(
        self, attempt: FolderAttempt, mesh: Mesh, fingerprints: Fingerprints, files: dict[str, str]
    ) -> None:
        self._attempt = attempt
        self._folder = attempt.folder
        self._mesh = mesh
        self._fingerprints = fingerprints
        self._files = files
        self._shared: set[str] = set()  # the earlier result's files that serve the new one too

    @property
    def aside(self) -> Path | None:
        """The subfolder with the new files, if they have not replaced the earlier ones."""
        return self._attempt.aside

    def resume(self, case: Case) -> dict[str, Record]:
        """Load the stages that still hold, by fingerprint, and begin with them."""
        wanted = {*self._fingerprints.runs.values(), *self._fingerprints.gains.values()}
        records: dict[str, Record] = {}
        for name in self._folder.names():
            if name in _RESULTS or is_checkpoint(name):
                with suppress(InputError):  # What cannot be read is computed again.
                    path = self._folder.path / name
                    records |= checkpoints.read_checkpoint(path, case, wanted - records.keys())
        reused = set(records)
        if self._fingerprints.whole in map(self._folder.source, _RESULTS):
            reused.add(self._fingerprints.whole)
        self.begin(reused)
        return records

    def begin(self, reused: Collection[str]) -> None:
        """Find the files that still hold, and step aside if the folder has any others."""

        def current(name: str, source: str | None) -> bool:
            return source in reused and source == self._files.get(name)

        source_of = self._folder.source
        settled = self._attempt.settled()
        waiting = self._attempt.waiting()
        useful = {name for name in waiting if current(name, source_of(waiting_name(name)))}
        self._shared = {name for name in settled if current(name, source_of(name))} - useful
        if useful or self._shared != set(settled):
            self._attempt.step_aside()
        if RESULT in waiting and RESULT not in useful:
            self._folder.move(waiting_name(RESULT), checkpoint_name(secrets.token_hex(8)))
        self._attempt.discard(keep=useful)

    def is_setback(self, study: Study) -> bool:
        """Whether a run has failed that did not fail in the earlier result."""
        if not study.failures or self.aside is None or self._folder.source(RESULT) is None:
            return False
        with suppress(InputError):
            return not study.failures.keys() <= read_failures(self._folder.path / RESULT).keys()
        return True

    def stand_alone(self) -> None:
        """Give the new result a file of its own for each that it shares with the earlier one."""
        self._shared.clear()

    def accept(self) -> None:
        """Put the new result in place of the earlier one."""
        self._attempt.accept(keep=self._shared)

    def keep(self, record: Record, fingerprint: str) -> None:
        """Save a stage that has just finished."""
        checkpoints.write_checkpoint(self._folder, record, fingerprint)
        if isinstance(record, Gains):
            self._export_gains(record)
        else:
            self._export_run(record.trajectory if isinstance(record, Reference) else record)

    def finish(self, study: Study) -> None:
        """Write the files of data that are still missing."""
        whole = not study.failures
        self.write(RESULT, partial(write_study, study), whole)
        self._folder.prune(lambda name: not is_checkpoint(name))
        for gains in study.gains.values():
            self._export_gains(gains)
        for run in study.runs.values():
            self._export_run(run, run.name not in study.failures)
        summary = json.dumps(summarise(study), indent=2, allow_nan=False) + "\n"
        self.write(_SUMMARY, writing(summary.encode()), whole)

    def holds(self, name: str) -> bool:
        present = name if name in self._shared else self._attempt.located(name)
        return self._folder.source(present) is not None

    def write(self, name: str, writer: Writer, whole: bool = True) -> None:
        """Write a file unless it is there. One from unfinished work is marked as never current."""
        if not self.holds(name):
            self._attempt.write(name, writer, self._files[name] if whole else FAILED)
            self._shared.discard(name)

    def _export_gains(self, gains: Gains) -> None:
        self.write(f"{gains.name}/gains.npz", partial(exports.write_gains, gains, self._mesh))

    def _export_run(self, run: Trajectory, whole: bool = True) -> None:
        self.write(f"{run.name}/history.csv", partial(exports.write_history, run), whole)
        if run.heat_flows:
            self.write(f"{run.name}/heat_flows.csv", partial(exports.write_heat_flows, run), whole)
        if run.samples is not None:
            self.write(
                f"{run.name}/samples.csv", partial(exports.write_samples, run.samples), whole
            )
        if run.estimate is not None:
            watched = exports.was_watched(run.estimate)
            writer = partial(exports.write_estimate, run.estimate, watched=watched)
            self.write(f"{run.name}/estimate.csv", writer, whole)
        if (collection := f"{run.name}/fields.pvd") in self._files:
            for index in range(len(run.frames.t)):
                writer = partial(exports.write_frame, run, index, self._mesh)
                self.write(f"{run.name}/{exports.frame_name(index)}", writer, whole)
            self.write(collection, partial(exports.write_collection, run.frames), whole)


@contextmanager
def open_run_folder(
    path: str | os.PathLike[str],
    case: Case,
    mesh: Mesh,
    fingerprints: Fingerprints,
    *,
    fields: bool,
    drawn: Iterable[str],
) -> Iterator[RunFolder]:
    """Lock the folder, after checking that the data and the files in `drawn` can be written."""
    files = dict.fromkeys([RESULT, _SUMMARY, *drawn], fingerprints.whole)
    files |= _files_of_stages(case, fingerprints, fields)
    with open_attempt(path, _LAYOUT, files) as attempt:
        yield RunFolder(attempt, mesh, fingerprints, files)


def save_setup(pictures: Mapping[str, bytes], path: str | os.PathLike[str]) -> list[Path]:
    """Put the set-up's drawings into a folder, leaving alone any result there. Return the files."""
    with open_folder(path, _LAYOUT, list(pictures)) as folder:
        for name, picture in pictures.items():
            folder.write(name, writing(picture))
    return [folder.path / name for name in pictures]


def _files_of_stages(case: Case, fingerprints: Fingerprints, fields: bool) -> dict[str, str]:
    """The files of each run and controller, with the fingerprint of what they are made from."""
    of_a_run = ["history.csv", "samples.csv"] if case.sensors else ["history.csv"]
    if counts_power(case):
        of_a_run.append("heat_flows.csv")
    if fields:
        of_a_run += ["fields.pvd", *map(exports.frame_name, range(FRAMES))]
    files = {
        f"{run}/{name}": fingerprints.runs.get(run, "")
        for run in run_names(case)
        for name in of_a_run
    }
    if case.sensors:  # The reference's fingerprint is that of the plan, which has no samples.
        files[f"{REFERENCE}/samples.csv"] = fingerprints.whole
    for name in filtering(case):
        files[f"{name}/estimate.csv"] = fingerprints.runs.get(name, "")
    return files | {f"{name}/gains.npz": source for name, source in fingerprints.gains.items()}
