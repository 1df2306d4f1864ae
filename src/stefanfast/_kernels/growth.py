"""The volume that freezes at each node of the front, and the area of the front that it has.

They are ∫ (V·n) φ_i and ∫ φ_i, where V is the front's velocity through the material.
"""

import math
from typing import Any

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.jit import Flag, inline, kernel


@inline
def _edge(corners: Floats, i: int, j: int, rings: Flag) -> Any:
    """An edge's normal, which is as long as the edge, and the radii of its ends."""
    normal = corners[i, 1] - corners[j, 1], corners[j, 0] - corners[i, 0]
    if rings is None:
        return normal, (1.0, 1.0)
    return normal, (corners[i, 0], corners[j, 0])


@inline
def _across(vectors: Floats, i: int, j: int, normal: Any) -> Any:
    first = vectors[i, 0] * normal[0] + vectors[i, 1] * normal[1]
    second = vectors[j, 0] * normal[0] + vectors[j, 1] * normal[1]
    return first, second


@inline
def _add_product(out: Floats, i: int, j: int, f: Any, g: Any) -> None:
    """Add ∫ f g φ along an edge of length 1 at both ends. f and g are linear, and given there."""
    shared = (f[0] + f[1]) * (g[0] + g[1])
    out[i] += (shared + 2 * f[0] * g[0]) / 12
    out[j] += (shared + 2 * f[1] * g[1]) / 12


@kernel
def add_growth(
    frozen: Floats, areas: Floats, corners: Floats, velocities: Floats, edges: Indices, rings: Flag
) -> None:
    for e in range(len(edges)):
        i = edges[e, 0]
        j = edges[e, 1]
        normal, radii = _edge(corners, i, j, rings)
        length = math.hypot(*normal)
        _add_product(frozen, i, j, radii, _across(velocities, i, j, normal))
        _add_product(areas, i, j, radii, (length, length))


@kernel
def add_growth_slopes(
    slopes: Floats,
    corners: Floats,
    velocities: Floats,
    directions: Floats,
    edges: Indices,
    rings: Flag,
) -> None:
    """Add the derivatives of the volumes and of the areas by the displacement of node k to
    `slopes[0, k]` and `slopes[1, k]`, and those of the volumes by its speed to `slopes[2, k]`.
    """
    for e in range(len(edges)):
        i = edges[e, 0]
        j = edges[e, 1]
        normal, radii = _edge(corners, i, j, rings)
        length = math.hypot(*normal)
        speeds = _across(velocities, i, j, normal)
        slants = _across(directions, i, j, normal)
        for end in range(2):
            k = edges[e, end]
            sign = 2.0 * end - 1.0
            turn = -sign * directions[k, 1], sign * directions[k, 0]
            stretch = (normal[0] * turn[0] + normal[1] * turn[1]) / length
            outward = 0.0 if rings is None else directions[k, 0]
            widening = (1 - end) * outward, end * outward
            _add_product(slopes[0, k], i, j, radii, _across(velocities, i, j, turn))
            _add_product(slopes[0, k], i, j, widening, speeds)
            _add_product(slopes[1, k], i, j, radii, (stretch, stretch))
            _add_product(slopes[1, k], i, j, widening, (length, length))
            _add_product(slopes[2, k], i, j, radii, ((1 - end) * slants[0], end * slants[1]))
