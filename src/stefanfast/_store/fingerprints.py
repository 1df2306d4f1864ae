"""A hash of all that each stage depends on: equal fingerprints mean equal results."""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from stefanfast._case import (
    Case,
    Uniform,
    definitions_behind,
    needs_margins,
    sampling_period,
    terms_of,
    to_mapping,
)
from stefanfast._case.definitions import DEFINING
from stefanfast._case.geometry import FILE_KEYS
from stefanfast._case.loops import loop_sensors, with_loop_sensors, with_partners
from stefanfast._case.sensors import Sensor
from stefanfast._mesh import Mesh
from stefanfast._version import __version__

REFERENCE, UNCONTROLLED = "reference", "uncontrolled"
_NOT_PLANNED = (
    "controller",
    "disturbance",
    "seed",
    "actual",
    "unknown",
    "sensor",
    "sampling",
    "fault",
    "units",
    *DEFINING,
)
# The keys of a sensor that leave a loop alone.
_NOT_FELT = ("noise", "accuracy", "placement", "lag_spread")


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
    uncontrolled = [UNCONTROLLED] if case.disturbances or case.actual or case.faults else []
    return [REFERENCE, *uncontrolled, *(controller.name for controller in case.controllers)]


def filtering(case: Case) -> list[str]:
    """The runs whose controller has a filter."""
    return [controller.name for controller in case.controllers if controller.feedback == "sensors"]


def random_keys(case: Case) -> list[str]:
    """The keys of [actual] whose values are drawn."""
    return [key for key, value in case.actual.items() if isinstance(value, dict)]


def is_random(case: Case, run: str, condensed: bool = False) -> bool:
    """Whether the run of that name depends on the seed and the draw."""
    sensors = _wired(case, run, condensed)
    actual = _felt(case, sensors)
    # A loop does not feel its sensor's noise.
    noisy = with_partners(case, _read(case, run, condensed))
    sizes = [size for pulse in case.disturbances for size in (pulse.temperature, pulse.flux)]
    return run != REFERENCE and (
        any(isinstance(size, Uniform) for size in sizes)
        or any(key in actual for key in random_keys(case))
        or any(actual.get(f"sensor.{sensor.name}.noise", sensor.noise) for sensor in noisy)
    )


def stage_fingerprints(
    case: Case, mesh: Mesh, solver: str, condensed: bool = False
) -> Fingerprints:
    """The fingerprint of every stage of a case, on its mesh and with the sparse solver named.

    The reference's is that of its plan, to which the samples are added afterwards. A `condensed`
    run keeps no samples, so it does not depend on sensors that its controller does not read.
    """
    tables = to_mapping(case)
    plan = _planned(case, tables)
    if loop_sensors(case):
        plan["sensor"] = [_without(to_mapping(each), _NOT_FELT) for each in loop_sensors(case)]
    if terms_of(case).names:
        plan["terms"] = terms_of(case).names, terms_of(case).token
        plan |= {home: tables.get(home) for home in DEFINING}  # a term may read any of them
    reference = digest(__version__, solver, _mesh_digest(mesh), plan, *_defined(case, plan))
    sampling = [sensor.name for sensor in case.sensors], sampling_period(case)

    def sensing(sensors: list[Sensor]) -> object:
        return (sampling, list(map(to_mapping, sensors))) if sensors else None

    allowed_for = tables.get("unknown"), [heater.jitter for heater in case.inputs]
    gains = {}
    for controller in case.controllers:
        sensors = _read(case, controller.name, condensed=True)
        modelled = list(with_loop_sensors(case, sensors))
        of_the_filter = (sensing(modelled), allowed_for) if sensors else None
        design = to_mapping(controller), of_the_filter
        gains[controller.name] = digest(reference, *design, *_defined(case, design))
    runs = {REFERENCE: reference}
    for name in run_names(case)[1:]:
        sensors = _wired(case, name, condensed)
        seed = case.seed if is_random(case, name, condensed) else None
        plant = tables.get("disturbance"), _felt(case, sensors), seed, *_faults(case, sensors)
        run = plant, sensing(sensors)
        runs[name] = digest(gains.get(name, reference), *run, *_defined(case, run))
    return Fingerprints(runs, gains, digest(list(runs.items()), case.name, tables))


def _defined(case: Case, data: object) -> list[dict[str, Any]]:
    """The parameters and tables that this data names, if it names any."""
    definitions = definitions_behind(case, data)
    return [definitions] if definitions else []


def _planned(case: Case, tables: Mapping[str, Any]) -> dict[str, Any]:
    """The reference gets all that is not known to leave it alone. Filters set a plan's margins."""
    planned = _without(tables, _NOT_PLANNED)
    # The mesh's content counts, and not where its file lies.
    planned["mesh"] = _without(tables["mesh"], FILE_KEYS)
    if needs_margins(case):
        filters = [entry for entry in tables["controller"] if entry["feedback"] == "sensors"]
        of_filters = {key: tables.get(key) for key in ("sensor", "sampling", "unknown")}
        return planned | of_filters | {"controller": filters}
    planned["input"] = [_without(heater, {"jitter"}) for heater in tables.get("input", [])]
    return planned


def _without(table: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}


def _read(case: Case, run: str, condensed: bool) -> list[Sensor]:
    """The sensors that matter to a run: all for its samples, or else those of its filter."""
    if not condensed:
        return list(case.sensors)
    if run not in filtering(case):
        return []
    used = next(controller.sensors for controller in case.controllers if controller.name == run)
    # The estimate of a sensor's constant starts from the case's value, be the sensor read or not.
    constants = [unknown.key for unknown in case.unknowns if unknown.key]
    return [
        sensor
        for sensor in case.sensors
        if used is None
        or sensor.name in used
        or any(key.startswith(f"sensor.{sensor.name}.") for key in constants)
    ]


def _wired(case: Case, run: str, condensed: bool) -> list[Sensor]:
    """The sensors that a run or its loops read, and those that a swap may put in their place."""
    return with_partners(case, with_loop_sensors(case, _read(case, run, condensed)))


def _faults(case: Case, sensors: list[Sensor]) -> list[dict[str, Any]]:
    """The faults of the inputs, and of these sensors."""
    names = {sensor.name for sensor in sensors}
    return [to_mapping(fault) for fault in case.faults if fault.input or fault.sensor in names]


def _felt(case: Case, sensors: list[Sensor]) -> dict[str, Any]:
    """[actual] without the keys of other sensors than these."""
    own = tuple(f"sensor.{sensor.name}." for sensor in sensors)
    of_any = tuple(f"sensor.{sensor.name}." for sensor in case.sensors)
    return {
        key: value
        for key, value in case.actual.items()
        if key.startswith(own) or not key.startswith(of_any)
    }


def _mesh_digest(mesh: Mesh) -> str:
    arrays = [mesh.points, mesh.triangles, mesh.solid, mesh.boundary, *mesh.parts.values()]
    arrays += [piece.nodes for piece in mesh.front]
    arrays += mesh.regions.values()
    hashes = [hashlib.sha256(np.ascontiguousarray(array).data).hexdigest() for array in arrays]
    return digest(hashes, list(mesh.parts))
