"""A state on another mesh, and the derivative of that map.

The front keeps its shape and the field is interpolated. A common shift of the front then restores
the solid's volume, and the field the enthalpy.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from stefanfast._arrays import Floats, Indices, Mask
from stefanfast._chain.enthalpy import remnant_distances, turned_volumes, with_enthalpy
from stefanfast._chain.feet import corners_at, feet_on_front, onto_front, slants_of, swept_by_unit
from stefanfast._chain.options import TRANSFER
from stefanfast._kernels.remeshing import shapes
from stefanfast._mesh import Mesh
from stefanfast._mesh.contacts import located
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.layout import TEMPERATURE
from stefanfast._plant.plant import Plant


def interpolation(
    old: Plant, z: Floats, places: Floats, mesh: Mesh | None = None
) -> tuple[sparse.csr_array, Indices]:
    """The matrix from nodal values to those at some places, and the triangles that hold them.

    If the places are the nodes of a `mesh`, each keeps to its own side of a contact.
    """
    triangles, shares = located(old.mesh, old.points(z), places, mesh)
    entries = shares.ravel(), old.mesh.triangles[triangles].ravel(), 3 * np.arange(len(places) + 1)
    return sparse.csr_array(entries, shape=(len(places), old.vertices)), triangles


def interpolated(old: Plant, z: Floats, new: Plant, displacement: Floats) -> Floats:
    """The state with these displacements that has the old one's other fields."""
    state: Floats = np.zeros(new.size)
    state[new.displacements] = displacement
    state[new.layout.off_mesh] = z[old.layout.off_mesh]
    state = new.with_points(state)
    W, _ = interpolation(old, z, new.points(state), new.mesh)
    for field in new.layout.fields:
        if field.rides:
            state[new.layout.slices[field.name]] = W @ z[old.layout.slices[field.name]]
    new.temperature(state)[new.front.nodes] = new.case.material.melting_temperature
    new.hold_others(state)
    return state


def _in_phase(plant: Plant, state: Floats) -> Floats:
    """Where a layer is put in, each phase is put on its side of the melting point."""
    mesh = plant.mesh
    if not mesh.layered:
        return state
    for phase, bound in ((mesh.solid, np.minimum), (mesh.liquid, np.maximum)):
        nodes = np.intersect1d(mesh.triangles[phase], plant.free)
        state[nodes] = bound(state[nodes], plant.case.material.melting_temperature)
    return state


def transferred(
    old: Plant,
    z: Floats,
    new: Plant,
    origin: tuple[Plant, Floats] | None = None,
    became: Floats | None = None,
) -> Floats:
    """The state z on the new plant's mesh.

    That mesh was made for z, or else another run took it in the state `origin`. If it was not made
    for that run either, `became` is that run's state on it.
    """
    displacement: Floats = np.zeros(len(new.front.nodes))
    if became is not None:
        displacement = new.displacement(became)
    corners = corners_at(new, displacement)
    inherited = _inherited(*origin or (old, z), new, corners)
    if origin is not None and inherited.any() and old.mesh.front:
        gaps = feet_on_front(*origin, corners).distances
        moved = onto_front(old, z, new, displacement, gaps)
        displacement = np.where(inherited, moved, displacement)
    if new.mesh.front:
        displacement = _restoring(old, z, new, displacement, ~inherited)
        displacement = _sparing_the_field(old, z, new, displacement)
    return with_enthalpy(old, z, new, _in_phase(new, interpolated(old, z, new, displacement)))


def _inherited(old: Plant, z: Floats, new: Plant, corners: Floats) -> Mask:
    """Which nodes of the new front lie on the old one, and not on a new layer."""
    if not (new.mesh.layered and old.mesh.front):
        return np.full(len(corners), bool(old.mesh.front))
    gaps = feet_on_front(old, z, corners).gaps
    return np.linalg.norm(gaps, axis=1) < TRANSFER.new_front * new.front.spacing(corners)


def _points(plant: Plant, displacement: Floats) -> Floats:
    return plant.mesh.points + plant.motion.shift(displacement)


def _restoring(old: Plant, z: Floats, new: Plant, displacement: Floats, layer: Mask) -> Floats:
    """The displacements after the common shift that restores the solid's volume, remnants aside.

    Where a layer freezes or melts, its nodes alone shift, and restore the enthalpy.
    """
    turned = 0.0
    if new.mesh.trimmed:
        turned = turned_volumes(old, z, new, _points(new, displacement)).sum()
    if layer.any():
        enthalpy = old.enthalpy(z) - new.latent_heat * turned
        return _shifted(new, displacement, layer * 1.0, partial(_excess, old, z, new, enthalpy))
    volume = old.solid_volume(old.points(z)) + turned

    def still_to_freeze(trial: Floats) -> float:
        return volume - new.solid_volume(_points(new, trial))

    return _shifted(new, displacement, _room(new), still_to_freeze)


def _sparing_the_field(old: Plant, z: Floats, new: Plant, displacement: Floats) -> Floats:
    """Shift the front for whatever heat is too much for the field to make up.

    With a large latent heat, a remnant or an early layer may hold more than the whole field does.
    """
    if not (new.mesh.layered or new.mesh.trimmed):
        return displacement
    state = _in_phase(new, interpolated(old, z, new, displacement))
    above = np.abs(new.temperature(state) - new.case.material.melting_temperature)
    masses = new.elements.corner_volumes(new.points(state)) * new.elements.capacity[:, None]
    affordable = TRANSFER.affordable * (masses * above[new.mesh.triangles]).sum()
    excess = new.enthalpy(state) - old.enthalpy(z)
    if abs(excess) <= affordable:
        return displacement
    enthalpy = old.enthalpy(z) + np.copysign(affordable, excess)
    return _shifted(new, displacement, _room(new), partial(_excess, old, z, new, enthalpy))


def _excess(old: Plant, z: Floats, new: Plant, enthalpy: float, displacement: Floats) -> float:
    """The volume that must still freeze, for the state with this front to have that enthalpy."""
    state = _in_phase(new, interpolated(old, z, new, displacement))
    return (new.enthalpy(state) - enthalpy) / new.latent_heat


def _room(plant: Plant) -> Floats:
    """The share that each front node takes of a common shift: less than 1 beside thin triangles."""
    mesh = plant.mesh
    _, longest = shapes(mesh.points, plant.elements.triangles)
    heights = 2 * plant.elements.areas(mesh.points) / longest
    least = np.full(plant.vertices, np.inf)
    np.minimum.at(least, mesh.triangles, heights[:, None])
    roomy = TRANSFER.roomy * plant.front.spacing(mesh.points[plant.front.nodes])
    return np.minimum(least[plant.front.nodes] / roomy, 1.0)


def _shifted(
    plant: Plant, displacement: Floats, shares: Floats, still_to_freeze: Callable[[Floats], float]
) -> Floats:
    """Shift each node by its share, until no volume is left to freeze or a triangle grows thin."""
    furthest = plant.front.spacing(corners_at(plant, displacement))
    shift = 0.0
    missing = still_to_freeze(displacement)
    area = float(swept_by_unit(plant, displacement) @ shares)
    for _ in range(2 * TRANSFER.iterations):
        step = np.clip(missing / area, -furthest, furthest)
        if abs(step) < 1e-9 * plant.diameter:
            break
        shift += step
        after = still_to_freeze(displacement + shift * shares)
        area = max((missing - after) / step, area / 2)
        missing = after
    # A layer that came early has not earned its thickness. The field then makes up the heat.
    least = TRANSFER.thinning * plant.elements.areas(_points(plant, displacement))
    for _ in range(2 * TRANSFER.iterations):
        shifted = displacement + shift * shares
        if (plant.elements.areas(_points(plant, shifted)) >= least).all():
            return shifted
        shift /= 2
    return displacement


def transfer_matrix(
    before: Jacobians, z: Floats, after: Jacobians, state: Floats
) -> sparse.csr_array:
    """P in x⁺ = P x⁻, for the unknowns on two meshes. `state` is z on the new one."""
    old = before.plant
    new = after.plant
    W, triangles = interpolation(old, z, new.points(state), new.mesh)
    # The blocks are laid out as the equations are, so the temperature's holds the front too.
    blocks = {
        field.name: W if field.rides else sparse.eye_array(size, old.layout.sizes[field.name])
        for field, size in zip(new.layout.fields, new.layout.sizes.values(), strict=True)
    }
    if after.moving:
        blocks[TEMPERATURE] = _with_front(old, z, new, state, W.tocoo(), triangles)
    P = sparse.block_diag(list(blocks.values()), format="csr")[new.layout.rows][:, old.layout.rows]
    return sparse.csr_array(
        sparse.diags_array(after.units) @ P @ sparse.diags_array(1 / before.units)
    )


def _with_front(
    old: Plant, z: Floats, new: Plant, state: Floats, W: sparse.coo_array, triangles: Indices
) -> sparse.csr_array:
    """The interpolation W from those triangles, for displacements at the nodes of both fronts."""
    # A front node that moves leaves a change of -∇θ·δp at its old place.
    moves = np.zeros((old.vertices, 2))
    moves[old.front.nodes] = old.directions
    slopes = old.elements.slopes(old.points(z), old.temperature(z), triangles)
    left_behind = -np.vecdot(slopes[W.row], moves[W.col])
    weights = W.data * np.where(moves[W.col].any(axis=1), left_behind, 1.0)
    weights[np.isin(W.row, new.front.nodes)] = 0.0
    if new.mesh.layered:
        weights[new.temperature(state)[W.row] == new.case.material.melting_temperature] = 0.0
    front = front_matrix(old, z, new, state).tocoo()
    rows = np.append(W.row, new.front.nodes[front.row])
    columns = np.append(W.col, old.front.nodes[front.col])
    P = sparse.csr_array((np.append(weights, front.data), (rows, columns)), W.shape)
    if old.mesh.originals is not None:
        P = P + _of_twins(old, new, W, slopes, P)
    if new.mesh.layered:
        P = P + _freezing(old, z, new, state)
    return P + _returning(old, z, new, state) if new.mesh.trimmed else P


def _of_twins(
    old: Plant, new: Plant, W: sparse.coo_array, slopes: Floats, P: sparse.csr_array
) -> sparse.csr_array:
    """What P lacks since the twins of the fronts' ends carry their temperatures along."""

    def moves(plant: Plant) -> Floats:
        directions = np.zeros((plant.vertices, 2))
        directions[plant.front.nodes] = plant.directions
        return directions[plant.mesh.welded]

    used = np.isin(W.col, old.front_twins) & ~np.isin(W.row, new.front.nodes)
    left_behind = -W.data * np.vecdot(slopes[W.row], moves(old)[W.col])
    entries = W.row[used], old.mesh.welded[W.col[used]]
    twins = new.front_twins
    gained = np.vecdot(slopes[twins], moves(new)[twins])
    of_ends = sparse.csr_array((gained, (twins, new.mesh.welded[twins])), (new.vertices,) * 2)
    return sparse.csr_array((left_behind[used], entries), W.shape) + of_ends @ P


def front_matrix(old: Plant, z: Floats, new: Plant, state: Floats) -> sparse.csr_array:
    """The derivative of the new front's displacements by the old one's."""
    shape = len(new.front.nodes), len(old.front.nodes)
    if not all(shape):
        return sparse.csr_array(shape)
    feet = feet_on_front(old, z, new.corners(state))
    across = feet.shares * np.vecdot(old.directions[feet.nodes], feet.normals[:, None])
    across /= slants_of(feet.normals, new.directions)[:, None]
    entries = across.ravel(), feet.nodes.ravel(), 2 * np.arange(shape[0] + 1)
    return sparse.csr_array(entries, shape=shape)


def _freezing(old: Plant, z: Floats, new: Plant, state: Floats) -> sparse.csr_array:
    """Heat on the wrong side of the melting point thins the new layer."""
    mesh = old.mesh
    above = old.temperature(z) - old.case.material.melting_temperature
    masses = old.elements.corner_volumes(old.points(z)) * old.elements.capacity[:, None]
    sides = np.where(mesh.solid, 1.0, -1.0 * mesh.liquid)[:, None] * above[mesh.triangles]
    heat = np.bincount(mesh.triangles[sides > 0], masses[sides > 0], old.vertices)
    layer = ~_inherited(old, z, new, new.corners(state))
    area = swept_by_unit(new, new.displacement(state)) @ layer
    thinning = np.zeros((new.vertices, 1))
    thinning[new.front.nodes[layer]] = -1 / (new.latent_heat * (area or 1.0))
    return sparse.csr_array(thinning) @ sparse.csr_array(heat[None])


def _returning(old: Plant, z: Floats, new: Plant, state: Floats) -> sparse.csr_array:
    """Where the front of a remnant had frozen further, the field beside it is that much colder."""
    distances = remnant_distances(old, z, new, state)
    if distances is None:
        return sparse.csr_array((new.vertices, old.vertices))
    turned = turned_volumes(old, z, new, new.points(state)) != 0
    lost = ~np.isin(old.front.nodes, old.mesh.triangles[~turned & old.mesh.solid])
    lost |= ~np.isin(old.front.nodes, old.mesh.triangles[~turned & old.mesh.liquid])
    heat = np.zeros(old.vertices)
    heat[old.front.nodes] = -new.latent_heat * lost * swept_by_unit(old, old.displacement(z))
    near = np.zeros(new.vertices)
    beyond = distances[new.free] - distances[new.free].min()
    near[new.free] = np.maximum(1 - beyond / (TRANSFER.reaches[1] * new.diameter), 0.0)
    masses = new.elements.corner_volumes(new.points(state)) * new.elements.capacity[:, None]
    warming = near / (masses * near[new.mesh.triangles]).sum()
    return sparse.csr_array(warming[:, None]) @ sparse.csr_array(heat[None])
