"""Meshing the rectangle with Gmsh."""

import ctypes
import io
import locale
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from itertools import pairwise
from typing import Any

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._mesh.outline import Outline, Triangulation
from stefanfast._mesh.topology import MeshFault

# Gmsh is global state, so it serves one thread at a time.
_LOCK = threading.Lock()
# More than `struct sigaction` takes on any system.
_SIGACTION_BYTES = 512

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
    with _LOCK, _own_model(gmsh := _load()):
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


def _load() -> Any:
    # Without its library, the module prints a warning and then lacks every function.
    with redirect_stdout(io.StringIO()):
        import gmsh
    if not hasattr(gmsh.lib, "gmshInitialize"):
        raise OSError("its shared library is missing")
    return gmsh


@contextmanager
def _own_model(gmsh: Any) -> Iterator[None]:
    """Work in a model of our own, and leave Gmsh as it was found."""
    with ExitStack() as undo:
        if not gmsh.isInitialized():
            undo.enter_context(_process_restored())
            gmsh.initialize(readConfigFiles=False, interruptible=False)
            undo.callback(gmsh.finalize)
        for name, value in _OPTIONS.items():
            undo.callback(gmsh.option.setNumber, name, gmsh.option.getNumber(name))
            gmsh.option.setNumber(name, value)
        undo.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
        gmsh.model.add("stefanfast")
        undo.callback(gmsh.model.remove)
        yield


@contextmanager
def _process_restored() -> Iterator[None]:
    """Undo what starting Gmsh does to the locale, the search paths and the signal handlers."""
    with ExitStack() as undo:
        undo.callback(locale.setlocale, locale.LC_ALL, locale.setlocale(locale.LC_ALL))
        for name in ("PATH", "PYTHONPATH"):
            if name in os.environ:
                undo.callback(os.putenv, name, os.environ[name])
            else:
                undo.callback(os.unsetenv, name)
        if os.name == "posix":
            # The signal module serves only the main thread, and knows no handler set from C.
            sigaction = ctypes.CDLL(None).sigaction
            for number in signal.valid_signals():
                action = ctypes.create_string_buffer(_SIGACTION_BYTES)
                if sigaction(number, None, action) == 0:
                    undo.callback(sigaction, number, action, None)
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
