"""Places on the boundary as pieces of edges. A place stays where it is while nodes slide by."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Place
from stefanfast._case.names import find
from stefanfast._kernels.edges import quadrature
from stefanfast._mesh import Mesh, find_part
from stefanfast._mesh.plane import normalised
from stefanfast._plant.options import TOLERANCES
from stefanfast._plant.walls import Wall

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Patch:
    """The points of some boundary edges whose product with the edge's tangent is within limits.

    On a sliding wall it lists all of the wall's edges, since any of them may pass.
    """

    rows: Indices
    edges: Indices
    tangents: Floats
    limits: Floats
    slides: bool

    def quadrature(
        self, points: Floats, axisymmetric: bool, pieces: int = 1
    ) -> tuple[Floats, Floats, Floats]:
        """Gauss points, the basis function of each edge's second node there, and weights."""
        return quadrature(points, self.edges, self.tangents, self.limits, axisymmetric, pieces)

    def lengths(self, points: Floats) -> Floats:
        """How much of each edge is covered."""
        return self.quadrature(points, False)[2].sum(axis=1)

    def segments(self, points: Floats) -> Floats:
        """The ends of the covered pieces, shaped (pieces, 2, 2)."""
        places, _, weights = self.quadrature(points, False)
        half = weights[:, :1] * self.tangents
        ends = places.mean(axis=1)[:, None] + np.stack([-half, half], axis=1)
        return ends[weights[:, 0] > 0]

    def __and__(self, other: "Patch") -> "Patch":
        mine, theirs = np.nonzero(self.rows[:, None] == other.rows)
        low = np.maximum(self.limits[mine, 0], other.limits[theirs, 0])
        high = np.minimum(self.limits[mine, 1], other.limits[theirs, 1])
        kept = mine[low < high]
        limits = np.column_stack([low, high])[low < high]
        slides = self.slides and other.slides
        return Patch(self.rows[kept], self.edges[kept], self.tangents[kept], limits, slides)

    def __sub__(self, other: "Patch") -> "Patch":
        """What lies in the other's gaps: on each edge, from its k-th stop to its next start."""
        every = np.union1d(self.rows, other.rows)
        far = np.full(len(every), np.inf)
        rows = np.append(every, other.rows)
        bounds = np.append(-far, other.limits[:, 1]), np.append(far, other.limits[:, 0])
        gaps = np.column_stack([bound[np.lexsort((bound, rows))] for bound in bounds])
        return self & replace(self, rows=np.sort(rows), limits=gaps)


def at_ends(shares: Floats, weights: Floats) -> Floats:
    """Split the weights of each edge's Gauss points between its two nodes."""
    second = (weights * shares).sum(axis=1)
    return np.column_stack([weights.sum(axis=1) - second, second])


class Outline:
    """The boundary of a mesh, from which patches are cut."""

    def __init__(
        self, mesh: Mesh, walls: list[Wall], patches: dict[Hashable, Patch] | None = None
    ) -> None:
        """Outlines with the same mesh and walls may share their store of `patches`."""
        self.mesh = mesh
        self.walls = walls
        self._patches = {} if patches is None else patches
        self.touching = TOLERANCES.touching * float(mesh.extent.max())
        along = np.diff(mesh.points[mesh.boundary], axis=1)[:, 0]
        self._tangents = normalised(along)
        for wall in walls:
            self._tangents[wall.rows] = wall.tangents

    def patch(self, on: str, x: Range | None = None, y: Range | None = None) -> Patch:
        """The part of this name, cut to the ranges. Without a name it is empty."""
        if (on, x, y) not in self._patches:
            self._patches[on, x, y] = self._new_patch(on, x, y)
        return self._patches[on, x, y]

    def split(self, patch: Patch, by: Patch) -> tuple[Patch, Patch]:
        """The part of a patch that another covers, and the rest."""
        if (patch, by, "rest") not in self._patches:
            self._patches[patch, by, "covered"] = patch & by
            self._patches[patch, by, "rest"] = patch - by
        return self._patches[patch, by, "covered"], self._patches[patch, by, "rest"]

    def _new_patch(self, on: str, x: Range | None, y: Range | None) -> Patch:
        rows, limits = self._cut(find_part(self.mesh, on) if on else np.empty(0, int), (x, y))
        slides = False
        for wall in self.walls:
            found, places = np.nonzero(rows[:, None] == wall.rows)
            if not len(found):
                continue
            slides = True
            spans = self._merged(limits[found] - wall.offsets[places, None])
            on_wall = (spans[:, None] + wall.offsets[:, None]).reshape(-1, 2)
            rows = np.append(np.delete(rows, found), np.tile(wall.rows, len(spans)))
            limits = np.vstack([np.delete(limits, found, axis=0), on_wall])
        edges = self.mesh.boundary[rows].astype(np.uint32)
        return Patch(rows, edges, self._tangents[rows], limits, slides)

    def nodes(self, patch: Patch) -> Indices:
        """The nodes on a patch at the start, some more than once."""
        along = np.einsum("eij,ej->ei", self.mesh.points[patch.edges], patch.tangents)
        nearest = np.clip(along, patch.limits[:, :1], patch.limits[:, 1:])
        return patch.edges[np.abs(along - nearest) <= self.touching]

    def covers(self, patch: Patch) -> bool:
        """Whether a patch is more than a point."""
        return bool(patch.lengths(self.mesh.points).sum() > 4 * self.touching)

    def objection(self, on: str, x: Range | None, y: Range | None) -> tuple[str, str] | None:
        """If the ranges leave nothing of the part: the range to blame, and the cause."""
        if self.covers(self.patch(on, x, y)):
            return None
        name = "y" if self.covers(self.patch(on, x)) else "x"
        ends = self.patch(on).segments(self.mesh.points)[..., "xy".index(name)]
        span = f"{ends.min():.6g} to {ends.max():.6g}"
        return name, f"the range leaves nothing of '{on}', which spans {name} = {span}"

    def _cut(self, rows: Indices, ranges: tuple[Range | None, ...]) -> tuple[Indices, Floats]:
        """The edges that reach into the ranges, and their limits along the tangent."""
        ends = self.mesh.points[self.mesh.boundary[rows]]
        shares = np.tile([0.0, 1.0], (len(rows), 1))
        for axis, bounds in enumerate(ranges):
            if bounds is None:
                continue
            start, run = ends[:, 0, axis], ends[:, 1, axis] - ends[:, 0, axis]
            level = np.abs(run) <= self.touching
            outside = np.abs(start - np.clip(start, *bounds)) > self.touching
            crossings = np.sort((bounds - start[:, None]) / np.where(level, 1, run)[:, None])
            crossings[level] = [0.0, 1.0]
            crossings[level & outside] = 0.0
            shares = np.clip(shares, crossings[:, :1], crossings[:, 1:])
        span = np.einsum("eij,ej->ei", ends, self._tangents[rows])
        limits = span[:, :1] + shares * np.diff(span)
        kept = np.diff(limits)[:, 0] > self.touching
        return rows[kept], limits[kept]

    def _merged(self, limits: Floats) -> Floats:
        """Limits on one wall, with those that touch joined."""
        if not len(limits):
            return limits
        low, high = np.sort(limits, axis=0).T
        gap = low[1:] > high[:-1] + self.touching
        return np.column_stack([low[np.append(True, gap)], high[np.append(gap, True)]])


def boundary_way(outline: Outline, boundary: Place) -> str:
    """The name under which the heat through a boundary's part is counted."""
    return f"boundary.{find(boundary.on, outline.mesh.parts)}"
