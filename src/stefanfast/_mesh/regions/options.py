"""The tuning numbers of meshing regions."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class CuttingOptions:
    """How a mesh is laid round a front. Lengths are in element sizes at the front.

    Attributes
    ----------
    corner
        A wall that turns by more than this at a vertex has a corner there. Milder turns are taken
        as samples of a curve.
    turn
        The angle through which a curved wall may turn along one edge.
    growth
        How fast the size grows with the distance from the front.
    fewest_edges
        Of an open piece of the front. A closed one has twice as many.
    absorbing
        An end of the front that is nearer than this to a corner takes the corner's place.
    heading
        An end slides along the wall's chord that reaches this far to either side.
    resting, swinging
        Sines of angles between the front and an end's direction. Below the first, an end goes back
        to a corner that it has just passed. On a corner, its direction is turned to the second.
    sliding
        The nodes of a curved wall slide up to this far from an end, and rest beyond.
    touching
        A front that is nearer than this to a wall, or to itself, touches it.
    clearance
        The share of the front's distance from a corner that its new edges must keep.
    refinements
        How often the front's edges are halved if they would cut across a wall.
    """

    corner: float = math.radians(25)
    turn: float = math.radians(15)
    growth: float = 0.2
    fewest_edges: int = 6
    absorbing: float = 0.5
    heading: float = 0.08
    resting: float = 0.1
    swinging: float = 0.35
    sliding: float = 8.0
    touching: float = 0.02
    clearance: float = 0.7
    refinements: int = 3


CUTTING = CuttingOptions()
