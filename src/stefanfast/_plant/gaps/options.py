"""The tuning numbers of radiation between surfaces. None has a unit, nor is meant for users."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FacetOptions:
    """How outlines are cut into facets. Lengths are in the mesh's sizes.

    Attributes
    ----------
    coarsest_mesh
        The mesh's size counts as at most this share of the drawing's.
    longest, at_corners, shortest
        A facet's length far from corners, at one, and at one that is very close to another.
    growth
        How fast the length grows with the distance from a corner.
    clearance
        How far outside the bodies the lid lies, which stands for the surroundings.
    kept
        How many geometries are remembered.
    """

    coarsest_mesh: float = 0.03
    longest: float = 4.0
    at_corners: float = 0.7
    shortest: float = 0.1
    growth: float = 0.6
    clearance: float = 0.25
    kept: int = 4


@dataclass(frozen=True)
class GapOptions:
    """How the heat that crosses a gap is computed.

    Attributes
    ----------
    tolerance
        The error of one cell of the quadrature, as a share of the smaller facet's area.
    unseen
        A view factor below this is rounding.
    typical_emissivity
        The reflections are solved once with this in place of each emissivity that varies.
    least_emissivity
        A formula counts as at least this, since mirrors alone would leave the radiation open.
    temperature_step
        The step of the difference by the temperature, as a share of the absolute melting point.
    blend
        Without a front, the emissivities of the phases blend within this share of it.
    """

    tolerance: float = 4e-6
    unseen: float = 1e-10
    typical_emissivity: float = 0.5
    least_emissivity: float = 1e-6
    temperature_step: float = 1e-6
    blend: float = 0.01


FACETS = FacetOptions()
GAPS = GapOptions()
