"""Each record as a group of an HDF5 file.

The names in the file are a promise to those who read it. They are spelt out here, so that renaming
an attribute cannot change them.
"""

import json
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from scipy.sparse import csr_array

from stefanfast._case import Case
from stefanfast._mesh import Mesh
from stefanfast._records import (
    COLUMNS,
    Frames,
    Gains,
    Link,
    Reference,
    Trajectory,
    factorisations_of,
    links_of,
    meshes_of,
    method_of,
    outputs_of,
    sensor_feedback_of,
    spline_of,
)
from stefanfast._store import sensor_groups
from stefanfast._store.fingerprints import REFERENCE
from stefanfast._store.hdf5 import (
    get_array,
    get_table,
    get_texts,
    put,
    put_fields,
    put_series,
    texts,
)
from stefanfast._store.limit_groups import get_limits, put_limits
from stefanfast._store.mesh_group import get_mesh, put_mesh

# A run's arrays with one number for each time.
_HISTORIES = ("t", "step", "interface", "solid_area", "deviation", "bend")


def put_run(file: h5py.File, run: Trajectory, fingerprint: str) -> None:
    group = file.create_group(f"runs/{run.name}")
    group.attrs.update(seconds=run.seconds, fingerprint=fingerprint)
    if run.cost is not None:
        group.attrs["cost"] = run.cost
    put_fields(group, run, *_HISTORIES, "input_names", "input", "feedback", "disturbance")
    put_fields(group, run, "warnings", "actual", "statistics", "link", *COLUMNS, "fastest")
    group["factorisations"] = json.dumps(factorisations_of(run))
    _put_columns(group, "power", run.power)
    _put_columns(group, "heat_flows", run.heat_flows)
    put_series(group, front=np.nan_to_num(run.front))
    put_limits(group, run.limits)
    if run.samples is not None:
        sensor_groups.put_samples(group.create_group("samples"), run.samples)
    if run.estimate is not None:
        sensor_groups.put_estimate(group.create_group("estimate"), run.estimate)
    put_fields(group.create_group("frames"), run.frames, "t", "link")
    put_series(group["frames"], points=run.frames.points, temperature=run.frames.temperature)
    if run.frames.velocity is not None:
        put_series(group["frames"], velocity=run.frames.velocity, stream=run.frames.stream)
    if run.ended is not None:
        group.attrs["ended"] = run.ended
    for index, mesh in enumerate(meshes_of(run)):
        put_mesh(group, mesh, f"meshes/{index}")


def get_run(file: h5py.File, name: str) -> Trajectory:
    group = file[f"runs/{name}"]
    t = get_array(group, "t", None)
    input_names = get_texts(group, "input_names")
    frame_times = get_array(group, "frames/t", None)
    run = Trajectory(
        name=name,
        **{key: get_array(group, key, len(t)) for key in _HISTORIES},
        input_names=input_names,
        input=get_array(group, "input", len(t), len(input_names)),
        feedback=get_array(group, "feedback", len(t), len(input_names)),
        disturbance=get_array(group, "disturbance", len(t), None),
        front=get_array(group, "front", len(t), None, 2),
        frames=Frames(
            t=frame_times,
            points=get_array(group, "frames/points", len(frame_times), None, 2),
            temperature=get_array(group, "frames/temperature", len(frame_times), None),
            velocity=_array_if_any(group, "frames/velocity", len(frame_times), None, 2),
            stream=_array_if_any(group, "frames/stream", len(frame_times), None),
        ),
        cost=float(group.attrs["cost"]) if "cost" in group.attrs else None,
        warnings=get_texts(group, "warnings"),
        seconds=float(group.attrs["seconds"]),
        actual=_table_if_any(group, "actual"),
        heat_flows=_columns_if_any(group, "heat_flows", len(frame_times)),
        statistics=_table_if_any(group, "statistics"),
        samples=sensor_groups.get_samples(group["samples"]) if "samples" in group else None,
        estimate=sensor_groups.get_estimate(group["estimate"]) if "estimate" in group else None,
        ended=float(group.attrs["ended"]) if "ended" in group.attrs else None,
        power=_columns_if_any(group, "power", len(t)),
        _factorisations=_table_if_any(group, "factorisations"),
        **{key: _history_if_any(group, key, len(t)) for key in COLUMNS},
        fastest=_array_if_any(group, "fastest", len(t)),
        limits=get_limits(group, len(t)),
    )
    return _with_meshes(group, run) if "link" in group else run


def _history_if_any(group: h5py.Group, name: str, rows: int) -> Any:
    return get_array(group, name, rows, finite=False) if name in group else np.full(rows, np.nan)


def _put_columns(group: h5py.Group, name: str, columns: dict[str, Any]) -> None:
    if columns:
        put(group, **{f"{name}_names": texts(columns), name: np.column_stack([*columns.values()])})


def _columns_if_any(group: h5py.Group, name: str, rows: int) -> dict[str, Any]:
    if name not in group:
        return {}
    names = get_texts(group, f"{name}_names")
    return dict(zip(names, get_array(group, name, rows, len(names)).T, strict=True))


def _array_if_any(group: h5py.Group, name: str, *shape: int | None) -> Any:
    return get_array(group, name, *shape) if name in group else None


def _table_if_any(group: h5py.Group, name: str) -> dict[str, Any]:
    return get_table(group, name) if name in group else {}


def _with_meshes(group: h5py.Group, run: Trajectory) -> Trajectory:
    meshes = tuple(get_mesh(group, f"meshes/{index}") for index in range(len(group["meshes"])))
    link = get_array(group, "link", len(run.t))
    frames = replace(run.frames, link=get_array(group, "frames/link", len(run.frames.t)))
    run.front[np.array([not mesh.front for mesh in meshes])[link]] = np.nan
    return replace(run, link=link, frames=frames, _meshes=meshes)


def put_plan(file: h5py.File, reference: Reference) -> None:
    """What a reference holds beside its run, its case and its mesh."""
    group = file.create_group("plan")
    group["knots"], group["coefficients"] = spline_of(reference)
    for index, link in enumerate(links_of(reference)):
        name = _states_name(index)
        put_series(group, **{name: link.states})
        group[name].attrs["fields"] = json.dumps(link.fields)


def _states_name(index: int) -> str:
    return f"later/{index}" if index else "states"


def _get_fields(states: h5py.Dataset, case: Case, mesh: Mesh) -> dict[str, int]:
    """Those of a file that does not name them are fixed by the case and the mesh."""
    if "fields" in states.attrs:
        return dict(json.loads(states.attrs["fields"]))
    return {
        "temperature": len(mesh.points),
        "displacement": sum(len(piece.nodes) for piece in mesh.front),
        "heater": sum(heater.lag > 0 for heater in case.inputs),
    }


def get_reference(file: h5py.File, case: Case, mesh: Mesh) -> Reference:
    trajectory = get_run(file, REFERENCE)
    later = [replace(other, drawn=mesh.drawn or mesh) for other in meshes_of(trajectory)[1:]]
    numbers = np.zeros(len(trajectory.t)) if trajectory.link is None else trajectory.link
    links = []
    for index, link_mesh in enumerate([mesh, *later]):
        rows = np.flatnonzero(numbers == index)
        t = trajectory.t[max(rows[0] - 1, 0) : rows[-1] + 1]
        name = f"plan/{_states_name(index)}"
        fields = _get_fields(file[name], case, link_mesh)
        states = get_array(file, name, len(t), sum(fields.values()))
        links.append(Link(link_mesh, t, states, fields))
    return Reference(
        case=case,
        trajectory=trajectory,
        _links=tuple(links),
        _knots=get_array(file, "plan/knots"),
        _coefficients=get_array(file, "plan/coefficients"),
    )


def put_gains(file: h5py.File, gains: Gains, fingerprint: str) -> None:
    group = file.create_group(f"gains/{gains.name}")
    group.attrs.update(weight=gains.weight, seconds=gains.seconds, fingerprint=fingerprint)
    group.attrs["method"] = method_of(gains)
    group["factorisations"] = json.dumps(factorisations_of(gains))
    _put_link_gains(group, gains)
    for index, later in enumerate(gains.later, start=1):
        _put_link_gains(group.create_group(f"later/{index}"), later)


def _put_link_gains(group: h5py.Group, gains: Gains) -> None:
    put_fields(
        group, gains, "t", "input_names", "nodes", "directions", "places", "K_heaters", "warnings"
    )
    group["displacement"] = np.array(gains.kinds) == "displacement"
    names, group["kind"] = np.unique(gains.kinds, return_inverse=True)
    group["kind"].attrs["names"] = json.dumps(names.tolist())
    put_series(group, K=gains.K)
    if gains.time_error is not None:
        group.attrs["time_error"] = gains.time_error
    feedback = sensor_feedback_of(gains)
    if feedback is not None:
        sensor_groups.put_sensor_feedback(group, feedback)
    C = outputs_of(gains)
    put(group.create_group("C"), data=C.data, indices=C.indices, indptr=C.indptr, shape=C.shape)


def get_gains(file: h5py.File, name: str) -> Gains:
    group = file[f"gains/{name}"]
    groups = [group, *(group[f"later/{i + 1}"] for i in range(len(group.get("later", ()))))]
    first, *later = (_get_link_gains(link, name, float(group.attrs["weight"])) for link in groups)
    return replace(
        first,
        later=tuple(later),
        seconds=float(group.attrs["seconds"]),
        _method=str(group.attrs.get("method", "")),
        _factorisations=_table_if_any(group, "factorisations"),
    )


def _get_link_gains(group: h5py.Group, name: str, weight: float) -> Gains:
    t = get_array(group, "t", None)
    input_names = get_texts(group, "input_names")
    nodes = get_array(group, "nodes", None)
    C = csr_array(
        tuple(get_array(group, f"C/{part}", None) for part in ("data", "indices", "indptr")),
        shape=tuple(get_array(group, "C/shape", 2)),
    )
    C.check_format()
    return Gains(
        name=name,
        t=t,
        K=get_array(group, "K", len(t), len(input_names), len(nodes)),
        input_names=input_names,
        nodes=nodes,
        kinds=_get_kinds(group, len(nodes)),
        directions=get_array(group, "directions", len(nodes), 2),
        time_error=float(group.attrs["time_error"]) if "time_error" in group.attrs else None,
        K_heaters=get_array(group, "K_heaters", len(t), len(input_names), None)
        if "K_heaters" in group
        else None,
        warnings=get_texts(group, "warnings") if "warnings" in group else (),
        _sensor_feedback=sensor_groups.get_sensor_feedback(group) if "law" in group else None,
        weight=weight,
        seconds=0.0,
        places=get_array(group, "places", len(nodes), 2) if "places" in group else None,
        _outputs=C,
    )


def _get_kinds(group: h5py.Group, count: int) -> tuple[str, ...]:
    if "kind" in group:
        names = json.loads(group["kind"].attrs["names"])
        return tuple(names[number] for number in get_array(group, "kind", count))
    moves = get_array(group, "displacement", count)
    return tuple(np.where(moves, "displacement", "temperature").tolist())


def get_fingerprints(file: h5py.File, kind: str) -> dict[str, str]:
    """The fingerprints of the "runs" or the "gains" in a file, by name."""
    return {name: group.attrs["fingerprint"] for name, group in file.get(kind, {}).items()}
