"""The built-in mesher: rows of vertices, graded away from the front, joined by Delaunay's rule."""

import math
from itertools import pairwise

import numpy as np
import scipy

from stefanfast._arrays import Floats
from stefanfast._mesh.outline import RectangleOutline, Triangulation, evenly_along
from stefanfast._mesh.plane import arc_length, divisions

# The distance between rows, in element sizes. Equilateral triangles have 0.87; this gives as many
# vertices as Gmsh does.
_ROW_DISTANCE = 0.8


def triangulate(outline: RectangleOutline) -> Triangulation:
    """Mesh the outline."""
    front = outline.front
    *below, bottom = _rows(outline, outline.bottom, 0.0)
    *above, top = _rows(outline, outline.top, outline.height)
    inner = np.concatenate([np.empty((0, 2)), *below, *above])
    # An edge whose diametral circle holds no vertex is an edge of the Delaunay triangulation.
    radius = 0.55 * np.diff(arc_length(front)).max()
    distance, _ = scipy.spatial.KDTree((front[1:] + front[:-1]) / 2).query(inner)
    points = np.concatenate([front, bottom, top, inner[distance > radius]])
    triangles = scipy.spatial.Delaunay(points).simplices.astype(np.int64)
    x, y = points[triangles].mean(axis=1).T
    return Triangulation(points, triangles, y < np.interp(x, *front.T))


def _rows(outline: RectangleOutline, stops: Floats, level: float) -> list[Floats]:
    """Return the rows from beside the front to the side at `level`, which has vertices `stops`."""
    x, y = outline.front.T
    near = outline.interface_size
    far = outline.size
    # Where the size grows linearly with distance, it grows geometrically from row to row.
    growth = math.log(far / near) or 1e-12
    mean_size = near * math.expm1(growth) / growth
    count = divisions(float(np.abs(level - y).mean()), _ROW_DISTANCE * mean_size)
    rows = []
    for index in range(1, count):
        way = math.expm1(growth * index / count) / math.expm1(growth)
        heights = y + way * (level - y)
        nodes = evenly_along(np.column_stack([x, heights]), near + way * (far - near))
        if index % 2:
            # Staggered rows make triangles with no right angle.
            nodes = np.concatenate([x[:1], (nodes[1:] + nodes[:-1]) / 2, x[-1:]])
        rows.append(np.column_stack([nodes, np.interp(nodes, x, heights)]))
    side = np.unique(
        np.concatenate([np.linspace(a, b, divisions(b - a, far) + 1) for a, b in pairwise(stops)])
    )
    return [*rows, np.column_stack([side, np.full(len(side), level)])]
