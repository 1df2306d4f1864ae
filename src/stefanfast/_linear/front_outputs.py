"""Outputs that measure the front itself: its velocity, position and shape."""

import numpy as np
import scipy

from stefanfast._arrays import Floats, summed
from stefanfast._linear.temperature_outputs import Row
from stefanfast._plant.front_columns import FrontColumns
from stefanfast._plant.plant import Plant
from stefanfast._plant.terms.heat import Heat

_FLAT = 0.02  # of an edge of the front: the deflection below which it counts as flat
_BLUR = 0.02  # of the deflection: the depth over which an extreme is a mean


class FrontVelocity:
    """The mean normal velocity through the material, Σ_Γ (S θ) / (ℓ |Γ|), linearised."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._heat = Heat(plant).near(plant.front.nodes)
        self._columns = FrontColumns(plant, [self._heat])
        pattern = plant.elements.pattern
        self._slots = np.flatnonzero(np.isin(pattern.rows, plant.front.nodes))

    def __call__(self, z: Floats) -> list[Row]:
        plant = self._plant
        pattern = plant.elements.pattern
        at_rest = plant.instant(z, None, 0.0, plant.heaters.idle)
        corners = plant.corners(z)
        size = plant.front.weights(corners).sum()
        block = np.zeros((2, pattern.size))
        self._heat.add_jacobian([block], at_rest)
        by_temperature = summed(pattern.columns[self._slots], block[1, self._slots], plant.vertices)

        def by_front() -> Floats:
            columns = self._columns
            values = columns.by_displacement(at_rest) * np.isin(columns.rows, plant.front.nodes)
            by_shape = summed(columns.columns, values)[plant.displacements]
            G = np.zeros(plant.size)
            self._heat.add_residual(plant.layout.split(G), at_rest)
            growth = (plant.front.size_gradient(corners) * plant.directions).sum(axis=1) / size
            return (by_shape - G[plant.front.nodes].sum() * growth) / (plant.latent_heat * size)

        return [(by_temperature / (plant.latent_heat * size), by_front)]


def end_position(plant: Plant, end: int, z: Floats) -> list[Row]:
    """How far an end of the front has moved along its wall."""
    return _of_front(plant, np.eye(1, len(plant.directions), end))


def crossing(plant: Plant, corners: Floats, x: float) -> tuple[int, float]:
    """The front's highest edge over x, or else the nearest, and how far along that edge x lies."""
    left, right = corners[plant.front.edges, 0].T
    heights = corners[plant.front.edges, 1]
    slanted = np.abs(right - left) > plant.outline.touching
    share = np.clip((x - left) / np.where(slanted, right - left, 1.0), 0, 1)
    gap = np.where(slanted, np.abs(left + share * (right - left) - x), np.inf)
    nearest = gap <= gap.min() + plant.outline.touching
    edge = int(np.where(nearest, heights.mean(axis=1), -np.inf).argmax())
    return edge, float(share[edge])


def height(plant: Plant, x: float, z: Floats) -> list[Row]:
    """The front's height over x."""
    corners = plant.corners(z)
    edge, share = crossing(plant, corners, x)
    ends = plant.front.edges[edge]
    normal = plant.front.edge_normals(corners)[edge]
    row = np.zeros((1, len(corners)))
    row[0, ends] = [1 - share, share] * (plant.directions[ends] @ normal) / normal[1]
    return _of_front(plant, row)


def shape(plant: Plant, modes: int, z: Floats) -> list[Row]:
    """The normal displacement's cosine modes on each piece, and its sines on a closed one.

    The modes are made orthonormal in the front's own mean, so all their squares sum to the mean
    square, by surface too when axisymmetric.
    """
    return _of_front(plant, _shape_rows(plant, modes, z))


def _shape_rows(plant: Plant, modes: int, z: Floats) -> Floats:
    front = plant.front
    corners = plant.corners(z)
    waves = []
    for piece, closed in front.pieces:
        along, length = front.arc_lengths(corners, piece, closed)
        phases = np.outer(np.arange(modes), (1 + closed) * np.pi * along / length)
        on_piece = np.vstack([np.cos(phases), np.sin(phases[1:])]) if closed else np.cos(phases)
        waves.append(np.zeros((len(on_piece), len(corners))))
        waves[-1][:, piece] = on_piece
    mass = np.zeros((len(corners), len(corners)))
    np.add.at(mass, (front.edges[:, :, None], front.edges[:, None, :]), front.edge_masses(corners))
    root = np.linalg.cholesky(mass / mass.sum()).T
    basis, triangle = np.linalg.qr(root @ np.vstack(waves).T)
    rows = np.copysign(1.0, np.diag(triangle))[:, None] * (basis.T @ root)
    return rows * (plant.directions * front.normals(corners)).sum(axis=1)


def deflection(plant: Plant, z: Floats) -> list[Row]:
    """The highest point less the lowest, and two modes that take over as the front gets flat.

    The extremes are weighted means, so that they do not jump from node to node. A flat front has
    none, and any bend deflects it: a cosine by √8 times its rms.
    """
    corners = plant.corners(z)
    heights = corners[:, 1]
    flat = _FLAT * plant.front.spacing(corners)
    blur = _BLUR * np.ptp(heights) + flat
    highest = scipy.special.softmax(heights / blur)
    lowest = scipy.special.softmax(-heights / blur)
    row = (highest - lowest) * plant.directions[:, 1]
    modes = _shape_rows(plant, 3, z)[1:3] * np.sqrt(8) * np.exp(-np.ptp(heights) / flat)
    return _of_front(plant, np.vstack([row, modes]))


def summary_rows(plant: Plant, z: Floats) -> Floats:
    """The derivatives by the displacements of the mean position, mean height and solid's area."""
    front = plant.front
    corners = plant.corners(z)
    if not front.pieces:
        return np.zeros((3, 0))
    weights = front.weights(corners)
    position = weights * (plant.directions * front.normals(corners)).sum(axis=1) / weights.sum()
    swept = (plant.directions[front.edges] * front.edge_normals(corners)[:, None]).sum(axis=2) / 2
    # The weights' own change moves the mean height of a bent front, but by far less.
    height = weights * plant.directions[:, 1] / weights.sum()
    return np.array([position, height, summed(front.edges, swept)])


def _of_front(plant: Plant, rows: Floats) -> list[Row]:
    return [(np.zeros(plant.vertices), row.copy) for row in rows]
