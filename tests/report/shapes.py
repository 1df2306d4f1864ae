"""Meshes whose geometry is known exactly."""

import meshio
import numpy as np

from stefanfast._mesh import FrontPiece, Mesh
from tests.small import SMALL, small_case


def ring(around=48, across=9):
    """The ring 1 < r < 2, solid inside the closed front r = 1.5."""
    radius, angle = np.meshgrid(np.linspace(1, 2, across), np.arange(around) * 2 * np.pi / around)
    points = np.column_stack([(radius * np.cos(angle)).ravel(), (radius * np.sin(angle)).ravel()])
    here = np.arange(around * across).reshape(around, across)
    ahead = np.roll(here, -1, axis=0)
    a, b, c, d = here[:, :-1], here[:, 1:], ahead[:, 1:], ahead[:, :-1]
    triangles = np.vstack([np.dstack(corners).reshape(-1, 3) for corners in ((a, b, c), (a, c, d))])
    outer = np.column_stack([here[:, -1], ahead[:, -1]])
    inner = np.column_stack([ahead[:, 0], here[:, 0]])
    return Mesh(
        points=points,
        triangles=triangles,
        solid=np.linalg.norm(points[triangles].mean(axis=1), axis=1) < 1.5,
        boundary=np.vstack([outer, inner]),
        parts={},
        front=(FrontPiece(here[::-1, across // 2], closed=True),),
        mesher="file",
    )


def ring_case(path, scale=1.0):
    """Write the ring to a Gmsh file, and return a case on it with a closed front."""
    mesh = ring(around=24, across=5)
    tags = [np.repeat([3, 4], len(mesh.boundary) // 2), np.where(mesh.solid, 1, 2)]
    file = meshio.Mesh(
        np.pad(scale * mesh.points, ((0, 0), (0, 1))),
        [("line", mesh.boundary), ("triangle", mesh.triangles)],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={"solid": [1, 2], "liquid": [2, 2], "outer": [3, 1], "inner": [4, 1]},
    )
    meshio.gmsh.write(path, file, "2.2", binary=False)
    changes = {
        "mesh": {"file": path},
        "initial.temperature": "2*sqrt(x^2 + y^2) - 3",
        "boundary.0.on": "inner",
        "input.0.on": "outer",
        "disturbance.0.on": "inner",
        "controller": SMALL["controller"][1:],
    }
    return small_case(changes)
