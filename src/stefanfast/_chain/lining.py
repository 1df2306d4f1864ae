"""The size of the triangles along a flowing melt's walls, which its boundary layers ask for."""

import math

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._chain.options import LINING
from stefanfast._mesh.plane import edge_lengths
from stefanfast._plant.flow_limits import layer_thickness
from stefanfast._plant.plant import Plant


def wall_size(plant: Plant, z: Floats) -> float:
    """For the state z. It is infinite where the case's own sizes will do.

    It follows `mesh.size`, so that a case converges as that is lowered.
    """
    case = plant.case
    if case.flow is None:
        return math.inf
    if case.flow.wall_size is not None:
        return case.flow.wall_size
    melt = plant.melt
    points = plant.points(z)
    thickness = layer_thickness(melt, points, plant.temperature(z))
    if math.isinf(thickness):
        return math.inf
    size = LINING.coarsest * thickness
    share = max(LINING.layers_across * thickness / melt.height(points), LINING.least_share)
    if case.mesh.size is not None and share < 1:
        size = min(size, share * case.mesh.size)
    size = max(size, edge_lengths(points[melt.walls]).sum() / LINING.most_edges)
    return size if size < (case.mesh.size or np.inf) else math.inf


def coarseness(plant: Plant, z: Floats) -> float:
    """How many times deeper the mesh's triangles on the melt's walls were made than z asks for."""
    size = wall_size(plant, z)
    return plant.melt.lining_depth(plant.mesh.points) / size if size < math.inf else 0.0
