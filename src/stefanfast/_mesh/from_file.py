"""The mesh in a user's file: from the file to a drawing, to a domain, to two phases."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy

from stefanfast._case import Case
from stefanfast._case.checks import named_parts
from stefanfast._case.names import find, shown
from stefanfast._case.table import CaseError
from stefanfast._mesh.domain import ROUNDING, make_domain
from stefanfast._mesh.drawing import Drawing
from stefanfast._mesh.mesh import Mesh
from stefanfast._mesh.plane import edge_lengths
from stefanfast._mesh.topology import MeshError, place
from stefanfast._mesh.two_phase import two_phase_mesh

# Of an edge's length: two files may round the same node differently.
_SAME_NODE = 0.01


def read_mesh(case: Case) -> Mesh:
    """Read and check the case's mesh file. Places in messages are in the file's coordinates."""
    drawing = _read(case, "file")
    in_x_z = _lies_in_x_z(drawing)
    axes = [0, 2, 1] if in_x_z else [0, 1, 2]
    drawing = replace(drawing, points=drawing.points[:, axes])
    if case.mesh.parts_file is not None:
        drawing = _with_curves(drawing, case, axes)
    _check_readable(drawing, case)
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
    origin = [f"{what} from {source}" for what, source in sources.items() if source]
    if in_x_z:
        origin.append("y from the file's z, since the mesh lies in the x-z plane")
    warnings = list(drawing.warnings)
    # A case need not be in metres, and a file may state a unit that it was not drawn in.
    if drawing.unit != 1 and case.mesh.scale is None:
        warnings.append(
            f"{case.mesh.file} is in units of {drawing.unit:g} m, and was turned into metres. Set "
            f"mesh.scale = {drawing.unit:g} to confirm that, or 1 to keep the file's numbers"
        )
    points = mesh.points * (case.mesh.scale or drawing.unit)
    return replace(mesh, points=points, warnings=tuple(warnings), origin=tuple(origin))


def _lies_in_x_z(drawing: Drawing) -> bool:
    """Nastran's axisymmetric elements do, and so may a mesh in any other format."""
    points = drawing.points[drawing.triangles.ravel()]
    if not (len(points) and np.isfinite(points).all()):
        return False  # Its error is told later.
    _, depth, height = np.ptp(points, axis=0)
    return bool(depth < ROUNDING * height)


def _check_readable(drawing: Drawing, case: Case) -> None:
    drawn = [part.name for part in case.parts]
    for key, name in named_parts(case):
        known = find(name, drawing.unreadable)
        if known and not find(name, drawn):
            cause = f"{case.mesh.parts_file or case.mesh.file}: {drawing.unreadable[known]}"
            raise CaseError(f"the surface {shown(name)} cannot be read from {cause}", *key)


def _read(case: Case, key: str) -> Drawing:
    from stefanfast._mesh.formats import read_drawing

    path = Path(getattr(case.mesh, key))
    try:
        drawing = read_drawing(path, case.mesh.array or ())
    except MeshError as error:
        raise CaseError(f"{path}: {error}", "mesh", key) from None
    return replace(drawing, warnings=tuple(f"{path} {warning}" for warning in drawing.warnings))


def _with_curves(drawing: Drawing, case: Case, axes: list[int]) -> Drawing:
    """Replace the drawing's curves by those of mesh.parts_file, matching nodes by their places."""

    def error(cause: str) -> CaseError:
        return CaseError(f"{case.mesh.parts_file}: {cause}", "mesh", "parts_file")

    other = _read(case, "parts_file")
    curves = [group for group in other.groups if group.corners.shape[1] == 2]
    if not curves:
        raise error("has no line elements with a name or a number")
    used = np.unique(drawing.triangles)
    if not (len(used) and np.isfinite(drawing.points[used]).all()):
        return drawing  # Its own error is told next.
    tree = scipy.spatial.KDTree(drawing.points[used, :2])
    groups = [group for group in drawing.groups if group.corners.shape[1] == 3]
    for curve in curves:
        ends = other.points[curve.corners][..., axes[:2]]
        if not np.isfinite(ends).all():
            raise error("has a node whose coordinates are not finite numbers")
        distances, nodes = tree.query(ends)
        for stray in ends[distances > _SAME_NODE * edge_lengths(ends)[:, None]]:
            raise error(f"belongs to another mesh: mesh.file has no node at {place(stray)}")
        groups.append(replace(curve, corners=used[nodes]))
    return replace(
        drawing,
        groups=tuple(groups),
        part_source=f"{other.part_source} in {Path(str(case.mesh.parts_file)).name}",
        warnings=drawing.warnings + other.warnings,
        unreadable=other.unreadable,
    )
