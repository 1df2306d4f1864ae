"""The files for other programs: histories, gains and fields for ParaView."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from stefanfast._mesh import Mesh
from stefanfast._records import Frames, Gains, Trajectory
from stefanfast._store.text import write_csv

GAINS_FORMAT = 1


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
    write_csv(path, list(columns), np.column_stack(list(columns.values())).tolist())


def write_gains(gains: Gains, mesh: Mesh, path: Path) -> None:
    with path.open("wb") as file:
        np.savez(
            file,
            format=GAINS_FORMAT,
            t=gains.t,
            K=gains.K,
            input_names=np.array(gains.input_names, dtype=str),
            nodes=gains.nodes,
            kinds=np.array(gains.kinds, dtype=str),
            points=mesh.points[gains.nodes],
            directions=gains.directions,
            weight=gains.weight,
        )


def frame_name(index: int) -> str:
    """Where a frame lies, seen from its fields.pvd."""
    return f"fields/{index:04d}.vtu"


def write_frame(frames: Frames, index: int, mesh: Mesh, path: Path) -> None:
    import meshio

    grid = meshio.Mesh(
        np.pad(frames.points[index], ((0, 0), (0, 1))),
        [("triangle", mesh.triangles.astype(np.int32))],
        point_data={"temperature": frames.temperature[index]},
        cell_data={"solid": [mesh.solid.astype(np.uint8)]},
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
