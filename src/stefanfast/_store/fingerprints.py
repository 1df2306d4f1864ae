"""A hash of all that each stage depends on: equal fingerprints mean equal results."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stefanfast._case import Case, Uniform, to_mapping
from stefanfast._case.geometry import FILE_KEYS
from stefanfast._mesh import Mesh
from stefanfast._version import __version__

REFERENCE, UNCONTROLLED = "reference", "uncontrolled"


@dataclass(frozen=True)
class Fingerprints:
    """The fingerprints of runs (for draw 0) and of gains by name, and of the whole result."""

    runs: Mapping[str, str]
    gains: Mapping[str, str]
    whole: str


def digest(*values: object) -> str:
    """A hash of values that JSON can hold."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]


def run_names(case: Case) -> list[str]:
    """The runs of a case, in the order of every table."""
    uncontrolled = [UNCONTROLLED] if case.disturbances else []
    return [REFERENCE, *uncontrolled, *(controller.name for controller in case.controllers)]


def stage_fingerprints(case: Case, mesh: Mesh, solver: str) -> Fingerprints:
    """The fingerprint of every stage of a case, on its mesh and with the sparse solver named."""
    # The reference gets every table that is not known to leave it alone.
    tables = dict(to_mapping(case))
    controllers = tables.pop("controller", [])
    disturbances = tables.pop("disturbance", [])
    seed = tables.pop("seed", 0)
    # The mesh's content counts, and not where its file lies.
    tables["mesh"] = {key: value for key, value in tables["mesh"].items() if key not in FILE_KEYS}

    reference = digest(__version__, solver, _mesh_digest(mesh), tables)
    gains = {table["name"]: digest(reference, table) for table in controllers}
    runs = {
        name: digest(
            gains.get(name, reference), disturbances, seed if is_random(case, name) else None
        )
        for name in run_names(case)
    }
    runs[REFERENCE] = reference
    return Fingerprints(runs, gains, digest(list(runs.items()), case.name, to_mapping(case)))


def is_random(case: Case, run: str) -> bool:
    """Whether the run of that name depends on the seed and the draw."""
    return run != REFERENCE and any(
        isinstance(value, Uniform)
        for disturbance in case.disturbances
        for value in (disturbance.temperature, disturbance.flux)
    )


def _mesh_digest(mesh: Mesh) -> str:
    arrays = [mesh.points, mesh.triangles, mesh.solid, mesh.boundary, *mesh.parts.values()]
    arrays += [piece.nodes for piece in mesh.front]
    hashes = [hashlib.sha256(np.ascontiguousarray(array).data).hexdigest() for array in arrays]
    return digest(hashes, list(mesh.parts))
