"""The ways in which an initial temperature may be wrong."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._kernels.edges import signed_distance
from stefanfast._plant.plant import Plant

_STEP = 1e-4  # of the temperature range, for a difference


def initial_shapes(plant: Plant, u: Floats) -> Floats:
    """Smooth changes of the state, as columns of about the size 1 far from the front.

    The front is at the melting point, so they grow from zero there. Each side of it has its own:
    an even one, and one that leans along each axis. The loops start as they would from there, under
    the commands u.
    """
    points = plant.mesh.points
    depth: Floats = np.ones(plant.vertices)
    if plant.mesh.front:
        depth = signed_distance(points, points[plant.front.nodes], plant.front.edges)
        depth /= np.abs(depth).max()
    leanings = np.cos(np.pi * (points - points.min(axis=0)) / np.ptp(points, axis=0))
    waves = np.column_stack([np.ones(plant.vertices), leanings / 2])
    shapes = np.zeros((plant.size, 2 * waves.shape[1]))
    sides = [np.clip(sign * depth, 0, None)[:, None] * waves for sign in (1, -1)]
    plant.temperature(shapes)[plant.free] = np.hstack(sides)[plant.free]
    if plant.loops is not None:
        start = plant.initial_state(u)
        step = _STEP * plant.temperature_range
        for shape in shapes.T:
            z = start.copy()
            z[: plant.size] += step * shape
            plant.start_loops(z, u)
            shape[plant.layout.off_mesh] = (z - start)[plant.layout.off_mesh] / step
    return shapes
