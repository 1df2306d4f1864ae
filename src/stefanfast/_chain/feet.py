"""Where the front of one mesh lies on that of another."""

from dataclasses import dataclass

import numpy as np
import scipy

from stefanfast._arrays import Floats, Indices, Mask
from stefanfast._chain.options import TRANSFER
from stefanfast._mesh.plane import normalised
from stefanfast._plant.plant import Plant


@dataclass(frozen=True, eq=False)
class Feet:
    """The points of a front that are nearest to some places.

    Attributes
    ----------
    nodes, shares
        The two front nodes beside each foot, and their basis functions there.
    normals, gaps
        The front's normal there, and the vector from the place to its foot.
    """

    nodes: Indices
    shares: Floats
    normals: Floats
    gaps: Floats

    @property
    def distances(self) -> Floats:
        """How far along its normal the front lies from each place."""
        return np.vecdot(self.gaps, self.normals)


def feet_on_front(plant: Plant, z: Floats, places: Floats) -> Feet:
    """Beyond an end, the distance is that from the front's tangent."""
    corners = plant.corners(z)
    starts, stops = corners[plant.front.edges.T]
    steps = stops - starts
    offsets = places[:, None] - starts
    along = np.clip(np.vecdot(offsets, steps) / np.vecdot(steps, steps), 0, 1)
    gaps = along[..., None] * steps - offsets
    edges = np.vecdot(gaps, gaps).argmin(axis=1)
    nearest = np.arange(len(places)), edges
    nodes = plant.front.edges[edges]
    shares = np.column_stack([1 - along[nearest], along[nearest]])
    normals = normalised((shares[..., None] * plant.front.normals(corners)[nodes]).sum(axis=1))
    return Feet(nodes, shares, normals, gaps[nearest])


def slants_of(normals: Floats, directions: Floats) -> Floats:
    """The cosines between them, kept away from zero."""
    return np.maximum(np.vecdot(normals, directions), TRANSFER.least_slant)


def corners_at(plant: Plant, displacement: Floats) -> Floats:
    return plant.mesh.points[plant.front.nodes] + displacement[:, None] * plant.directions


def counterparts(old: Plant, z: Floats, new: Plant, displacement: Floats) -> Mask:
    """Which nodes of the new front are on a piece that the old front has too.

    Two pieces are the same if each is the other's nearest. So a patch that only one of the fronts
    has is not taken for a part of the other's main piece.
    """
    matched = np.zeros(len(displacement), dtype=bool)
    if not (old.mesh.front and new.mesh.front):
        return matched
    if len(old.mesh.front) == len(new.mesh.front) == 1:
        return ~matched
    between = scipy.spatial.distance.cdist(corners_at(new, displacement), old.corners(z))
    apart = np.empty((len(new.mesh.front), len(old.mesh.front)))
    for row, (mine, _) in enumerate(new.front.pieces):
        for column, (theirs, _) in enumerate(old.front.pieces):
            block = between[np.ix_(mine, theirs)]
            apart[row, column] = block.min(axis=0).mean() + block.min(axis=1).mean()
    for row, (mine, _) in enumerate(new.front.pieces):
        matched[mine] = apart[:, apart[row].argmin()].argmin() == row
    return matched


def onto_front(old: Plant, z: Floats, new: Plant, start: Floats, gaps: Floats | float) -> Floats:
    """The displacements that put the new front's nodes at the distances `gaps` from the old.

    Beside a corner, a node's direction may lead past the old front, and the search with it. Such
    a node only moves as far as it lies from where it should.
    """
    displacement = start
    first = feet = feet_on_front(old, z, corners_at(new, start))
    for _ in range(TRANSFER.iterations):
        slants = slants_of(feet.normals, new.directions)
        displacement = displacement + (feet.distances - gaps) / slants
        feet = feet_on_front(old, z, corners_at(new, displacement))
    before, after = np.linalg.norm([first.gaps, feet.gaps], axis=2)
    lost = after > 2 * (before + np.abs(gaps))
    return np.where(lost, start + first.distances - gaps, displacement)


def swept_by_unit(plant: Plant, displacement: Floats) -> Floats:
    """The volume that a unit of each node's displacement freezes."""
    corners = corners_at(plant, displacement)
    return plant.front.weights(corners) * slants_of(plant.front.normals(corners), plant.directions)
