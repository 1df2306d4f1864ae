"""Sensors at evenly spaced places on a part of the boundary."""

from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Sensor
from stefanfast._linear.output_checks import outside
from stefanfast._mesh import find_part
from stefanfast._plant.plant import Plant

PLACES = 21
"""How many there are, so one at every twentieth of the part's length."""

_ROUNDING = 0.02  # of their spacing


def sensors_along(plant: Plant, part: str, like: Sensor) -> tuple[Sensor, ...]:
    """Copies of a sensor, from one end of the part to the other. Each name tells its place."""
    mesh = plant.mesh
    ends = mesh.points[_in_order(mesh.welded[mesh.boundary[find_part(mesh, part)]])]
    sides = ends[:, 1] - ends[:, 0]
    lengths = np.linalg.norm(sides, axis=1)
    starts = lengths.cumsum() - lengths
    is_closed = np.array_equal(ends[0, 0], ends[-1, 1])
    stations, spacing = np.linspace(0, lengths.sum(), PLACES, endpoint=not is_closed, retstep=True)
    edges = starts.searchsorted(stations, "right") - 1
    shares = (stations - starts[edges]) / lengths[edges]
    sensors = []
    for point in ends[edges, 0] + shares[:, None] * sides[edges]:
        x, y = _rounded(plant, point, _ROUNDING * float(spacing))
        name = f"x{x:.12g}_y{y:.12g}"
        sensors.append(replace(like, name=name, at=(x, y), on=None, x=None, y=None, offset=0.0))
    return tuple(sensors)


def _in_order(edges: Indices) -> Indices:
    """So that each edge starts where the last one ends, as far as the part hangs together."""
    unvisited = {start: index for index, start in enumerate(edges[:, 0].tolist())}
    order = []
    # Open pieces are walked from their first nodes. What is then left is closed.
    for node in [*np.setdiff1d(edges[:, 0], edges[:, 1]).tolist(), *unvisited]:
        while node in unvisited:
            order.append(unvisited.pop(node))
            node = int(edges[order[-1], 1])
    return edges[order]


def _rounded(plant: Plant, point: Floats, tolerance: float) -> tuple[float, float]:
    """With few digits, but with enough that a case will take it for a point of the mesh."""
    fewest = int(np.ceil(-np.log10(tolerance)))
    for decimals in range(fewest, fewest + 8):
        x, y = (round(value, decimals) + 0.0 for value in point.tolist())
        if outside(plant, (x, y)) is None:
            break
    return x, y
