"""The straight stretches of the boundary that the front's ends slide along."""

from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._mesh import Mesh
from stefanfast._mesh.soundness import STRAIGHT


@dataclass(frozen=True, eq=False)
class Wall:
    """Rows of the mesh's boundary and their nodes, both in order along the unit `tangent`."""

    rows: Indices
    nodes: Indices
    tangent: Floats


def find_walls(mesh: Mesh, ends: Indices) -> list[Wall]:
    """The walls through the given boundary nodes, each from corner to corner."""
    rows = range(len(mesh.boundary))
    leaving, arriving = (dict(zip(mesh.boundary[:, i].tolist(), rows, strict=True)) for i in (0, 1))
    rounding = STRAIGHT * np.abs(mesh.points).max()

    def nodes_of(run: list[int]) -> Indices:
        return np.append(mesh.boundary[run, 0], mesh.boundary[run[-1], 1])

    def straight(run: list[int]) -> bool:
        line = mesh.points[nodes_of(run)] - mesh.points[mesh.boundary[run[0], 0]]
        across = line[:, 0] * line[-1, 1] - line[:, 1] * line[-1, 0]
        # Far from the origin, rounding as large as the edges would hide a corner.
        tolerance = min(rounding, 0.05 * np.linalg.norm(np.diff(line, axis=0), axis=1).mean())
        return bool(np.abs(across).max() < tolerance * np.linalg.norm(line[-1]))

    walls: list[Wall] = []
    for end in ends.tolist():
        if any(end in wall.nodes[1:-1] for wall in walls):
            continue
        run = [arriving[end], leaving[end]]
        while straight(longer := [*run, leaving[mesh.boundary[run[-1], 1]]]):
            run = longer
        while straight(longer := [arriving[mesh.boundary[run[0], 0]], *run]):
            run = longer
        nodes = nodes_of(run)
        chord = mesh.points[nodes[-1]] - mesh.points[nodes[0]]
        walls.append(Wall(np.array(run), nodes, chord / np.linalg.norm(chord)))
    return walls


def wall_at(walls: list[Wall], node: int) -> Wall:
    """The wall on which an end of the front slides."""
    return next(wall for wall in walls if node in wall.nodes[1:-1])
