"""The mesh on which a case's runs start."""

from dataclasses import replace

from stefanfast._case import Case, case_error
from stefanfast._case.loops import setpoints
from stefanfast._chain.layers import LayerWatch
from stefanfast._chain.lining import coarseness
from stefanfast._chain.options import LAYERS, LINING
from stefanfast._linalg import single_threaded
from stefanfast._mesh import Mesh, build_mesh, gmsh_objection
from stefanfast._mesh.topology import MeshError
from stefanfast._plant.body import Body
from stefanfast._plant.plant import Plant
from stefanfast._setup.instruments import check_sensors


@single_threaded()
def first_mesh(case: Case) -> Mesh:
    """The case's mesh, with the front that a steady start finds or a fixed temperature makes."""
    mesh = build_mesh(case)
    if case.initial.steady:
        from stefanfast._planning.steady import Frontless
        from stefanfast._planning.steady_mesh import steady_mesh

        if setpoints(case):
            # The steady state depends on what the loops read.
            check_sensors(Frontless(case, mesh).plant)
        return steady_mesh(case, mesh)
    if case.initial.phase is not None:
        mesh = _with_first_layers(case, mesh)
    return mesh if case.flow is None else _lined(case, mesh)


def _lined(case: Case, mesh: Mesh) -> Mesh:
    """The mesh again, if the boundary layers of the first temperatures need a finer one."""
    from stefanfast._chain.next_mesh import next_mesh
    from stefanfast._mesh.regions.blueprint import blueprint_of

    plant = Plant(case, mesh)
    z = plant.initial_state()
    is_kept = gmsh_objection() or (case.mesh.file and not case.mesh.remesh)
    if is_kept or coarseness(plant, z) <= LINING.first:
        return mesh
    plant.points(z)[:] = mesh.points
    plant.displacement(z)[:] = 0.0
    try:
        new = next_mesh(blueprint_of(case, mesh), plant, z)
    except MeshError as error:
        raise case_error(case, "flow", f"the melt's walls cannot be refined: {error}") from None
    theta = None if mesh.temperature is None else new.temperature
    return replace(new, temperature=theta, fields={}, trimmed=False)


def _with_first_layers(case: Case, mesh: Mesh) -> Mesh:
    """A wall held beyond the melting point has a layer at once. The run starts a moment late."""
    from stefanfast._chain.next_mesh import next_mesh
    from stefanfast._mesh.regions.blueprint import blueprint_of

    plant = Plant(case, mesh)
    blueprint = blueprint_of(case, mesh)
    z = plant.initial_state()
    thickness = LAYERS.thinnest * blueprint.interface_size
    layers = [replace(found, thickness=thickness) for found in LayerWatch(plant)(z) if found.held]
    if not layers:
        return mesh
    try:
        new = next_mesh(blueprint, plant, z, layers)
    except MeshError as error:
        raise case_error(
            case, "initial.phase", f"the first layer cannot be meshed: {error}"
        ) from None
    assert new.temperature is not None
    theta = Body(case, replace(new, temperature=None)).initial_temperature
    melting = case.material.melting_temperature
    layer = new.triangles[new.solid if layers[0].solid else new.liquid]
    theta[layer] = new.temperature[layer].clip(
        *((None, melting) if layers[0].solid else (melting, None))
    )
    return replace(new, temperature=theta, layered=False, trimmed=False)
