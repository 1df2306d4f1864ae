"""The mesh of a case."""

from stefanfast._arrays import Indices
from stefanfast._case import Case, case_error
from stefanfast._case.checks import check_parts, check_storage
from stefanfast._case.names import find
from stefanfast._case.table import Fault
from stefanfast._mesh.from_file import read_mesh
from stefanfast._mesh.mesh import Mesh
from stefanfast._mesh.paths import with_drawn_parts
from stefanfast._mesh.rectangle import mesh_rectangle


def build_mesh(case: Case) -> Mesh:
    """Make or read the case's mesh, and check that it has every part that the case names."""
    try:
        mesh = mesh_rectangle(case) if case.mesh.file is None else read_mesh(case)
        mesh = with_drawn_parts(mesh, case)
        check_parts(case, mesh.parts)
        check_storage(case, len(mesh.points))
    except Fault as fault:
        raise case_error(case, fault.key, str(fault)) from None
    return mesh


def find_part(mesh: Mesh, name: str | int) -> Indices:
    """Return the rows of `mesh.boundary` in a part, by its number or its name in any spelling."""
    known = find(str(name), mesh.parts)
    if known is None:
        raise KeyError(name)
    return mesh.parts[known]
