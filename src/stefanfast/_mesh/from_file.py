"""The mesh in a user's file: from the file to a drawing, to a domain, to two phases."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from stefanfast._case import Case
from stefanfast._case.table import CaseError
from stefanfast._mesh.domain import make_domain
from stefanfast._mesh.drawing import Drawing
from stefanfast._mesh.mesh import Mesh
from stefanfast._mesh.topology import MeshError, place
from stefanfast._mesh.two_phase import two_phase_mesh

# Of an edge's length: two files may round the same node differently.
_SAME_NODE = 0.01


def read_mesh(case: Case) -> Mesh:
    """Read and check the case's mesh file. Places in messages are in the file's coordinates."""
    assert case.mesh.file is not None and case.mesh.scale is not None
    drawing = _drawing(case)
    try:
        domain = make_domain(drawing, case.mesh)
        mesh = two_phase_mesh(domain, case)
    except (MeshError, CaseError) as error:
        # What had to be guessed may be the cause.
        cause = ". ".join([str(error).rstrip("."), *drawing.warnings])
        if isinstance(error, CaseError):
            raise CaseError(cause if drawing.warnings else str(error), *error.key) from None
        raise CaseError(f"{case.mesh.file}: {cause}", "mesh", "file") from None
    sources = {"regions": drawing.region_source, "parts": drawing.part_source}
    return replace(
        mesh,
        points=mesh.points * case.mesh.scale,
        warnings=drawing.warnings,
        origin=tuple(f"{what} from {source}" for what, source in sources.items() if source),
    )


def _drawing(case: Case) -> Drawing:
    drawing = _read(case, "file")
    if case.mesh.parts_file is None:
        return drawing
    try:
        return _with_curves(drawing, _read(case, "parts_file"), Path(case.mesh.parts_file).name)
    except MeshError as error:
        raise CaseError(f"{case.mesh.parts_file}: {error}", "mesh", "parts_file") from None


def _read(case: Case, key: str) -> Drawing:
    from stefanfast._mesh.formats import read_drawing

    path = Path(getattr(case.mesh, key))
    try:
        drawing = read_drawing(path, case.mesh.array or ())
    except MeshError as error:
        raise CaseError(f"{path}: {error}", "mesh", key) from None
    return replace(drawing, warnings=tuple(f"{path} {warning}" for warning in drawing.warnings))


def _with_curves(drawing: Drawing, other: Drawing, name: str) -> Drawing:
    """Replace the drawing's curves by those of another, whose nodes are matched by their places."""
    curves = [group for group in other.groups if group.corners.shape[1] == 2]
    if not curves:
        raise MeshError("has no line elements with a name or a number")
    used = np.unique(drawing.triangles)
    if not (len(used) and np.isfinite(drawing.points[used]).all()):
        return drawing  # Its own error is told next.
    tree = KDTree(drawing.points[used, :2])
    groups = [group for group in drawing.groups if group.corners.shape[1] == 3]
    for curve in curves:
        ends = other.points[curve.corners, :2]
        if not np.isfinite(ends).all():
            raise MeshError("has a node whose coordinates are not finite numbers")
        distances, nodes = tree.query(ends)
        lengths = np.linalg.norm(np.diff(ends, axis=1), axis=2)
        for stray in ends[distances > _SAME_NODE * lengths]:
            raise MeshError(f"belongs to another mesh: mesh.file has no node at {place(stray)}")
        groups.append(replace(curve, corners=used[nodes]))
    return replace(
        drawing,
        groups=tuple(groups),
        part_source=f"{other.part_source} in {name}",
        warnings=drawing.warnings + other.warnings,
    )
