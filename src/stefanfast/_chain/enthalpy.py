"""Gives a state on a new mesh the enthalpy that it had on the old one."""

from collections.abc import Iterator

import numpy as np
import scipy

from stefanfast._arrays import Floats, Indices
from stefanfast._chain.options import TRANSFER
from stefanfast._kernels.remeshing import locate
from stefanfast._plant.plant import Plant


def turned_volumes(old: Plant, z: Floats, new: Plant, points: Floats) -> Floats:
    """For each old triangle, the volume that the new mesh has frozen, or minus what it has melted.

    `points` are the positions of the new mesh's nodes.
    """
    charge = new.mesh.charge
    rows = np.flatnonzero(old.mesh.charge)
    found, _ = locate(points, new.elements.triangles[charge], _centres(old, z, rows))
    frozen = new.mesh.solid[charge][found].astype(float) - old.mesh.solid[rows]
    turned = rows[frozen != 0]
    volumes = np.zeros(len(old.mesh.triangles))
    volumes[turned] = old.elements.corner_volumes(old.points(z), turned).sum(axis=1)
    volumes[rows] *= frozen
    return volumes


def remnant_distances(old: Plant, z: Floats, new: Plant, state: Floats) -> Floats | None:
    """How far each new node is from the remnants that its mesh has turned, if there are any."""
    if not new.mesh.trimmed:
        return None
    turned = np.flatnonzero(turned_volumes(old, z, new, new.points(state)))
    if not len(turned):
        return None
    return scipy.spatial.KDTree(_centres(old, z, turned)).query(new.points(state))[0]


def with_enthalpy(old: Plant, z: Floats, new: Plant, state: Floats) -> Floats:
    """The new state with its temperatures changed so that it has the enthalpy of z."""
    wanted = old.enthalpy(z) + new.latent_heat * new.solid_volume(new.points(state))
    lacking = wanted - new.sensible_heat(state)
    shape = np.zeros_like(state)
    for field in _shapes(old, z, new, state, lacking > 0):
        shape[new.free] = field[new.free]
        if abs(lacking) < TRANSFER.borrowing * _heat_in(new, state, shape):
            break
    for _ in range(2):  # the second is for a heat capacity that varies
        state = state + (wanted - new.sensible_heat(state)) / _heat_in(new, state, shape) * shape
    return state


def _shapes(old: Plant, z: Floats, new: Plant, state: Floats, warming: bool) -> Iterator[Floats]:
    """The changes of temperature that may make up the heat, from the most fitting on.

    A remnant's latent heat belongs to the cold or hot material beside it, which would have frozen
    or melted it a moment later.
    """
    above = new.temperature(state) - new.case.material.melting_temperature
    distances = remnant_distances(old, z, new, state)
    if distances is not None:
        spare = np.maximum(-above if warming else above, 0.0)
        for reach in new.diameter * np.array(TRANSFER.reaches):
            yield spare * np.exp(-distances / reach)
    yield np.abs(above)
    yield np.full_like(above, new.temperature_range)


def _heat_in(plant: Plant, state: Floats, change: Floats) -> float:
    """The heat that a change of the state adds, to first order."""
    return (plant.sensible_heat(state + 1e-3 * change) - plant.sensible_heat(state)) / 1e-3


def _centres(plant: Plant, z: Floats, rows: Indices) -> Floats:
    return plant.points(z).take(plant.mesh.triangles[rows].T, axis=0).mean(axis=0)
