"""A reference or gains in a file of its own, in the groups of result.h5."""

from pathlib import Path

from stefanfast._case import Case
from stefanfast._records import Reference, mesh_of
from stefanfast._store import groups, hdf5
from stefanfast._workflow.tasks import Stage


def write_stage(stage: Stage, fingerprint: str, path: Path) -> None:
    with hdf5.create(path) as file:
        if isinstance(stage, Reference):
            groups.put_mesh(file, mesh_of(stage))
            groups.put_plan(file, stage)
            groups.put_run(file, stage.trajectory, fingerprint)
        else:
            groups.put_gains(file, stage, fingerprint)


def read_stage(path: Path, case: Case) -> Stage:
    with hdf5.read(path) as file:
        if "plan" in file:
            return groups.get_reference(file, case, groups.get_mesh(file))
        (name,) = file["gains"]
        return groups.get_gains(file, name)
