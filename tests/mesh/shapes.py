"""Meshes drawn with Gmsh, as users draw them.

`ring`, `sector` and `tube` hold one problem: solid on 0.5 < r < 1 and liquid on 1 < r < 1.5, with
the parts `inner` and `outer`, and `start` and `end` for the straight walls. Each function writes a
file in the format of the path's suffix and returns the path. Further keywords are Gmsh options of
the group Mesh, such as ``Binary=1``.
"""

import math
from contextlib import contextmanager
from itertools import pairwise

import gmsh

RADII = (0.5, 1.0, 1.5)


@contextmanager
def drawn(path, size, dimension=2, partitions=0, **options):
    """Give Gmsh's geometry kernel to draw with, then mesh the drawing and save it."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        sizes = {"MeshSizeMin": size, "MeshSizeMax": size}
        for name, value in (sizes | options).items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        yield gmsh.model.geo
        gmsh.model.geo.synchronize()
        gmsh.model.mesh.generate(dimension)
        if partitions:
            gmsh.model.mesh.partition(partitions)
        gmsh.write(str(path))
    finally:
        gmsh.finalize()


def name_groups(geo, dimension, groups, first=1):
    """Make physical groups, numbered from `first` in the order given."""
    for number, (name, entities) in enumerate(groups.items(), first):
        geo.addPhysicalGroup(dimension, entities, number, name)


def ring(path, size, **options):
    """The whole ring, with a closed front."""
    with drawn(path, size, **options) as geo:
        centre = geo.addPoint(0, 0, 0)
        circles = []
        for r in RADII:
            points = [geo.addPoint(x, y, 0) for x, y in ((r, 0), (0, r), (-r, 0), (0, -r))]
            circles.append(
                [geo.addCircleArc(a, centre, b) for a, b in pairwise(points + points[:1])]
            )
        inner, front, outer = (geo.addCurveLoop(arcs) for arcs in circles)
        solid, liquid = geo.addPlaneSurface([front, inner]), geo.addPlaneSurface([outer, front])
        name_groups(geo, 2, {"solid": [solid], "liquid": [liquid]})
        name_groups(geo, 1, {"inner": circles[0], "outer": circles[2]}, first=11)
    return path


def sector(path, size, angles=(20, 80), **options):
    """The ring between two angles, in degrees, so that both straight walls are slanted."""
    with drawn(path, size, **options) as geo:
        centre = geo.addPoint(0, 0, 0)
        start, end = (
            [geo.addPoint(r * math.cos(angle), r * math.sin(angle), 0) for r in RADII]
            for angle in map(math.radians, angles)
        )
        layers(geo, start, end, lambda a, b: geo.addCircleArc(a, centre, b))
    return path


def tube(path, size, height=0.5, **options):
    """The section of a tube, for ``axisymmetric = true``. `start` is its lower end."""
    with drawn(path, size, **options) as geo:
        start, end = ([geo.addPoint(r, y, 0) for r in RADII] for y in (0, height))
        layers(geo, start, end, geo.addLine)
    return path


def layers(geo, start, end, join):
    """Draw the solid and the liquid between two walls of three points each."""
    across = [join(a, b) for a, b in zip(start, end, strict=True)]
    first, second = ([geo.addLine(a, b) for a, b in pairwise(wall)] for wall in (start, end))
    solid, liquid = (
        geo.addPlaneSurface([geo.addCurveLoop([first[i], across[i + 1], -second[i], -across[i]])])
        for i in (0, 1)
    )
    name_groups(geo, 2, {"solid": [solid], "liquid": [liquid]})
    walls = {"inner": across[:1], "outer": across[2:], "start": first, "end": second}
    name_groups(geo, 1, walls, first=11)
    return solid, liquid, across
