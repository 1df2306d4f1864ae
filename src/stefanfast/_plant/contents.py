"""What a body holds: its heat and its solid. A run asks at every step, so one kernel finds both."""

from typing import NamedTuple

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.jit import Flag, kernel
from stefanfast._kernels.triangles import at, corners, radius, shape, vectors_at
from stefanfast._mesh.mesh import OUTSIDE
from stefanfast._mesh.plane import normalised
from stefanfast._mesh.topology import STRAIGHT, cross
from stefanfast._plant.body import Body


class Contents(NamedTuple):
    """For a unit of depth, or for one radian of a ring.

    Attributes
    ----------
    sensible_heat
        ∫ H over the body, from the melting point and without the latent heat.
    enthalpy
        With the latent heat, from the liquid at its melting point.
    solid, liquid
        The volumes of the charge's phases.
    solid_area
        That of the solid's plane section.
    """

    sensible_heat: float
    enthalpy: float
    solid: float
    liquid: float
    solid_area: float


class Inventory:
    """Finds the contents of a body in any state, within the outlines that its mesh was made with.

    Nodes that slide past a corner or off a curved wall change those outlines. What they sweep over
    has not been heated or frozen, so it is taken off again, as two triangles for each edge.
    """

    def __init__(self, body: Body) -> None:
        self._materials = body.materials
        self._melting = body.case.material.melting_temperature
        self._latent_heat = body.latent_heat
        self._rings = body.elements.rings
        capacity = body.materials.capacity
        scales = capacity if body.materials.plain else np.ones_like(capacity)
        factors = np.array([scales, body.mesh.solid, body.mesh.liquid])
        triangles = body.elements.triangles
        sites = triangles if body.materials.plain else body.materials.sites

        edges = _straying_edges(body)
        owners = body.elements.owners(edges)
        first = (triangles[owners] == edges[:, :1]).argmax(axis=1)
        a, b = edges.T
        at_a = sites[owners, first]
        at_b = sites[owners, (first + 1) % 3]
        # What the nodes had at first is numbered after what they have now.
        self._first = None
        first_stored = self._stored(body.initial_temperature)
        if len(edges):
            self._first = body.mesh.points, first_stored
        swept = _quadrilaterals(a, b, body.vertices)
        swept_sites = _quadrilaterals(at_a, at_b, len(first_stored))
        self._triangles = np.vstack([triangles, swept]).astype(triangles.dtype)
        self._sites = np.vstack([sites, swept_sites]).astype(sites.dtype)
        self._factors = np.ascontiguousarray(np.hstack([factors, *[factors[:, owners]] * 2]))

    def __call__(self, points: Floats, theta: Floats) -> Contents:
        stored = self._stored(theta)
        if self._first is not None:
            points = np.vstack([points, self._first[0]])
            stored = np.append(stored, self._first[1])
        on_mesh = points, self._triangles, self._rings
        heat, solid, liquid, area = _contents(*on_mesh, stored, self._sites, self._factors)
        return Contents(heat, heat - self._latent_heat * solid, solid, liquid, area)

    def _stored(self, theta: Floats) -> Floats:
        if self._materials.plain:
            return theta - self._melting
        return self._materials.heat(theta, theta)[0][:, 0].copy()


def _quadrilaterals(a: Indices, b: Indices, count: int) -> Indices:
    """Between edges from a to b, and the same edges with numbers that are higher by `count`."""
    return np.vstack(
        [np.column_stack([a + count, b, a]), np.column_stack([a + count, b + count, b])]
    )


def _straying_edges(body: Body) -> Indices:
    """The edges round each region, with it on the left, that do not slide along themselves."""
    if body.sliding.straight:
        return np.empty((0, 2), int)
    edges, _, right = body.mesh.skeleton
    edges = np.vstack([edges, body.mesh.far_sides[right != OUTSIDE, ::-1]])
    along = normalised(np.diff(body.mesh.points[edges], axis=1))
    return edges[(np.abs(cross(along, body.sliding.tangents[edges])) > STRAIGHT).any(axis=1)]


@kernel
def _contents(
    points: Floats, triangles: Indices, rings: Flag, stored: Floats, sites: Indices, factors: Floats
) -> tuple[float, float, float, float]:
    """At corner i of triangle e, H is `factors[0, e] * stored[sites[e, i]]`.

    The other two rows of `factors` are 1 in the solid and in the liquid.
    """
    heat = 0.0
    solid = 0.0
    liquid = 0.0
    area = 0.0
    for e in range(len(triangles)):
        x, y = vectors_at(points, corners(triangles, e))
        det = shape(x, y)[2]
        H = at(stored, corners(sites, e))
        mean = (H[0] + H[1] + H[2]) / 3
        if rings is not None:
            mean = (9 * mean * radius(x, rings) + x[0] * H[0] + x[1] * H[1] + x[2] * H[2]) / 12
        heat += factors[0, e] * mean * det / 2
        area += factors[1, e] * det / 2
        volume = radius(x, rings) * det / 2
        solid += factors[1, e] * volume
        liquid += factors[2, e] * volume
    return heat, solid, liquid, area
