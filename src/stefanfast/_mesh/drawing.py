"""What a mesh file holds, in one shape for every format."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import limits
from stefanfast._mesh.topology import MeshFault, place

# Elements of any order list their corners first.
_CORNERS = {"vertex": 1, "line": 2, "triangle": 3}


@dataclass(frozen=True, eq=False)
class Group:
    """Elements under a name or a number, as rows of the vertices at their corners.

    A region has three columns, a curve two, and a set of nodes one.
    """

    name: str | None
    number: int | None
    corners: Indices


@dataclass(frozen=True, eq=False)
class Drawing:
    """The nodes, all triangles and the groups of a file, none of them checked yet."""

    points: Floats
    triangles: Indices
    groups: tuple[Group, ...]

    def labelled(self, corners: int) -> dict[str, Indices]:
        """Return the groups of one dimension under their names, and again under their numbers."""
        groups = [group for group in self.groups if group.corners.shape[1] == corners]
        by_name = _merged((group.name, group.corners) for group in groups)
        by_number = _merged((group.number, group.corners) for group in groups)
        return by_name | {key: rows for key, rows in by_number.items() if key not in by_name}


def _merged(groups: Iterable[tuple[str | int | None, Indices]]) -> dict[str, Indices]:
    blocks: dict[str, list[Indices]] = {}
    for label, corners in groups:
        if label is not None and len(corners):
            blocks.setdefault(str(label), []).append(corners)
    return {label: np.concatenate(rows) for label, rows in blocks.items()}


def check_node_count(count: int) -> None:
    """Refuse a file with too many nodes."""
    if count > limits.VERTICES:
        raise MeshFault(f"has {count:,} nodes, and the limit is {limits.VERTICES:,} vertices")


def corners_of(mesh: Any) -> list[Indices]:
    """Return the corners in each block of a meshio mesh, and refuse what is no triangle or line."""
    check_node_count(len(mesh.points))
    for block in mesh.cells:
        if block.dim == 3:
            raise MeshFault(
                f"is a 3D mesh, with {block.type} elements. Only 2D meshes of triangles can be "
                "used: mesh a plane section, and set axisymmetric = true for a body of revolution"
            )
    return [_corners(mesh.points, block) for block in mesh.cells]


def _corners(points: Floats, block: Any) -> Indices:
    shape = block.type.rstrip("0123456789")
    nodes = np.asarray(block.data, dtype=np.int64)
    if not nodes.size:
        return np.empty((0, 1), dtype=np.int64)
    if nodes.min() < 0 or nodes.max() >= len(points):
        raise MeshFault("is damaged: an element has a node that the file does not list")
    if shape not in _CORNERS:
        kind = "quadrilaterals" if shape == "quad" else f"{block.type} elements"
        raise MeshFault(
            f"has {kind}, the first at {place(points[nodes[0]].mean(axis=0))}. Only triangles "
            "can be used: in Gmsh, remove Recombine"
        )
    if block.type == "line3":
        # Abaqus alone puts the middle node between the ends, and meshio leaves it there.
        second, third = np.linalg.norm(points[nodes.T[1:]] - points[nodes[:, 0]], axis=2)
        return np.where((third > second)[:, None], nodes[:, ::2], nodes[:, :2])
    return nodes[:, : _CORNERS[shape]]


def all_triangles(blocks: list[Indices]) -> Indices:
    """Return the triangles among the corners of all blocks."""
    triangles = [block for block in blocks if block.shape[1] == 3]
    if not triangles:
        raise MeshFault(
            "has no triangles. In Gmsh, mesh in 2D, and put each phase in a Physical Surface, "
            "since only physical groups are saved once there are any"
        )
    return np.concatenate(triangles)


def split_by(labels: Indices, corners: Indices) -> Iterable[tuple[int, Indices]]:
    """Yield each label with the elements that carry it."""
    order = np.argsort(labels, kind="stable")
    values, starts = np.unique(labels[order], return_index=True)
    return zip(values.tolist(), np.split(corners[order], starts[1:]), strict=False)
