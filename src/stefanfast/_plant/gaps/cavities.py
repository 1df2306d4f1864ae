"""Cavities: facets that see each other, and the irradiation H that their emission brings about.

The net heat that leaves, tested with the hat function ψ of a knot, is

    ½ ∬ K (J(x) - J(y)) (ψ(x) - ψ(y)) + ∫ F (J - E_a) ψ = (S J - f E_a)_ψ,

with the radiosity J, the share F that a place sees of the openings, and their emissive power E_a.
S is symmetric, and in a closed cavity it vanishes for a constant. So heat is conserved, and an
isothermal cavity is at rest, however rough the quadrature.

The same heat is M (J - H), and b - M_ε H, where b = ∫ ε σ θ⁴ ψ and M_ε is the mass matrix M,
weighted by the emissivity. With T = I - S M⁻¹, eliminating J leaves

    (S + T M_ε) H = T b + f E_a.
"""

import threading
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from stefanfast._arrays import Floats, Indices, summed
from stefanfast._mesh.plane import edge_lengths
from stefanfast._plant.gaps.facets import Facets
from stefanfast._plant.gaps.options import FACETS
from stefanfast._plant.gaps.view_factors import Views, areas_of, views_between

_KEPT = 8 * FACETS.kept
# The hat functions of a pair of facets, those of the second negated, in terms of 1, s and t.
_HATS = np.array([[1, -1, 0], [0, 1, 0], [-1, 0, 1], [0, 0, -1]])
_MOMENTS = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])
_computing = threading.Lock()


@dataclass(frozen=True, eq=False)
class Cavity:
    """Facets that exchange heat with each other, and with no others.

    Attributes
    ----------
    rows, knots
        Its facets and their knots, among all.
    masses
        ∫ ψ ψ on each facet, shaped (facets, 2, 2).
    local
        The knots of each facet, among its own.
    factors, openings
        The view factors from each facet to each other one, and to the surroundings.
    S, f
        As in the equation above.
    """

    rows: Indices
    knots: Indices
    masses: Floats
    local: Indices
    factors: sparse.csr_array
    openings: Floats
    S: Floats
    f: Floats

    def mass(self, emissivity: Floats) -> sparse.csc_array:
        """M_ε, for a number on each facet."""
        rows, columns = np.broadcast_arrays(self.local[:, :, None], self.local[:, None, :])
        values = emissivity[:, None, None] * self.masses
        return sparse.csc_array((values.ravel(), (rows.ravel(), columns.ravel())), self.S.shape)


def cavities_in(facets: Facets, void: int) -> tuple[Cavity, ...]:
    """Those of one connected space. A facet that is in none sees the surroundings alone."""
    with _computing:
        return _cavities_in(facets, void)


@lru_cache(maxsize=_KEPT)
def _cavities_in(facets: Facets, void: int) -> tuple[Cavity, ...]:
    rows = np.flatnonzero(facets.void == void)
    lid = facets.lid if void == facets.outer else facets.lid[:0]
    ends = np.concatenate([facets.ends[rows], lid])
    walls = facets.walls[np.unique(facets.wall[rows])]
    views = views_between(ends, len(rows), walls, facets.axisymmetric)
    inner = views.second < len(rows)
    joined = np.flatnonzero(facets.knots[rows[:-1], 1] == facets.knots[rows[1:], 0])
    links = np.append(views.first[inner], joined), np.append(views.second[inner], joined + 1)
    graph = sparse.coo_array((np.ones(len(links[0])), links), (len(rows), len(rows)))
    _, group = connected_components(graph, directed=False)
    cavities = []
    for number in np.unique(group[views.first[inner]]):
        members = np.flatnonzero(group == number)
        places = np.full(len(ends), len(members))
        places[members] = np.arange(len(members))
        first, second, moments = (column[group[views.first] == number] for column in views)
        cavities.append(
            _cavity(facets, rows[members], Views(places[first], places[second], moments))
        )
    return tuple(cavities)


def _cavity(facets: Facets, rows: Indices, views: Views) -> Cavity:
    """In `views`, one facet more than the `rows` stands for the surroundings."""
    knots, local = np.unique(facets.knots[rows], return_inverse=True)
    local = local.reshape(-1, 2)
    order = len(knots) + 1
    with_lid = np.vstack([local, [len(knots), len(knots)]])
    four = np.hstack([with_lid[views.first], with_lid[views.second]])
    moments = views.moments * np.where(views.first == views.second, 0.5, 1.0)[:, None]
    form = np.zeros((order, order))
    for a, b in np.ndindex(4, 4):
        mix = summed(_MOMENTS, np.outer(_HATS[a], _HATS[b]).astype(float), 6)
        np.add.at(form.ravel(), four[:, a] * order + four[:, b], moments @ mix)

    ends = facets.ends[rows]
    shape = len(rows) + 1, len(rows) + 1
    one_way = sparse.csr_array((moments[:, 0], (views.first, views.second)), shape)
    per_area = sparse.diags_array(1 / areas_of(ends, facets.axisymmetric))
    factors = sparse.csr_array(per_area @ (one_way + one_way.T)[:-1])
    radii = ends[..., 0] if facets.axisymmetric else np.ones((len(rows), 2))
    masses = radii.sum(axis=1)[:, None, None] + 2 * radii[:, :, None] * np.eye(2)
    return Cavity(
        rows=rows,
        knots=knots,
        masses=masses * edge_lengths(ends)[:, None, None] / 12,
        local=local,
        factors=factors[:, :-1],
        openings=factors[:, [-1]].toarray()[:, 0],
        S=form[:-1, :-1],
        f=-form[:-1, -1],
    )


def responses(cavity: Cavity, emissivity: Floats) -> tuple[Floats, Floats]:
    """R and h in H = R b + h E_a, with all reflections, for an emissivity on each facet."""
    return _responses(cavity, emissivity.tobytes())


@lru_cache(maxsize=_KEPT)
def _responses(cavity: Cavity, values: bytes) -> tuple[Floats, Floats]:
    emissivity = np.frombuffer(values)
    mass = splu(cavity.mass(np.ones_like(emissivity)))
    T = np.eye(len(cavity.f)) - mass.solve(cavity.S).T
    solved = np.linalg.solve(cavity.S + T @ cavity.mass(emissivity), np.column_stack([T, cavity.f]))
    return np.ascontiguousarray(solved[:, :-1]), solved[:, -1].copy()
