"""The mesh in a user's file."""

import io
import threading
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np

from stefanfast._arrays import Floats, Indices, Mask
from stefanfast._case import Case, limits
from stefanfast._case.checks import named_parts
from stefanfast._case.names import find, shown, suggest
from stefanfast._case.table import Fault
from stefanfast._case.text import read_bytes
from stefanfast._mesh.drawing import Drawing
from stefanfast._mesh.mesh import Mesh
from stefanfast._mesh.soundness import check_soundness
from stefanfast._mesh.topology import (
    MeshFault,
    counter_clockwise,
    edge_codes,
    find_front,
    outer_boundary,
    place,
)

# Of the mesh's size: what rounding to single precision may leave of a zero.
_ROUNDING = 1e-6
# Silencing meshio swaps the streams of the whole process, which two threads must not do at once.
_LOCK = threading.Lock()


def read_mesh(case: Case) -> Mesh:
    """Read and check the case's mesh file. Places in messages are in the file's coordinates."""
    assert case.mesh.file is not None and case.mesh.scale is not None
    path = Path(case.mesh.file)
    try:
        drawing = _read(path)
        triangles, solid = _phases(drawing, case)
        used, triangles = np.unique(triangles, return_inverse=True)
        points = _in_plane(drawing.points[used], case.mesh.axisymmetric)
        triangles = counter_clockwise(points, triangles.reshape(-1, 3))
        boundary = outer_boundary(points, triangles)
        parts = _parts(drawing, used[boundary], case)
        front = find_front(points, triangles, solid)
        check_soundness(Mesh(points, triangles, solid, boundary, parts, front, "file"))
    except MeshFault as fault:
        raise Fault(f"{path}: {fault}", "mesh", "file") from None
    return Mesh(points * case.mesh.scale, triangles, solid, boundary, parts, front, "file")


def _read(path: Path) -> Drawing:
    from stefanfast._mesh.msh_format import is_msh, read_msh
    from stefanfast._mesh.other_formats import read_other

    try:
        content = read_bytes(path, limits.MESH_BYTES)
    except ValueError as error:
        raise MeshFault(str(error)) from None
    chatter = io.StringIO()
    try:
        with (
            _LOCK,
            redirect_stdout(chatter),
            redirect_stderr(chatter),
            warnings.catch_warnings(action="ignore"),
        ):
            return read_msh(content) if is_msh(content) else read_other(path, content)
    except MeshFault:
        raise
    except ImportError as error:
        raise MeshFault(f"this format needs another package: pip install {error.name}") from None
    except Exception as error:  # meshio meets a damaged file with any kind of exception.
        detail = shown(str(error) or type(error).__name__, 120)
        raise MeshFault(
            f"is damaged, truncated or in a form that cannot be read ({detail})"
        ) from None


def _phases(drawing: Drawing, case: Case) -> tuple[Indices, Mask]:
    """Return each triangle once, though the file may repeat it, and whether it is solid."""
    regions = drawing.labelled(corners=3)
    solid, liquid = (_region(regions, case, phase) for phase in ("solid", "liquid"))
    listed = np.concatenate([drawing.triangles, solid, liquid])
    _, first, identity = np.unique(np.sort(listed), axis=0, return_index=True, return_inverse=True)
    kept = np.sort(first)
    own, of_solid, of_liquid = np.split(identity.ravel(), [len(drawing.triangles), -len(liquid)])
    is_solid, is_liquid = np.isin(own[kept], of_solid), np.isin(own[kept], of_liquid)
    for wrong, cause in (
        (is_solid & is_liquid, "both in the solid and in the liquid"),
        (~is_solid & ~is_liquid, "neither in the solid nor in the liquid, the only two regions"),
    ):
        if wrong.any():
            centre = drawing.points[listed[kept[wrong.argmax()]]].mean(axis=0)
            raise MeshFault(
                f"{wrong.sum()} triangle(s) are {cause}; the first is at {place(centre)}"
            )
    return listed[kept], is_solid


def _region(regions: dict[str, Indices], case: Case, phase: str) -> Indices:
    if not regions:
        raise MeshFault(
            "carries no regions, neither named nor numbered. In Gmsh, put the solid and the "
            "liquid in a Physical Surface each"
        )
    name = getattr(case.mesh, phase)
    if (known := find(name, regions)) is None:
        cause = f"the mesh has no region {shown(name)}. {suggest(name, regions, 'regions')}"
        raise Fault(cause, "mesh", phase)
    return regions[known]


def _in_plane(points: Floats, axisymmetric: bool) -> Floats:
    points = points.astype(float)
    if points.shape[1] < 2 or not (np.abs(points) < 1e100).all():
        raise MeshFault("has a node whose coordinates are not finite numbers")
    noise = _ROUNDING * np.ptp(points, axis=0).max()
    if points.shape[1] > 2 and np.ptp(z := points[:, 2]) > noise + _ROUNDING * np.abs(z).max():
        raise MeshFault(
            f"is a surface in 3D: z runs from {z.min():g} to {z.max():g}, at "
            f"{place(points[z.argmax()])}. Draw it in the x-y plane, at one z"
        )
    if axisymmetric:
        if points[:, 0].min() < -noise:
            raise MeshFault(
                f"reaches x < 0 at {place(points[points[:, 0].argmin()])}, but with "
                "mesh.axisymmetric x is the radius: draw only the half with x >= 0"
            )
        points[points[:, 0] < noise, 0] = 0.0
    return np.ascontiguousarray(points[:, :2])


def _parts(drawing: Drawing, boundary: Indices, case: Case) -> dict[str, Indices]:
    """Return the rows of the boundary, given in the file's own node numbers, under each label."""
    codes = edge_codes(np.sort(boundary))
    curves = drawing.labelled(corners=2)
    members = {name: np.isin(codes, edge_codes(np.sort(edges))) for name, edges in curves.items()}
    # Some formats mark a wall by its nodes alone. A region's nodes are no wall.
    taken = {*curves, *drawing.labelled(corners=3)}
    for name, nodes in drawing.labelled(corners=1).items():
        if name not in taken:
            members[name] = np.isin(boundary[:, 0], nodes) & np.isin(boundary[:, 1], nodes)
    parts: dict[str, Indices] = {
        name: np.flatnonzero(member) for name, member in members.items() if member.any()
    }
    for key, name in named_parts(case):
        if find(name, parts) is None and find(name, curves) is not None:
            known = suggest("", parts, "parts of the boundary")
            raise Fault(f"{shown(name)} is not on the outer boundary. {known}", *key)
    return parts
