"""A Gauss rule between the nodes of a mesh and the knots of the facets, as the nodes slide.

It integrates over the drawn outlines, which the mesh's edges divide without a gap. So what the mesh
emits and absorbs is what the facets do, to rounding, even where its edges cut across a curve.
"""

from typing import NamedTuple

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.jit import kernel
from stefanfast._mesh.plane import edge_lengths
from stefanfast._plant.body import Body
from stefanfast._plant.gaps.facets import Facets

_GAUSS = 0.5 / np.sqrt(3)


class GaussPoints(NamedTuple):
    """The Gauss points: each one's edge and facet, the shares of the way along both, its weight."""

    edge: Indices
    facet: Indices
    on_edge: Floats
    on_facet: Floats
    weights: Floats


class Overlay:
    """The edges of a mesh that lie on some of the facets, or may slide on to them.

    Attributes
    ----------
    edges
        Their nodes.
    """

    def __init__(self, body: Body, facets: Facets, rows: Indices) -> None:
        mesh = body.mesh
        lengths = facets.rings.lengths
        # All rings lie on one line, each three times over, so that an edge may pass its start.
        origins = 3 * np.cumsum(lengths) - 2 * lengths
        turns = np.array([-1, 0, 1])[:, None] * lengths[facets.ring[rows]]
        spans = (facets.stations[rows] + (origins[facets.ring[rows]] + turns)[..., None]).reshape(
            -1, 2
        )
        order = np.argsort(spans[:, 0])
        self._spans = spans[order]
        self._facet = np.tile(rows, 3)[order]
        ends = facets.ends[self._facet]
        radii = ends[..., 0] if facets.axisymmetric else np.ones(self._spans.shape)
        self._densities = radii * (edge_lengths(ends) / np.diff(self._spans)[:, 0])[:, None]

        ring, stations = facets.rings.stations(mesh.points[mesh.boundary])
        stations += origins[ring, None]
        self._boundary = stations
        self._walls = body.sliding.walls
        self._rounding = facets.rings.rounding
        self._kept = np.flatnonzero(self._reaching(rows))
        self.edges = mesh.boundary[self._kept]
        self._places = mesh.points[self.edges]
        tangents = body.sliding.tangents[self.edges]
        heading = np.diff(self._places, axis=1)
        self._tangents = tangents * np.sign(np.vecdot(tangents, heading))[..., None]
        self._stations = stations[self._kept]

    def edges_on(self, rows: Indices) -> Indices:
        """Which of `edges` lie on these facets, or may slide on to them."""
        return np.flatnonzero(self._reaching(rows)[self._kept])

    def _reaching(self, rows: Indices) -> np.ndarray:
        starts, stops = self._spans[np.isin(self._facet, rows)].T
        low, high = self._boundary.T
        margin = 1e-6 * self._rounding
        reaching = starts.searchsorted(high - margin) > stops.searchsorted(low + margin)
        for wall in self._walls:
            reaching[wall.rows] = reaching[wall.rows].any()
        return reaching

    def samples(self, points: Floats) -> GaussPoints:
        stations = self._stations + np.vecdot(points[self.edges] - self._places, self._tangents)
        first = self._spans[:, 1].searchsorted(stations[:, 0], side="right")
        stop = np.maximum(self._spans[:, 0].searchsorted(stations[:, 1]), first)
        count = 2 * int((stop - first).sum())
        indices = np.empty((2, count), np.intp)
        numbers = np.empty((3, count))
        _place_points(indices, numbers, stations, first, stop, self._spans, self._densities)
        return GaussPoints(indices[0], self._facet[indices[1]], *numbers)


@kernel
def _place_points(
    indices: Indices,
    numbers: Floats,
    stations: Floats,
    first: Indices,
    stop: Indices,
    spans: Floats,
    densities: Floats,
) -> None:
    """Two points on what each edge shares with each of the spans from `first` to before `stop`."""
    q = 0
    for e in range(len(stations)):
        for k in range(first[e], stop[e]):
            low = max(stations[e, 0], spans[k, 0])
            width = min(stations[e, 1], spans[k, 1]) - low
            for side in (0.5 - _GAUSS, 0.5 + _GAUSS):
                station = low + side * width
                share = (station - spans[k, 0]) / (spans[k, 1] - spans[k, 0])
                indices[0, q] = e
                indices[1, q] = k
                numbers[0, q] = (station - stations[e, 0]) / (stations[e, 1] - stations[e, 0])
                numbers[1, q] = share
                numbers[2, q] = (
                    width / 2 * ((1 - share) * densities[k, 0] + share * densities[k, 1])
                )
                q += 1
