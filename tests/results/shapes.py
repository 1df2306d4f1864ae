"""Meshes whose geometry is known exactly."""

import numpy as np

from stefanfast._mesh import FrontPiece, Mesh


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
