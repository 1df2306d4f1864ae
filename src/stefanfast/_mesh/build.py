"""The mesh of a case."""

from dataclasses import replace

from stefanfast._arrays import Indices
from stefanfast._case import Case, case_error
from stefanfast._case.body import contact_labels, is_cut
from stefanfast._case.checks import check_parts, check_storage
from stefanfast._case.names import find, shown
from stefanfast._case.table import CaseError
from stefanfast._mesh.contacts import on_contact, parted
from stefanfast._mesh.gmsh_session import gmsh_objection
from stefanfast._mesh.mesh import Mesh
from stefanfast._mesh.paths import with_drawn_parts
from stefanfast._mesh.rectangle import mesh_rectangle
from stefanfast._mesh.topology import MeshError, place


def build_mesh(case: Case) -> Mesh:
    """Make or read the case's mesh, and check that it has every part that the case names.

    With `initial.phase` or `initial.steady` it has no front yet.
    """
    try:
        if is_cut(case) and (cause := gmsh_objection()):
            raise CaseError(
                f"this case needs Gmsh to mesh its charge round the front, but {cause}", "mesh"
            )
        if case.mesh.remesh and case.mesh.remesh_at and (cause := gmsh_objection()):
            raise CaseError(f"a new mesh needs Gmsh, but {cause}", "mesh", "remesh_at")
        mesh = with_drawn_parts(_given_mesh(case), case)
        check_parts(case, mesh.parts)
        _check_started(case, mesh)
        _check_contacts(case, mesh)
        mesh = parted(mesh, contact_labels(case))
        if case.initial.phase == "solid":
            mesh = replace(mesh, solid=mesh.charge)
        elif is_cut(case) and not (case.initial.phase or case.initial.steady):
            from stefanfast._mesh.regions.first_cut import cut_by_formula

            mesh = cut_by_formula(case, mesh)
        check_storage(case, len(mesh.points))
    except CaseError as error:
        raise case_error(case, error.key, str(error)) from None
    return mesh


def _check_started(case: Case, mesh: Mesh) -> None:
    """A file's charge may reach beyond the regions that the case lists."""
    if case.initial.steady or case.initial.temperature is not None:
        return
    lacking = mesh.charge
    for rows in mesh.portions.values():
        lacking[rows] = False
    if lacking.any():
        where = place(mesh.points[mesh.triangles[lacking.argmax()]].mean(axis=0))
        cause = f"is missing, and at {where} the charge is in no region with an initial_temperature"
        raise CaseError(cause, "initial", "temperature")


def _check_contacts(case: Case, mesh: Mesh) -> None:
    for index, pair in enumerate(contact_labels(case)):
        if not on_contact(mesh, pair).any():
            first, second = map(shown, case.contacts[index].between)
            cause = (
                f"the regions {first} and {second} share no edge. Where they touch, give them the "
                "same coordinates"
            )
            raise CaseError(cause, "contact", index, "between")


def _given_mesh(case: Case) -> Mesh:
    if case.mesh.file is not None:
        from stefanfast._mesh.from_file import read_mesh

        return read_mesh(case)
    if not is_cut(case):
        return mesh_rectangle(case)
    from stefanfast._mesh.regions.polygons import mesh_polygons

    try:
        return mesh_polygons(case)
    except MeshError as error:
        raise CaseError(
            f"the regions cannot be meshed at this size: {error}", "mesh", "size"
        ) from None


def find_part(mesh: Mesh, name: str | int) -> Indices:
    """Return the rows of `mesh.boundary` in a part, by its number or its name in any spelling."""
    known = find(str(name), mesh.parts)
    if known is None:
        raise KeyError(name)
    return mesh.parts[known]
