"""result.h5: a whole result in one file."""

import json
import os
from dataclasses import replace
from pathlib import Path

import h5py

from stefanfast._case import Case, OwnTerms, load_case, terms_of, to_mapping, with_terms
from stefanfast._errors import InputError
from stefanfast._store import groups, hdf5
from stefanfast._store.fingerprints import REFERENCE, Fingerprints, run_names
from stefanfast._store.folder import PRIVATE, UNFINISHED
from stefanfast._store.mesh_group import get_mesh, put_mesh
from stefanfast._store.origin import Origin
from stefanfast._store.solvers import leading_solver
from stefanfast._store.study import Study

RESULT = "result.h5"


def write_study(study: Study, path: Path) -> None:
    fingerprints = study.fingerprints
    origin = study.origin
    with hdf5.create(path, compressed=True) as file:
        file.attrs.update(
            solver=leading_solver(study), seconds=origin.seconds, fingerprint=fingerprints.whole
        )
        file["case"] = json.dumps(to_mapping(study.case))
        file["case_name"] = json.dumps(study.case.name)
        if terms_of(study.case).names:
            file["terms"] = hdf5.texts(terms_of(study.case).names)
        file["versions"] = json.dumps(dict(origin.versions))
        file["failures"] = json.dumps(dict(study.failures))
        file["warnings"] = hdf5.texts(study.warnings)
        put_mesh(file, study.mesh)
        if study.reference is not None:
            groups.put_plan(file, study.reference)
        for name, gains in study.gains.items():
            groups.put_gains(file, gains, fingerprints.gains[name])
        for name, run in study.runs.items():
            # Without a fingerprint, an unfinished run is never taken for a finished one.
            groups.put_run(file, run, "" if name in study.failures else fingerprints.runs[name])


def read_study(path: str | os.PathLike[str]) -> Study:
    """The study in a result folder or its result.h5."""
    path = _locate(Path(path).expanduser())
    with hdf5.read(path) as file:
        try:
            case = load_case(hdf5.get_table(file, "case"))
        except InputError as error:
            raise InputError(f"{path} holds a case that is not valid: {error}") from error
        case = replace(case, name=str(json.loads(file["case_name"][()])))
        if "terms" in file:
            case = with_terms(case, OwnTerms(hdf5.get_texts(file, "terms")))
        mesh = get_mesh(file)
        reference = groups.get_reference(file, case, mesh) if "plan" in file else None
        runs = {
            name: reference.trajectory
            if reference is not None and name == REFERENCE
            else groups.get_run(file, name)
            for name in _stored(file, "runs", case)
        }
        return Study(
            case=case,
            runs=runs,
            gains={name: groups.get_gains(file, name) for name in _stored(file, "gains", case)},
            warnings=hdf5.get_texts(file, "warnings"),
            failures=hdf5.get_table(file, "failures"),
            reference=reference,
            mesh=mesh,
            origin=Origin(
                solver=str(file.attrs["solver"]),
                versions=hdf5.get_table(file, "versions"),
                seconds=float(file.attrs["seconds"]),
            ),
            fingerprints=Fingerprints(
                runs=groups.get_fingerprints(file, "runs"),
                gains=groups.get_fingerprints(file, "gains"),
                whole=file.attrs["fingerprint"],
            ),
        )


def read_failures(path: Path) -> dict[str, str]:
    """The runs that failed in a result.h5, with their causes."""
    with hdf5.read(path) as file:
        return hdf5.get_table(file, "failures")


def _locate(path: Path) -> Path:
    if not path.is_dir():
        return path
    if (path / RESULT).exists():
        return path / RESULT
    if (path / UNFINISHED / RESULT).exists():
        raise InputError(f"{path} holds no {RESULT}, but {path / UNFINISHED} does")
    unfinished = any((path / PRIVATE).glob("stage-*.h5"))
    hint = ": its run has not finished. The same command goes on with it" if unfinished else ""
    raise InputError(f"{path} holds no {RESULT}{hint}")


def _stored(file: h5py.File, kind: str, case: Case) -> list[str]:
    return [name for name in run_names(case) if name in file.get(kind, {})]
