"""What each triangle is made of, and the enthalpy and potentials that follow at its corners."""

from copy import copy
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Case, Material, PropertyValue
from stefanfast._case.body import inert_regions
from stefanfast._case.regions import Layered
from stefanfast._kernels.properties import heat_and_slopes
from stefanfast._mesh import Mesh
from stefanfast._mesh.mesh import CHARGE, OUTSIDE
from stefanfast._plant.per_mesh import per_mesh
from stefanfast._plant.property_tables import tabulate

SOLID = 0
LIQUID = 1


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
    """The solid, the liquid and the other regions, and which of them each triangle is."""
    media = []
    for name in ("solid", "liquid"):
        phase = getattr(case.material, name)
        key = f"material.{name}"
        media.append(
            Medium(
                (phase.heat_capacity, phase.conductivity, phase.conductivity),
                (f"{key}.heat_capacity", f"{key}.conductivity", f"{key}.conductivity"),
                case.material.density,
            )
        )
    for region in inert_regions(case):
        key = f"region.{region.name}"
        k = region.conductivity
        assert k is not None and region.heat_capacity is not None and region.density is not None
        across, along = (k.across, k.along) if isinstance(k, Layered) else (k, k)
        ways = (".across", ".along") if isinstance(k, Layered) else ("", "")
        keys = (
            f"{key}.heat_capacity",
            f"{key}.conductivity{ways[0]}",
            f"{key}.conductivity{ways[1]}",
        )
        media.append(Medium((region.heat_capacity, across, along), keys, region.density))
    return media, _medium_of(mesh)


def _medium_of(mesh: Mesh) -> Indices:
    return np.where(mesh.solid, SOLID, LIQUID + mesh.labels)


@per_mesh
def _sites_of(mesh: Mesh) -> tuple[Indices, Indices, Indices]:
    """The site at each corner of each triangle, and the medium and the node of each site."""
    codes = _medium_of(mesh)[:, None] * len(mesh.points) + mesh.triangles
    unique, sites = np.unique(codes, return_inverse=True)
    media, nodes = np.divmod(unique, len(mesh.points))
    return sites.reshape(-1, 3).astype(np.uint32), media, nodes


@lru_cache(maxsize=16)
def _joined_tables(media: tuple[Medium, ...], material: Material) -> tuple[Floats, Floats, Floats]:
    """The knots, values and integrals of one medium after the other."""
    tables = [tabulate(medium.properties, material) for medium in media]
    # To the kernels' columns: the capacity of a volume, and the excess of `along`.
    mixes = [np.array([[m.density, 0, 0], [0, 1, -1], [0, 0, 1]]) for m in media]
    return (
        np.concatenate([table.knots for table in tables]),
        np.vstack([t.values @ m for t, m in zip(tables, mixes, strict=True)]),
        np.vstack([t.integrals @ m for t, m in zip(tables, mixes, strict=True)]),
    )


def _wall_directions(mesh: Mesh, rows: Indices) -> Floats:
    """For each of these triangles, the tangent of the nearest wall between charge and regions."""
    edges, left, right = mesh.skeleton
    lined = (left == CHARGE) & (right != OUTSIDE)
    starts, stops = mesh.points[edges[lined if lined.any() else left == CHARGE].T]
    steps = stops - starts
    directions = np.empty((len(rows), 2))
    lengths = np.linalg.norm(steps, axis=1)
    for block in np.array_split(np.arange(len(rows)), 1 + len(rows) * len(steps) // 1_000_000):
        offsets = mesh.points[mesh.triangles[rows[block]]].mean(axis=1)[:, None] - starts
        shares = np.clip((offsets * steps).sum(axis=2) / lengths**2, 0, 1)
        gaps = np.linalg.norm(offsets - shares[..., None] * steps, axis=2)
        # Outside a corner both walls are equally near. Their layers meet in a mitre.
        depths = np.abs((offsets * steps[:, ::-1] * [-1, 1]).sum(axis=2)) / lengths
        tied = gaps <= (1 + 1e-9) * gaps.min(axis=1, keepdims=True)
        nearest = np.where(tied, depths, -1.0).argmax(axis=1)
        directions[block] = steps[nearest] / lengths[nearest, None]
    return directions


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
        self._doubtful = [index for index, table in enumerate(tables) if not table.valid.all()]

        self.sites, self._site_medium, self.nodes = _sites_of(mesh)
        stops = np.cumsum([len(table.knots) for table in tables])
        starts = np.append(0, stops[:-1])
        self._spans = np.column_stack([starts, stops - 1]).take(self._site_medium, axis=0)
        self._rows = self._spans[:, 0].copy()
        joined = _joined_tables(tuple(self.media), case.material)
        self._knots, self._values, self._integrals = joined

        at_melting = self._values[starts + [t.knots.searchsorted(self._melting) for t in tables]]
        self.capacity = at_melting[:, 0].take(self.medium)
        self.conductivity = at_melting[:, 1].take(self.medium)
        self.along = np.zeros((len(mesh.triangles), 2))
        layered = np.array([medium.properties[1] != medium.properties[2] for medium in self.media])
        rows = np.flatnonzero(layered[self.medium])
        if len(rows):
            self.along[rows] = _wall_directions(mesh, rows)

    def within(self, rows: Indices) -> "Materials":
        """The same for some of the triangles, with their sites alone."""
        part = copy(self)
        used, sites = np.unique(self.sites[rows], return_inverse=True)
        part.sites = sites.reshape(-1, 3).astype(np.uint32)
        for name in ("nodes", "_spans", "_rows", "_site_medium"):
            setattr(part, name, getattr(self, name)[used])
        for name in ("medium", "capacity", "conductivity", "along"):
            setattr(part, name, getattr(self, name)[rows])
        return part

    def heat(self, theta: Floats, rate: Floats) -> tuple[Floats, Floats]:
        """H, H', Φ and Ψ at the sites, from the melting point, and their derivatives by θ."""
        tables = self._spans, self._rows, self._knots, self._values, self._integrals
        heat, slopes = np.empty((2, len(self.nodes), 4))
        heat_and_slopes(heat, slopes, theta, rate, self.nodes, *tables)
        return heat, slopes

    def enthalpy(self, sites: Indices, theta: Floats) -> Floats:
        """H at any temperatures, each in the medium of a site."""
        spans = self._spans[np.broadcast_to(sites, theta.shape).ravel()]
        heat, slopes = np.empty((2, theta.size, 4))
        flat = theta.ravel()
        tables = spans, spans[:, 0].copy(), self._knots, self._values, self._integrals
        heat_and_slopes(heat, slopes, flat, flat, np.arange(theta.size), *tables)
        return heat[:, 0].reshape(theta.shape)

    def objection(self, theta: Floats, points: Floats) -> tuple[str, str] | None:
        """The key of a property that is not positive at these temperatures, and the place."""
        for index in self._doubtful:
            medium = self.media[index]
            table = self._tables[index]
            nodes = self.nodes[self._site_medium == index]
            # A phase's formula need not hold for an overshoot beyond the melting point.
            side = {SOLID: np.minimum, LIQUID: np.maximum}.get(index)
            T = theta[nodes] if side is None else side(theta[nodes], self._melting)
            rows = table.knots.searchsorted(T).clip(max=len(table.knots) - 1)
            for site, column in np.argwhere(~table.valid[rows]):
                x, y = points[nodes[site]]
                cause = f"is not a positive number at T = {T[site]:.6g}"
                return medium.keys[column], f"{cause}, which is reached at ({x:.4g}, {y:.4g})"
        return None
