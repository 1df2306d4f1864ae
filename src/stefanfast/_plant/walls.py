"""The walls along which nodes slide: those that the front ends on, and those between regions."""

import math
from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._mesh import Mesh
from stefanfast._mesh.topology import STRAIGHT, chained


@dataclass(frozen=True, eq=False)
class Wall:
    """Rows of the mesh's outer boundary and their nodes, in order. The inner nodes slide.

    Attributes
    ----------
    tangents, offsets
        For each row: a point p near it lies p·tangent - offset along the wall.
    """

    rows: Indices
    nodes: Indices
    tangents: Floats
    offsets: Floats

    def stations(self, points: Floats) -> Floats:
        """How far along the wall each of its nodes lies."""
        rows = np.arange(len(self.nodes)).clip(max=len(self.rows) - 1)
        return (points[self.nodes] * self.tangents[rows]).sum(axis=1) - self.offsets[rows]


@dataclass(frozen=True, eq=False)
class Sliding:
    """How the nodes on walls may move.

    Attributes
    ----------
    tangents
        For each node of the mesh that slides, its unit vector. Zero for all others.
    walls
        The stretches of the outer boundary on which nodes slide.
    straight
        Whether the front's ends are known to lie on straight walls.
    """

    tangents: Floats
    walls: list[Wall]
    straight: bool


def find_sliding(mesh: Mesh, ends: Indices) -> Sliding:
    """With regions all straight walls slide, so that a crucible follows the front unsheared."""
    tangents, straight = mesh.tangents, False
    if tangents is None:
        tangents, straight = _straight_tangents(mesh, ends)
    slides = np.linalg.norm(tangents, axis=1) > 0
    rows = np.flatnonzero(slides[mesh.boundary].any(axis=1))
    edges = mesh.welded[mesh.boundary[rows]]
    runs = chained(edges, set(edges[~slides[edges]].tolist()))
    return Sliding(tangents, [_wall(mesh, rows[run]) for run in runs], straight)


def wall_at(walls: list[Wall], node: int) -> Wall:
    """The wall on which an end of the front slides."""
    return next(wall for wall in walls if node in wall.nodes[1:-1])


def _wall(mesh: Mesh, rows: Indices) -> Wall:
    nodes = mesh.welded[np.append(mesh.boundary[rows, 0], mesh.boundary[rows[-1], 1])]
    line = mesh.points[nodes]
    if _is_straight(line, STRAIGHT * np.abs(mesh.points).max()):
        return Wall(rows, nodes, np.tile(_heading(line), (len(rows), 1)), np.zeros(len(rows)))
    lengths = np.linalg.norm(np.diff(line, axis=0), axis=1)
    tangents = np.diff(line, axis=0) / lengths[:, None]
    return Wall(rows, nodes, tangents, (line[1:] * tangents).sum(axis=1) - np.cumsum(lengths))


def _straight_tangents(mesh: Mesh, ends: Indices) -> tuple[Floats, bool]:
    """Follow each wall from corner to corner. An end on a bend slides along its chord."""
    edges = mesh.welded[mesh.skeleton[0]]
    plain = np.bincount(edges.ravel(), minlength=len(mesh.points)) == 2
    following, preceding = dict(edges.tolist()), dict(edges[:, ::-1].tolist())
    rounding = STRAIGHT * np.abs(mesh.points).max()
    tangents, straight = np.zeros_like(mesh.points), True

    def goes_on(run: list[int]) -> bool:
        return _is_straight(mesh.points[run], rounding)

    passing = {node for node in following.keys() & preceding.keys() if plain[node]}
    for node in [*ends.tolist(), *(sorted(passing) if mesh.regions and len(ends) else ())]:
        if tangents[node].any():
            continue
        run = [preceding[node], node, following[node]]
        if node not in passing or not goes_on(run):
            if node in ends:
                charge = edges[mesh.skeleton[1] == 0]
                run = [charge[charge[:, 1] == node][0, 0], charge[charge[:, 0] == node][0, 1]]
                tangents[node], straight = _heading(mesh.points[run]), False
            continue
        while run[-1] in passing and goes_on(longer := [*run, following[run[-1]]]):
            run = longer
        while run[0] in passing and goes_on(longer := [preceding[run[0]], *run]):
            run = longer
        tangents[run[1:-1]] = _heading(mesh.points[run])
    return tangents[mesh.welded], straight


def _heading(line: Floats) -> Floats:
    return (line[-1] - line[0]) / np.linalg.norm(line[-1] - line[0])


def _is_straight(points: Floats, rounding: float) -> bool:
    x, y = (points - points[0]).T
    lengths = np.hypot(x[1:] - x[:-1], y[1:] - y[:-1])
    # Far from the origin, rounding as large as the edges would hide a corner.
    tolerance = min(rounding, 0.05 * lengths.sum() / len(lengths))
    return bool(np.abs(x * y[-1] - y * x[-1]).max() < tolerance * math.hypot(x[-1], y[-1]))
