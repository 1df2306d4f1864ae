"""Meshing the rectangle with Gmsh."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._mesh.outline import Outline, Triangulation
from stefanfast._mesh.topology import MeshFault

# Gmsh is global state, so it serves one thread at a time.
_LOCK = threading.Lock()

# A caller who has Gmsh open may have changed any of these.
_OPTIONS = {
    "General.Terminal": 0,
    "General.AbortOnError": 2,
    "General.NumThreads": 1,
    "Geometry.Tolerance": 1e-8,
    "Mesh.Algorithm": 6,
    "Mesh.ElementOrder": 1,
    "Mesh.MaxNumThreads1D": 1,
    "Mesh.MaxNumThreads2D": 1,
    "Mesh.MeshOnlyVisible": 0,
    "Mesh.MeshSizeExtendFromBoundary": 1,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeFromPoints": 1,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MinimumLineNodes": 2,
    "Mesh.RandomFactor": 1e-9,
    "Mesh.RandomSeed": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.Smoothing": 1,
    "Mesh.SubdivisionAlgorithm": 0,
}


def triangulate(outline: Outline) -> Triangulation:
    """Mesh the outline. Raise ImportError or OSError if Gmsh cannot be loaded."""
    import gmsh

    with _LOCK, _own_model(gmsh):
        surfaces = _draw(gmsh.model.geo, outline)
        try:
            gmsh.model.mesh.generate(2)
        except Exception as error:  # Gmsh raises nothing more specific.
            raise MeshFault(f"Gmsh failed: {error}") from None
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        solid, liquid = (gmsh.model.mesh.getElementsByType(2, tag)[1] for tag in surfaces)
    order = np.argsort(tags)
    triangles = np.searchsorted(tags[order], np.concatenate([solid, liquid])).reshape(-1, 3)
    points = coordinates.reshape(-1, 3)[order, :2]
    return Triangulation(points, triangles, np.arange(len(triangles)) < len(solid) // 3)


@contextmanager
def _own_model(gmsh: Any) -> Iterator[None]:
    """Work in a model of our own, and leave Gmsh as it was found."""
    with ExitStack() as undo:
        if not gmsh.isInitialized():
            gmsh.initialize(readConfigFiles=False, interruptible=False)
            undo.callback(gmsh.finalize)
        for name, value in _OPTIONS.items():
            undo.callback(gmsh.option.setNumber, name, gmsh.option.getNumber(name))
            gmsh.option.setNumber(name, value)
        undo.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
        gmsh.model.add("stefanfast")
        undo.callback(gmsh.model.remove)
        yield


def _draw(geo: Any, outline: Outline) -> list[int]:
    """Return the solid's and the liquid's surface. Sizes spread linearly from their corners."""

    def polyline(x: Floats, y: Floats | float, size: float) -> tuple[list[int], list[int]]:
        points = [geo.addPoint(a, b, 0, size) for a, b in np.broadcast(x, y)]
        return points, [geo.addLine(a, b) for a, b in pairwise(points)]

    front, front_lines = polyline(outline.front[:, 0], outline.front[:, 1], outline.interface_size)
    for line in front_lines:
        geo.mesh.setTransfiniteCurve(line, 2)
    surfaces = []
    for x, y in ((outline.bottom, 0.0), (outline.top, outline.height)):
        side, side_lines = polyline(x, y, outline.size)
        right, left = geo.addLine(side[-1], front[-1]), geo.addLine(front[0], side[0])
        loop = geo.addCurveLoop([*side_lines, right, *(-line for line in front_lines[::-1]), left])
        surfaces.append(geo.addPlaneSurface([loop]))
    geo.synchronize()
    return surfaces
