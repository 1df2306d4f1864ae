"""The two-phase triangle mesh."""

from dataclasses import dataclass
from typing import Literal

from stefanfast._arrays import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class FrontPiece:
    """A connected piece of the front.

    The nodes are in order, with the solid on the right and the liquid on the left: from left to
    right in the rectangle. A closed piece does not repeat its first node.
    """

    nodes: Indices
    closed: bool


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles in two phases, with the front on their edges and named parts on the boundary.

    Attributes
    ----------
    points
        Coordinates at t = 0, shaped (vertices, 2). Every vertex belongs to a triangle.
    triangles
        Vertices, counter-clockwise, shaped (triangles, 3).
    solid
        Whether each triangle is solid.
    boundary
        The edges of the outer boundary, shaped (edges, 2), with the domain on their left.
    parts
        For each name, its rows of `boundary`. Parts may overlap.
    front
        The pieces of the front. An open piece ends on straight stretches of the boundary.
    origin
        For a mesh just read, what in its file gave the regions and the parts, a line for each.
    """

    points: Floats
    triangles: Indices
    solid: Mask
    boundary: Indices
    parts: dict[str, Indices]
    front: tuple[FrontPiece, ...]
    mesher: Literal["gmsh", "builtin", "file"]
    warnings: tuple[str, ...] = ()
    origin: tuple[str, ...] = ()
