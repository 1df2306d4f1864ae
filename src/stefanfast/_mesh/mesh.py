"""The triangle mesh of the body: two phases of the charge, and regions that do not melt."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from stefanfast._arrays import Floats, Indices, Mask
from stefanfast._mesh.topology import FrontPiece, edge_rows, sides

# The labels beside those of the other regions, which count from 1.
CHARGE = 0
OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles in phases and regions, with the front on edges and named parts on the boundary.

    Attributes
    ----------
    points
        Coordinates at its first time, shaped (vertices, 2). Every vertex belongs to a triangle.
    triangles
        Vertices, counter-clockwise, shaped (triangles, 3).
    solid
        Whether each triangle is solid.
    boundary
        The edges of the outer boundary, shaped (edges, 2), with the domain on their left.
    parts
        For each name, its rows of `boundary`. Parts may overlap.
    front
        The pieces of the front. An open piece ends on the charge's walls. There may be none.
    origin
        For a mesh just read, what in its file gave the regions and the parts, a line for each. For
        one of polygons, which of them were joined.
    regions
        For each region that does not melt, its rows of `triangles`.
    portions
        For each region of the charge that the case lists, its rows. A cut mesh has none.
    drawn
        The mesh that this one was cut from, whose outlines are the true ones.
    tangents
        With `drawn`: the unit vector along which each vertex of a wall may slide, or zero.
    temperature
        The field at the mesh's first time, where no formula of the case gives it.
    fields
        With `temperature`: the values of the other fields that have one at each vertex.
    layered, trimmed
        Whether it has a new layer that the mesh before it lacked, and lacks a remnant that it had.
    originals
        With contacts, each side of one has its own vertices, which are twins. For each vertex this
        is the first of its twins, or itself. The charge always has the first.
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
    regions: dict[str, Indices] = field(default_factory=dict)
    drawn: "Mesh | None" = None
    tangents: Floats | None = None
    temperature: Floats | None = None
    layered: bool = False
    trimmed: bool = False
    portions: dict[str, Indices] = field(default_factory=dict)
    originals: Indices | None = None
    fields: dict[str, Floats] = field(default_factory=dict)

    @cached_property
    def extent(self) -> Floats:
        """Its width and its height."""
        return np.ptp(self.points, axis=0)

    @cached_property
    def welded(self) -> Indices:
        """`originals`, with or without contacts."""
        return np.arange(len(self.points)) if self.originals is None else self.originals

    def twins_of(self, nodes: Indices) -> Indices:
        """The other vertices that lie at these and move with them."""
        if self.originals is None:
            return np.empty(0, np.intp)
        return np.setdiff1d(np.flatnonzero(np.isin(self.welded, nodes)), nodes)

    @cached_property
    def labels(self) -> Indices:
        """For each triangle CHARGE, or the number of its region."""
        labels = np.full(len(self.triangles), CHARGE)
        for label, rows in enumerate(self.regions.values(), start=1):
            labels[rows] = label
        return labels

    @property
    def charge(self) -> Mask:
        return self.labels == CHARGE

    @property
    def liquid(self) -> Mask:
        return self.charge & ~self.solid

    @property
    def skeleton(self) -> tuple[Indices, Indices, Indices]:
        """The edges round and between the regions, and the labels on their left and right.

        The charge is never on the right, nor the outside on the left. The vertices are the left's.
        """
        return self._borders[:3]

    @property
    def far_sides(self) -> Indices:
        """The skeleton's edges by the vertices of the region on their right, if there is one."""
        return self._borders[3]

    @cached_property
    def _borders(self) -> tuple[Indices, Indices, Indices, Indices]:
        edges = sides(self.triangles)
        whole = self.welded[edges]
        opposite = edge_rows(whole[:, ::-1], whole)
        left = np.repeat(self.labels, 3)
        right = np.where(opposite >= 0, left[opposite], OUTSIDE)
        far = np.where(opposite[:, None] >= 0, edges[opposite, ::-1], edges)
        kept = (right == OUTSIDE) | (left < right)
        return edges[kept], left[kept], right[kept], far[kept]
