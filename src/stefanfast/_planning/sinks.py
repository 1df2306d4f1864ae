"""Finds a body that can lose no heat, and so has no steady state."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from stefanfast._arrays import Indices, summed
from stefanfast._case import case_error
from stefanfast._case.names import find, shown
from stefanfast._mesh.mesh import CHARGE
from stefanfast._mesh.topology import place
from stefanfast._planning.options import STEADY
from stefanfast._plant.layout import TEMPERATURE
from stefanfast._plant.plant import Plant


def check_sinks(plant: Plant) -> None:
    """Raise an InputError if some bodies together would lose no more heat by being warmer."""
    group = _groups(plant)
    z = plant.initial_state()
    before = plant.residual(plant.instant(z, None, 0.0, plant.heaters.idle))
    plant.temperature(z)[:] += plant.temperature_range
    after = plant.residual(plant.instant(z, None, 0.0, plant.heaters.idle))
    losses = summed(group, plant.temperature(after - before), group.max() + 1)
    closed = np.abs(losses) < STEADY.tolerance * plant.typical_heat
    closed[group[plant.fixed.nodes]] = False
    mesh = plant.mesh
    enclosed = closed[group[mesh.triangles[:, 0]]]
    if not enclosed.any():
        return

    names = list(mesh.regions)
    heated = [find(heater.region, names) for heater in plant.case.inputs if heater.region]
    labels = np.unique(mesh.labels[enclosed]).tolist()
    heaters = [label for label in labels if label != CHARGE and names[label - 1] in heated]
    label = (heaters or labels)[0]
    centres = mesh.points[mesh.triangles[enclosed & (mesh.labels == label)]].mean(axis=1)
    centre = centres[np.linalg.norm(centres - centres.mean(axis=0), axis=1).argmin()]
    body = "the charge" if label == CHARGE else f"the region {shown(names[label - 1])}"
    cause = (
        f"no steady state exists, since {body} at {place(centre)} "
        f"{'is heated but ' if heaters else ''}can lose no heat, nor can anything that it touches "
        "or sees. It needs a fixed temperature, a heat_transfer or an emissivity somewhere, with "
        "a way out for its radiation; or give initial.temperature"
    )
    raise case_error(plant.case, "initial.steady", cause)


def _groups(plant: Plant) -> Indices:
    """For each node, the number of the group within which heat can pass."""
    couplings = [coupling for term in plant.terms for coupling in term.couplings]
    of_heat = [c for c in couplings if c.equation == c.variable == TEMPERATURE]
    rows = np.concatenate([c.rows for c in of_heat], axis=None)
    columns = np.concatenate([c.columns for c in of_heat], axis=None)
    graph = coo_array((np.ones(len(rows), bool), (rows, columns)), (plant.vertices,) * 2)
    return connected_components(graph, directed=False)[1]
