"""Which facets of a case take part in its radiation, and with which emissivity."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats, Indices, Mask
from stefanfast._case import Case, Material, PropertyValue, case_error
from stefanfast._case.body import inert_regions
from stefanfast._case.material import ByPhase, values_at
from stefanfast._case.names import shown
from stefanfast._mesh import Mesh
from stefanfast._mesh.mesh import CHARGE
from stefanfast._mesh.topology import place
from stefanfast._plant.gaps.cavities import Cavity, cavities_in
from stefanfast._plant.gaps.facets import BARE, COVERED, facets_of
from stefanfast._plant.gaps.options import GAPS


class Surfaces:
    """A bare surface with an emissivity radiates, and so does a held one that it sees.

    A covered surface gets all its heat from its boundary condition, so it reflects what it is sent.

    Attributes
    ----------
    cavities
        Those in which something radiates.
    radiating
        The facets that emit. Those in no cavity see the surroundings alone.
    names
        Those of the regions, by their labels.
    constants, varies
        For each facet its emissivity, or else a typical one and True.
    is_open
        Whether any radiation leaves for the surroundings.
    """

    def __init__(self, case: Case, mesh: Mesh) -> None:
        """Raises an InputError if an emissivity or the ambient temperature is missing."""
        self._case = case
        self.facets = facets = facets_of(case, mesh)
        regions = inert_regions(case)
        self.names = ["charge", *(region.name for region in regions)]
        self._values = [case.material.emissivity, *(region.emissivity for region in regions)]
        given = np.array([value is not None for value in self._values])[facets.labels]
        varies = np.array([not isinstance(v, int | float | None) for v in self._values])
        numbers = [v if isinstance(v, int | float) else 0.0 for v in self._values]
        constants = np.where(varies, GAPS.typical_emissivity, numbers)[facets.labels]
        emits = (constants > 0) & (facets.conditions != COVERED)
        radiating = emits & (facets.conditions == BARE)
        voids = np.unique(facets.void[radiating]).tolist()
        found = [cavity for void in voids for cavity in cavities_in(facets, void)]
        self.cavities = [cavity for cavity in found if radiating[cavity.rows].any()]
        openings = 1.0 * (radiating & (facets.void == facets.outer))
        for cavity in self.cavities:
            radiating[cavity.rows] = emits[cavity.rows]
            openings[cavity.rows] = cavity.openings
        self.radiating = np.flatnonzero(radiating)
        self.constants = np.where(radiating, constants, 0.0)
        self.varies = varies[facets.labels] & radiating
        self._varying = np.unique(facets.labels[self.varies]).tolist()
        for cavity in self.cavities:
            self._check_seen(cavity, ~given & (facets.conditions != COVERED))
        self.is_open = bool(openings.any())
        self._check_openings(openings)

    def emissivity(self, facet: Indices, solid: Mask, theta: Floats) -> Floats:
        """At places on these facets, with these phases and temperatures."""
        values = self.constants[facet]
        for _, value, rows in self._formulas(facet, solid):
            values[rows] = np.nan_to_num(values_at(value, theta[rows])).clip(
                GAPS.least_emissivity, 1
            )
        return values

    def objection(self, facet: Indices, solid: Mask, theta: Floats) -> tuple[str, str] | None:
        """The key of a formula that is no emissivity at these temperatures, and the cause."""
        for key, value, rows in self._formulas(facet, solid):
            values = values_at(value, theta[rows])
            for wrong in np.flatnonzero(~((values >= 0) & (values <= 1))):
                cause = (
                    f"must be from 0 to 1, but is {values[wrong]:g} at "
                    f"T = {theta[rows[wrong]]:.6g}, which is reached at "
                    f"{self._where(facet[rows[wrong]])}"
                )
                return key, cause
        return None

    def warnings(self) -> Iterator[str]:
        if not len(self.radiating):
            yield "no emissivity has any effect, since each such surface has a boundary condition"
        for cavity in self.cavities:
            covered = self.facets.conditions == COVERED
            for row, _ in self._most_seen(cavity, covered):
                yield (
                    f"{self._named(row)} is seen at {self._where(row)}, where a boundary condition "
                    "or an input gives all its heat, so it reflects all radiation there"
                )

    def _formulas(
        self, facet: Indices, solid: Mask
    ) -> Iterator[tuple[str, PropertyValue, Indices]]:
        """The key of each emissivity that varies, its value, and the places that have it."""
        for label in self._varying:
            value = self._values[label]
            key = self._key(label)
            on_region = self.facets.labels[facet] == label
            if isinstance(value, ByPhase):
                yield f"{key}.solid", value.solid, np.flatnonzero(on_region & solid)
                yield f"{key}.liquid", value.liquid, np.flatnonzero(on_region & ~solid)
            else:
                yield key, value, np.flatnonzero(on_region)

    def _most_seen(self, cavity: Cavity, among: Mask) -> Iterator[tuple[int, int]]:
        """If any of these facets sees one that radiates: that which sees most, and what it sees."""
        radiating = self.constants[cavity.rows] > 0
        shares = among[cavity.rows] * (cavity.factors @ (1.0 * radiating))
        if shares.any():
            seen = cavity.factors[[shares.argmax()]].toarray()[0] * radiating
            yield cavity.rows[shares.argmax()], cavity.rows[seen.argmax()]

    def _check_seen(self, cavity: Cavity, lacking: Mask) -> None:
        for row, other in self._most_seen(cavity, lacking):
            cause = (
                f"is missing: the surface of {self._named(row)} at {self._where(row)} is seen from "
                f"{self._named(other)} at {self._where(other)}"
            )
            raise case_error(self._case, self._key(self.facets.labels[row]), cause)

    def _check_openings(self, openings: Floats) -> None:
        assert self._case.radiation is not None
        if openings.any() and self._case.radiation.ambient is None:
            row = int(openings.argmax())
            cause = (
                f"is missing: the surface of {self._named(row)} at {self._where(row)} sees the "
                "surroundings. Give their temperature, close the opening, or put a boundary "
                "condition on that surface"
            )
            raise case_error(self._case, "radiation.ambient", cause)

    def _key(self, label: int) -> str:
        return (
            "material.emissivity" if label == CHARGE else f"region.{self.names[label]}.emissivity"
        )

    def _named(self, row: int) -> str:
        label = self.facets.labels[row]
        return "the charge" if label == CHARGE else f"the region {shown(self.names[label])}"

    def _where(self, row: int) -> str:
        return place(self.facets.ends[row].mean(axis=0))


def with_blended_emissivity(material: Material, case: Case) -> Material:
    """For a charge without a front: the solid's below the melting point, and the liquid's above."""
    value = material.emissivity
    if not isinstance(value, ByPhase):
        return material
    assert case.radiation is not None
    melting = material.melting_temperature
    band = GAPS.blend * (melting - case.radiation.absolute_zero)
    offsets = band * np.arange(1, 1 / GAPS.blend)
    below = melting - offsets[::-1]
    above = melting + offsets
    values = np.append(values_at(value.solid, below), values_at(value.liquid, above))
    rows = zip(np.append(below, above).tolist(), values.tolist(), strict=True)
    return replace(material, emissivity=tuple(rows))
