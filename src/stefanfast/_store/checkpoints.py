"""A finished stage in a private file of its own, with the groups of result.h5.

A run and a sweep both go on from these. Stages are found by fingerprint, never by file name alone.
"""

import re
from collections.abc import Collection
from functools import partial
from pathlib import Path

from stefanfast._case import Case
from stefanfast._records import Gains, Reference, mesh_of
from stefanfast._store import groups, hdf5
from stefanfast._store.fingerprints import REFERENCE
from stefanfast._store.folder import PRIVATE, Folder
from stefanfast._store.mesh_group import get_mesh, put_mesh
from stefanfast._store.study import Record

PATTERN = rf"{re.escape(PRIVATE)}/stage-\w+\.h5"


def checkpoint_name(fingerprint: str) -> str:
    return f"{PRIVATE}/stage-{fingerprint}.h5"


def is_checkpoint(name: str) -> bool:
    return re.fullmatch(PATTERN, name) is not None


def write_checkpoint(folder: Folder, record: Record, fingerprint: str) -> None:
    folder.write(checkpoint_name(fingerprint), partial(_write, record, fingerprint), fingerprint)


def read_checkpoint(path: Path, case: Case, wanted: Collection[str]) -> dict[str, Record]:
    """The wanted stages that a checkpoint or a result.h5 holds, by fingerprint."""
    records: dict[str, Record] = {}
    with hdf5.read(path) as file:
        for name, fingerprint in groups.get_fingerprints(file, "gains").items():
            if fingerprint in wanted:
                records[fingerprint] = groups.get_gains(file, name)
        for name, fingerprint in groups.get_fingerprints(file, "runs").items():
            if fingerprint in wanted and name == REFERENCE:
                records[fingerprint] = groups.get_reference(file, case, get_mesh(file))
            elif fingerprint in wanted:
                records[fingerprint] = groups.get_run(file, name)
    return records


def _write(record: Record, fingerprint: str, path: Path) -> None:
    with hdf5.create(path) as file:
        if isinstance(record, Reference):
            put_mesh(file, mesh_of(record))
            groups.put_plan(file, record)
            groups.put_run(file, record.trajectory, fingerprint)
        elif isinstance(record, Gains):
            groups.put_gains(file, record, fingerprint)
        else:
            groups.put_run(file, record, fingerprint)
