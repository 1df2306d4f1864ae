"""Small triangles along some walls, from which the size grows steadily."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from stefanfast._arrays import Floats
from stefanfast._mesh.regions.options import CUTTING


@dataclass(frozen=True, eq=False)
class Refinement:
    """The size on these walls, which are lines."""

    walls: shapely.Geometry
    size: float

    def distances(self, points: Floats) -> Floats:
        found = self._tree.query_nearest(
            shapely.points(points), return_distance=True, all_matches=False
        )
        return found[1]

    def sizes(self, points: Floats) -> Floats:
        return self.size + CUTTING.growth * self.distances(points)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        lines = map(shapely.get_coordinates, shapely.get_parts(self.walls))
        edges = np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
        return shapely.STRtree(shapely.linestrings(edges))
