"""The tuning numbers of remeshing. Lengths are in edges of the front."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WearOptions:
    """When a mesh is worn out.

    Attributes
    ----------
    quality, stretch
        A triangle may keep this share of its quality, and grow to so many times its length.
    last_quality
        The only limit for a first mesh of two phases between straight walls. It is the user's own
        choice, and is kept until it nearly folds.
    drift
        How far a sliding node may leave the wall, where that curves or turns.
    leaving
        How far an end of the front may carry off a corner whose place it has taken.
    travel, rough_travel
        How far the front should move in one step of a run, and in one of a plan's trials.
    curvature
        The second difference of the enthalpy over a mesh's first step, as a share of the charge's
        latent heat. A third of it is lost.
    slack
        A run keeps the reference's mesh up to so many times the reference's own wear.
    turned
        Nor may that mesh change the phase of this share of the charge, beyond the remnants.
    finished
        The share of the charge that `time.until` asks for.
    most_links
        The longest chain.
    """

    quality: float = 0.4
    stretch: float = 2.0
    last_quality: float = 0.08
    drift: float = 0.1
    leaving: float = 1.0
    travel: float = 0.7
    rough_travel: float = 1.4
    curvature: float = 3e-4
    slack: float = 1.6
    turned: float = 0.005
    finished: float = 0.99
    most_links: int = 5000


@dataclass(frozen=True)
class LayerOptions:
    """How a phase forms on a wall.

    Attributes
    ----------
    thinnest
        The thickness of a new layer.
    deep, finest
        Where the latent heat is large, a melt would be undercooled far and wide before that. So
        once it is so to this depth, it gets the layer that it has earned, down to this thickness.
    sag
        On a curved wall it is at least so thick, for each radian between the wall's edges.
    gain
        The thickness for which the heat may build up in one step.
    of_largest_flux, bridging
        It spans the edges that pass at least the first share of the largest flux, and those between
        them that pass the second.
    running_edges, early
        Where so many edges beside the front's end lack this share of the heat for a layer, a new
        mesh gets that layer early.
    film
        The sine of the angle with the wall below which an advancing end has drawn out a film.
    gap, slot
        Two ends on a wall are joined across a gap that has closed to this length, unless the cosine
        of the angle between their fronts is above `slot`.
    """

    thinnest: float = 0.1
    deep: float = 1.5
    finest: float = 5e-4
    sag: float = 0.4
    gain: float = 0.05
    of_largest_flux: float = 0.3
    bridging: float = 0.1
    running_edges: int = 3
    early: float = 0.2
    film: float = 0.03
    gap: float = 0.5
    slot: float = 0.7


@dataclass(frozen=True)
class RemnantOptions:
    """What is left of a phase when it is turned into the other.

    Attributes
    ----------
    width, area
        A film or a neck that has shrunk to this width, or a patch to this area.
    tip
        The length from which a thin tip counts as a film.
    details
        No mesh keeps anything thinner than the first of these. The others are tried in turn where
        no mesh can be made, or no step taken on it.
    most_pieces
        Of the front.
    """

    width: float = 0.1
    area: float = 0.25
    tip: float = 0.5
    details: tuple[float, ...] = (2e-4, 0.02, 0.06, 0.15, 0.4, 1.0)
    most_pieces: int = 100


@dataclass(frozen=True)
class TransferOptions:
    """How a state passes to another mesh.

    Attributes
    ----------
    iterations
        Of each small Newton or secant iteration.
    least_slant
        The least cosine between a node's direction and the front's normal that is divided by.
    new_front
        A node further than this from the old front belongs to a new layer.
    thinning
        The share of its area that a triangle of a new layer keeps when enthalpy is restored.
    roomy
        A node whose triangles are less high than this takes less of a common shift.
    affordable
        The share of its sensible heat that the field gives or takes, before the front does.
    borrowing, reaches
        The field makes up heat by at most this share of its distance from the melting point. For a
        remnant it does so within the least of these reaches, in diameters, that has enough.
    """

    thinning: float = 0.5
    iterations: int = 4
    least_slant: float = 0.05
    new_front: float = 0.5
    roomy: float = 0.25
    affordable: float = 0.05
    borrowing: float = 0.5
    reaches: tuple[float, ...] = (0.02, 0.05, 0.15, 0.5)


@dataclass(frozen=True)
class LiningOptions:
    """The size of the triangles along the walls of a melt that flows.

    Attributes
    ----------
    layers_across, least_share
        `mesh.size` will do for a melt that is so many boundary layers high. Thinner layers get
        smaller triangles in proportion, down to this share of it.
    coarsest
        The largest size, in boundary layers.
    most_edges
        Along all of the melt's walls.
    first, worn
        The first mesh is made again if it is so many times too coarse, and a later one too.
    """

    layers_across: float = 8.0
    least_share: float = 0.25
    coarsest: float = 0.5
    most_edges: int = 4000
    first: float = 1.0
    worn: float = 1.4


WEAR = WearOptions()
LAYERS = LayerOptions()
REMNANTS = RemnantOptions()
TRANSFER = TransferOptions()
LINING = LiningOptions()
