"""The files for other programs: histories, samples, estimates, gains and fields for ParaView."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._mesh import Mesh
from stefanfast._records import COLUMNS, Frames, Gains, Trajectory, mesh_at
from stefanfast._sampled import Estimate, Samples
from stefanfast._store.text import write_csv


def write_history(run: Trajectory, path: Path) -> None:
    columns = {
        "t": run.t,
        "step": run.step,
        "interface": run.interface,
        "solid_area": run.solid_area,
        "deviation": run.deviation,
        "bend": run.bend,
    }
    for index, name in enumerate(run.input_names):
        columns[f"input.{name}"] = run.input[:, index]
        columns[f"feedback.{name}"] = run.feedback[:, index]
    if not np.isnan(run.enthalpy).all():  # Older files have none of these.
        columns |= {name: getattr(run, name) for name in COLUMNS}
    if run.fastest is not None:
        columns["fastest"] = run.fastest
    columns |= {f"power.{name}": values for name, values in run.power.items()}
    _write_columns(columns, path)


def write_heat_flows(run: Trajectory, path: Path) -> None:
    _write_columns({"t": run.frames.t} | run.heat_flows, path)


def write_samples(samples: Samples, path: Path) -> None:
    inputs = zip(samples.input_names, samples.input.T, strict=True)
    readings = zip(samples.sensor_names, samples.readings.T, strict=True)
    columns = {"t": samples.t} | {f"input.{name}": values for name, values in inputs}
    _write_columns(columns | {f"sensor.{name}": values for name, values in readings}, path)


def was_watched(estimate: Estimate) -> bool:
    """Over a run a watch has some doubt, however little. The filters of old designs had none."""
    return bool(estimate.doubt.any())


def write_estimate(estimate: Estimate, path: Path, watched: bool = True) -> None:
    columns = {
        "t": estimate.t,
        "interface": estimate.interface,
        "solid_area": estimate.solid_area,
        "spread": estimate.spread,
    }
    columns |= {f"unknown.{key}": values for key, values in estimate.unknown.items()}
    if estimate.error is not None:
        columns["error"] = estimate.error
    columns |= {f"spread.{key}": values for key, values in estimate.unknown_spread.items()}
    if watched:
        doubts = zip(estimate.sensor_names, estimate.doubt.T, strict=True)
        columns |= {f"doubt.{name}": values for name, values in doubts}
    _write_columns(columns, path)


def _write_columns(columns: Mapping[str, Floats], path: Path) -> None:
    write_csv(path, list(columns), np.column_stack(list(columns.values())).tolist())


def write_gains(gains: Gains, mesh: Mesh, path: Path) -> None:
    """The gains on each later mesh have its number behind their keys, as in K_1."""
    arrays: dict[str, Any] = {}
    for index, own in enumerate((gains, *gains.later)):
        link = {
            "t": own.t,
            "K": own.K,
            "nodes": own.nodes,
            "kinds": np.array(own.kinds, dtype=str),
            "points": own.places if index else mesh.points[own.nodes],
            "directions": own.directions,
        }
        link |= {} if own.K_heaters is None else {"K_heaters": own.K_heaters}
        arrays |= {f"{key}_{index}" if index else key: values for key, values in link.items()}
    with path.open("wb") as file:
        np.savez_compressed(
            file,
            # A reader of format 1 would miss the heaters and the later meshes.
            format=2 if gains.later or gains.K_heaters is not None else 1,
            input_names=np.array(gains.input_names, dtype=str),
            weight=gains.weight,
            **arrays,
        )


def frame_name(index: int) -> str:
    """Where a frame lies, seen from its fields.pvd."""
    return f"fields/{index:04d}.vtu"


def write_frame(run: Trajectory, index: int, first: Mesh, path: Path) -> None:
    import meshio

    frames, mesh = run.frames, mesh_at(run, index, first, frame=True)
    cells = {"solid": [mesh.solid.astype(np.uint8)]}
    at_points = {"temperature": frames.temperature[index, : len(mesh.points)]}
    if frames.velocity is not None:
        at_points["velocity"] = np.pad(frames.velocity[index, : len(mesh.points)], ((0, 0), (0, 1)))
    grid = meshio.Mesh(
        np.pad(frames.points[index, : len(mesh.points)], ((0, 0), (0, 1))),
        [("triangle", mesh.triangles.astype(np.int32))],
        point_data=at_points,
        cell_data=cells | ({"region": [mesh.labels.astype(np.int32)]} if mesh.regions else {}),
    )
    meshio.vtu.write(path, grid)


def write_collection(frames: Frames, path: Path) -> None:
    """The .pvd file that makes a time series of the frames."""
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for index, t in enumerate(frames.t.tolist()):
        ElementTree.SubElement(collection, "DataSet", timestep=repr(t), file=frame_name(index))
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
