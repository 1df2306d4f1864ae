"""Which surfaces of a case radiate, and what a chosen one sees, for `stefanfast check`."""

from dataclasses import dataclass

import numpy as np
import shapely

from stefanfast._arrays import Floats, Indices, Mask, summed
from stefanfast._case import Case
from stefanfast._case.body import radiates
from stefanfast._case.names import find, shown, suggest
from stefanfast._errors import InputError
from stefanfast._mesh import Mesh
from stefanfast._mesh.topology import place
from stefanfast._plant.gaps.surfaces import Surfaces
from stefanfast._plant.gaps.view_factors import areas_of


@dataclass(frozen=True, eq=False)
class Outlook:
    """The facets, shaped (facets, 2, 2), and the view from some of them.

    Attributes
    ----------
    radiating, reflecting, chosen
        Which facets emit, which only reflect, and from which the view is taken.
    title
        Says which are chosen.
    seen
        For each facet, the share of its own view that the chosen ones fill.
    shares
        The view factors from the chosen facets to each region and to the openings, largest first.
    """

    facets: Floats
    radiating: Mask
    reflecting: Mask
    chosen: Mask
    title: str
    seen: Floats
    shares: list[tuple[str, float]]

    def lines(self) -> list[str]:
        return [
            f"radiation: {np.count_nonzero(self.radiating)} of {len(self.facets)} facets radiate",
            f"view factors from {self.title}:",
            *(f"  {name}: {share:.4f}" for name, share in self.shares),
        ]


def outlook(case: Case, mesh: Mesh, choice: str | None = None) -> Outlook | None:
    """The view from a region, from the facet nearest to "x,y", or else from a heater.

    None if no surface radiates.
    """
    surfaces = Surfaces(case, mesh) if radiates(case) else None
    if surfaces is None or not len(surfaces.radiating):
        if choice is not None:
            raise InputError("--view: no surface of this case radiates to others")
        return None
    facets = surfaces.facets
    every = np.arange(len(facets.ends))
    radiating = np.isin(every, surfaces.radiating)
    rows, title = _chosen(case, surfaces, choice)
    chosen = np.isin(every, rows)
    areas = areas_of(facets.ends, facets.axisymmetric)
    seen = np.zeros(len(every))
    openings = np.ones(len(every))
    in_cavity = np.zeros(len(every), bool)
    for cavity in surfaces.cavities:
        seen[cavity.rows] = cavity.factors @ (1.0 * chosen[cavity.rows])
        openings[cavity.rows] = cavity.openings
        in_cavity[cavity.rows] = True
    reaching = summed(facets.labels, seen * areas, len(surfaces.names))
    reaching = np.append(reaching, openings[chosen] @ areas[chosen])
    names = [*surfaces.names, "openings"]
    shares = [
        (names[index], float(reaching[index] / areas[chosen].sum()))
        for index in np.argsort(-reaching, kind="stable")
        if reaching[index] > 0
    ]
    return Outlook(facets.ends, radiating, in_cavity & ~radiating, chosen, title, seen, shares)


def _chosen(case: Case, surfaces: Surfaces, choice: str | None) -> tuple[Indices, str]:
    rows = surfaces.radiating
    labels = surfaces.facets.labels[rows]
    names = [surfaces.names[label] for label in np.unique(labels)]
    if choice is None:
        heaters = [find(heater.region, names) for heater in case.inputs if heater.region]
        choice = next(filter(None, heaters), names[0])
    name = find(choice, names)
    if name is not None:
        return rows[labels == surfaces.names.index(name)], name
    ends = surfaces.facets.ends[rows]
    nearest = shapely.distance(shapely.linestrings(ends), _point(choice, names)).argmin()
    where = place(ends[nearest].mean(axis=0))
    return rows[[nearest]], f"{surfaces.names[labels[nearest]]} at {where}"


def _point(text: str, names: list[str]) -> shapely.Point:
    try:
        x, y = np.asarray_chkfinite(text.split(","), float)
    except ValueError:
        known = suggest(text, names, "regions that radiate")
        raise InputError(
            f"--view: {shown(text)} is neither a place x,y nor a region that radiates. {known}"
        ) from None
    return shapely.Point(x, y)
