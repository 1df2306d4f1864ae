"""The data behind the report's time slider, made small enough to share.

A fine mesh is thinned, each run is stored as its difference from the reference, and each field
over time as the few products of a function of time and a function of space that describe it.
"""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps

from stefanfast._arrays import Floats, Indices
from stefanfast._mesh import Mesh
from stefanfast._mesh.mesh import OUTSIDE
from stefanfast._records import Frames, mesh_at
from stefanfast._report import geometry
from stefanfast._report.common_mesh import along_common_front, on_common_mesh
from stefanfast._report.gaps import deviation_along, placed_in_frame
from stefanfast._report.style import line_styles
from stefanfast._store.fingerprints import REFERENCE, run_names
from stefanfast._store.scales import scales_of
from stefanfast._store.study import Study

_MOST_VERTICES = 5000
_MOST_TERMS = 40
# The error of a packed field, over its largest value: less than a step of the colour scale.
_TOLERANCE = 2e-3


def viewer_data(study: Study) -> dict[str, Any] | None:
    """What viewer.js draws, or None if no field was kept."""
    if REFERENCE not in study.runs or not len(study.runs[REFERENCE].frames.t):
        return None
    mesh = study.mesh
    frames = {name: run.frames for name, run in study.runs.items()}
    if not mesh.front or any(run.link is not None for run in study.runs.values()):
        mesh, frames = on_common_mesh(study)
    scales = scales_of(study.case)
    length = scales.length
    reference = frames[REFERENCE]
    edges, _, beyond = mesh.skeleton
    kept, triangles = thin(mesh)
    front = geometry.front_nodes(mesh)
    origin = mesh.points.min(axis=0)
    styles = line_styles(run_names(study.case))
    melting = study.case.material.melting_temperature
    return {
        "t": scales.time(reference.t).tolist(),
        "clock": [f"t = {scales.time.text(t, 4)}" for t in reference.t],
        "middle": geometry.middle_frame(study.runs[REFERENCE], study.mesh),
        "labels": {
            "temperature": scales.temperature.label("temperature"),
            "difference": scales.degrees.label("temperature difference"),
            "along": length.label("length along the front"),
            "distance": length.label("distance from the reference front"),
        },
        "melting": melting,
        "range": _temperature_range(study),
        "axes": geometry.axis_labels(study.case),
        "origin": length(origin).tolist(),
        "size": length(np.ptp(mesh.points, axis=0)).tolist(),
        "aspect": geometry.drawn_aspect(mesh),
        "triangles": _encode(triangles, "<u4"),
        "start": _encode(length(mesh.points[kept] - origin), "<f4"),
        "front": np.searchsorted(kept, front).tolist(),
        "paths": [path.tolist() for path in geometry.front_paths(mesh)],
        "walls": length(mesh.points[edges[beyond != OUTSIDE]]).tolist(),
        "motion": pack(length(reference.points[:, kept] - mesh.points[kept])),
        "temperature": pack(reference.temperature[:, kept] - melting),
        "palette": _encode(colormaps["RdBu_r"](np.linspace(0.04, 0.96, 255), bytes=True), "u1"),
        "runs": [
            {"name": name, "colour": styles[name]["color"]}
            | _differences(study, name, mesh, frames, kept)
            for name, run_frames in frames.items()
            if len(run_frames.t)
        ],
    }


def _temperature_range(study: Study) -> list[float]:
    """How far below and above the melting point the colours reach, at all times and in all runs."""
    melting = study.case.material.melting_temperature
    fields = [run.frames.temperature for run in study.runs.values()]
    below = melting - min(field.min(initial=melting) for field in fields)
    above = max(field.max(initial=melting) for field in fields) - melting
    # A phase that rests at the melting point must not have its rounding errors coloured.
    return [float(max(side, 0.02 * (below + above))) or 1.0 for side in (below, above)]


def _differences(
    study: Study, name: str, mesh: Mesh, frames: Mapping[str, Frames], kept: Indices
) -> dict[str, Any]:
    """A run less the reference. `frames` are those of all runs on the mesh that is drawn."""
    run = frames[name]
    reference = frames[REFERENCE]
    length = scales_of(study.case).length
    # A run that `time.until` ends has a last frame at a time of its own.
    count = int(np.isin(run.t, reference.t).sum())
    meshes = [mesh_at(study.runs[name], frame, study.mesh, frame=True) for frame in range(count)]
    distances = np.zeros((count, len(geometry.front_nodes(mesh))))
    for frame in range(count if name != REFERENCE else 0):
        placed = (
            placed_in_frame(study.runs[each], frame, study.mesh) for each in (name, REFERENCE)
        )
        carrier, deviation = deviation_along(*placed)
        is_common = mesh is not study.mesh
        values = along_common_front(carrier, deviation) if is_common else deviation
        distances[frame, : len(values)] = values
    return {
        "frames": count,
        "pieces": [len(mesh.front) for mesh in meshes],
        "motion": pack(length(run.points[:count, kept] - reference.points[:count, kept])),
        "temperature": pack(run.temperature[:count, kept] - reference.temperature[:count, kept]),
        "distance": pack(length(distances), _TOLERANCE / 20),
    }


def pack(field: Floats, tolerance: float = _TOLERANCE) -> dict[str, Any]:
    """A field with a row for each frame as ``peak * weights @ modes``, the modes in 16 bits."""
    rest = field.reshape(len(field), -1)
    peak = float(np.abs(rest).max())
    rest = rest / (peak or 1)
    weights = []
    modes = []
    for direction in np.linalg.eigh(rest @ rest.T).eigenvectors.T[::-1][:_MOST_TERMS]:
        if np.abs(rest).max() <= tolerance:
            break
        mode = direction @ rest
        unit = np.abs(mode).max() / np.iinfo(np.int16).max
        weights.append(direction * unit)
        modes.append(np.round(mode / unit))
        rest -= np.outer(direction, mode)
    return {
        "peak": peak,
        "terms": len(modes),
        "length": rest.shape[1],
        "weights": _encode(np.transpose(weights), "<f4"),
        "modes": _encode(modes, "<i2"),
    }


def thin(mesh: Mesh) -> tuple[Indices, Indices]:
    """The vertices to draw, ascending, and triangles of them.

    The vertices in each cell of a grid are merged, phase by phase. The front and the outline stay.
    """
    count = len(mesh.points)
    if count <= _MOST_VERTICES:
        return np.arange(count), mesh.triangles
    cell = np.sqrt(geometry.nodal_areas(mesh).sum() / _MOST_VERTICES)
    group = np.zeros(count, dtype=int)
    group[mesh.triangles[mesh.solid]] = -1
    fixed = np.concatenate([mesh.skeleton[0].ravel(), geometry.front_nodes(mesh)])
    group[fixed] = 1 + fixed
    keys = np.column_stack([mesh.points // cell, group])
    _, leaders, membership = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    kept = np.sort(leaders)
    triangles = np.searchsorted(kept, leaders[membership.ravel()])[mesh.triangles]
    return kept, triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def _encode(array: Any, dtype: str) -> str:
    return base64.b64encode(np.asarray(array).astype(dtype).tobytes()).decode("ascii")
