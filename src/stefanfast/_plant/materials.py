"""What each triangle is made of, and the enthalpy and potentials that follow at its corners."""

from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Case, PropertyValue
from stefanfast._kernels.properties import heat_and_slopes
from stefanfast._mesh import Mesh
from stefanfast._plant.property_tables import tabulate

SOLID, LIQUID = 0, 1


@dataclass(frozen=True)
class Medium:
    """A phase or a region: its heat capacity, and its conductivity across and along a wall."""

    properties: tuple[PropertyValue, PropertyValue, PropertyValue]
    keys: tuple[str, str, str]
    density: float

    @property
    def conducts_plainly(self) -> bool:
        """Whether its conductivity is one number."""
        _, across, along = self.properties
        return isinstance(across, int | float) and across == along

    @property
    def plain(self) -> bool:
        return self.conducts_plainly and isinstance(self.properties[0], int | float)


def media_of(case: Case, mesh: Mesh) -> tuple[list[Medium], Indices]:
    """The solid and the liquid, and which of them each triangle is."""
    media = []
    for name in ("solid", "liquid"):
        phase, key = getattr(case.material, name), f"material.{name}"
        media.append(
            Medium(
                (phase.heat_capacity, phase.conductivity, phase.conductivity),
                (f"{key}.heat_capacity", f"{key}.conductivity", f"{key}.conductivity"),
                case.material.density,
            )
        )
    return media, np.where(mesh.solid, SOLID, LIQUID)


class Materials:
    """The media on a mesh. A site is a node in one medium, so a node on the front has two.

    Attributes
    ----------
    media, medium
        The media, and the index of each triangle's.
    plain
        Whether all properties are single numbers.
    capacity, conductivity
        For each triangle, at the melting point. The capacity is that of a volume.
    sites
        The site at each corner of each triangle.
    nodes
        The node of each site.
    along
        For each triangle, the direction of the conductivity `along`, or zero if it has none.
    """

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self.media, self.medium = media_of(case, mesh)
        self.plain = all(medium.plain for medium in self.media)
        self._melting = case.material.melting_temperature
        self._tables = tables = [tabulate(m.properties, case.material) for m in self.media]

        codes = self.medium[:, None] * len(mesh.points) + mesh.triangles
        unique, sites = np.unique(codes, return_inverse=True)
        self.sites = sites.reshape(-1, 3).astype(np.uint32)
        self._site_medium, self.nodes = np.divmod(unique, len(mesh.points))
        stops = np.cumsum([len(table.knots) for table in tables])
        self._spans = np.column_stack([np.append(0, stops[:-1]), stops - 1])[self._site_medium]
        self._knots = np.concatenate([table.knots for table in tables])
        # To the kernels' columns: the capacity of a volume, and the excess of `along`.
        mixes = [np.array([[m.density, 0, 0], [0, 1, -1], [0, 0, 1]]) for m in self.media]
        self._values = np.vstack([t.values @ m for t, m in zip(tables, mixes, strict=True)])
        self._integrals = np.vstack([t.integrals @ m for t, m in zip(tables, mixes, strict=True)])

        at_melting = self._values[self._knots == self._melting][self.medium]
        self.capacity, self.conductivity = at_melting[:, 0].copy(), at_melting[:, 1].copy()
        self.along = np.zeros((len(mesh.triangles), 2))

    def heat(
        self, theta: Floats, rate: Floats, sites: Indices | slice = slice(None)
    ) -> tuple[Floats, Floats]:
        """H, H', Φ and Ψ at the sites, from the melting point, and their derivatives by θ."""
        tables = self._spans[sites], self._knots, self._values, self._integrals
        return heat_and_slopes(theta, rate, self.nodes[sites], *tables)

    def objection(self, theta: Floats, points: Floats) -> tuple[str, str] | None:
        """The key of a property that is not positive at these temperatures, and the place."""
        for index, (medium, table) in enumerate(zip(self.media, self._tables, strict=True)):
            if table.valid.all() or not len(nodes := self.nodes[self._site_medium == index]):
                continue
            # A phase's formula need not hold for an overshoot beyond the melting point.
            side = {SOLID: np.minimum, LIQUID: np.maximum}.get(index)
            T = theta[nodes] if side is None else side(theta[nodes], self._melting)
            rows = table.knots.searchsorted(T).clip(max=len(table.knots) - 1)
            for site, column in np.argwhere(~table.valid[rows]):
                x, y = points[nodes[site]]
                cause = f"is not a positive number at T = {T[site]:.6g}"
                return medium.keys[column], f"{cause}, which is reached at ({x:.4g}, {y:.4g})"
        return None
