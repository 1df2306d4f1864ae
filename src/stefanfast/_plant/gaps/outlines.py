"""The closed outlines of the bodies as they were drawn, and how far along them a place lies."""

import numpy as np
import shapely

from stefanfast._arrays import Floats, Indices
from stefanfast._mesh.topology import STRAIGHT


class Rings:
    """Each outline once round, with its body on the left, and without needless vertices.

    Attributes
    ----------
    rounding
        Two places that are closer than this are the same.
    """

    def __init__(self, edges: Floats, axisymmetric: bool) -> None:
        """From the ends of the boundary's edges."""
        self.rounding = STRAIGHT * float(np.ptp(edges, axis=(0, 1)).max())
        if axisymmetric:
            edges = edges.copy()
            edges[edges[..., 0] < self.rounding, 0] = 0.0
        bodies = shapely.normalize(shapely.build_area(shapely.multilinestrings(edges)))
        self.bodies = shapely.simplify(bodies, self.rounding)
        self.lines = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(self.bodies)))
        self.lengths = shapely.length(self.lines)

    def stations(self, edges: Floats) -> tuple[Indices, Floats]:
        """For each edge its ring, and how far along that its ends lie.

        The second end of an edge that passes the ring's start lies beyond the ring's length.
        """
        ends = shapely.points(edges)
        ring = shapely.distance(self.lines[:, None, None], ends).sum(axis=2).argmin(axis=0)
        start, stop = shapely.line_locate_point(self.lines[ring, None], ends).T
        length = self.lengths[ring]
        # An edge at a curved wall may have run a little backwards.
        span = (stop - start + length / 4) % length - length / 4
        return ring, np.column_stack([start, start + span])
