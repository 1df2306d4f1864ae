"""The direction along which each front node moves, chosen once for each mesh.

The normals themselves would cross as a curved front travels. So the directions turn as evenly as
they can, from one wall's tangent to the other's or once around a closed piece, and follow the
normals only as closely as they must to stay across the front.
"""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._plant.front import Front
from stefanfast._plant.options import MOTION


def front_directions(front: Front, corners: Floats, sliding: Floats) -> Floats:
    """A unit vector for each front node, pointing into the liquid.

    `sliding` holds the tangent of the wall at each node of the mesh that is an end.
    """
    normals = front.normals(corners)
    tangents = np.zeros_like(normals)
    for end in front.ends:
        tangent = sliding[front.nodes[end]]
        tangents[end] = tangent if tangent @ normals[end] > 0 else -tangent

    angles = np.empty(len(corners))
    for piece, closed in front.pieces:
        along, length = front.arc_lengths(corners, piece, closed)
        share = along / length
        normal = np.unwrap(_angle(normals[piece]))
        if closed:
            even = 2 * np.pi * np.sign(normal[-1] - normal[0]) * share
        else:
            slant = _angle(tangents[piece[[0, -1]]]) - normal[[0, -1]]
            at_walls = normal[[0, -1]] + (slant + np.pi) % (2 * np.pi) - np.pi
            even = np.interp(share, [0, 1], at_walls)
        angles[piece] = even + _smoothest_turn(normal - even, share, closed)

    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    directions[front.ends] = tangents[front.ends]
    directions[np.abs(directions) < 1e-12] = 0.0
    return directions


def _angle(vectors: Floats) -> Floats:
    return np.arctan2(vectors[:, 1], vectors[:, 0])


def _smoothest_turn(wanted: Floats, share: Floats, closed: bool) -> Floats:
    """The smoothest average of the angles `wanted` that is near them all, and zero at walls."""
    slant = np.radians(MOTION.largest_slant)
    allowed = slant if closed else max(slant, *np.abs(wanted[[0, -1]]) * 1.01)
    apart = np.abs(share[:, None] - share)
    if closed:
        apart = np.minimum(apart, 1 - apart)
    for width in [np.inf, *0.5 ** np.arange(2, 16)]:
        window = np.exp(-((apart / width) ** 2)) * np.gradient(share)
        turn = window @ wanted / window.sum(axis=1)
        if not closed:
            turn *= np.expm1(-share / width) * np.expm1((share - 1) / width)
        if np.abs(wanted - turn).max() <= allowed:
            break
    return turn
