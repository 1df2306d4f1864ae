"""From a domain to the mesh of two phases, with its front and the parts of its boundary."""

import numpy as np

from stefanfast._arrays import Indices, Mask
from stefanfast._case import Case
from stefanfast._case.checks import check_parts, named_parts
from stefanfast._case.geometry import Geometry
from stefanfast._case.names import find, shown, suggest
from stefanfast._case.table import Fault
from stefanfast._mesh.domain import Domain, triangles_in
from stefanfast._mesh.mesh import Mesh
from stefanfast._mesh.soundness import check_soundness
from stefanfast._mesh.topology import (
    MeshFault,
    edge_codes,
    find_front,
    outer_boundary,
    place,
    sides,
)


def solid_triangles(domain: Domain, geometry: Geometry) -> Mask:
    """Return which triangles are solid. All others must be liquid."""
    solid, liquid = (triangles_in(domain, geometry, phase) for phase in ("solid", "liquid"))

    def described(wrong: Mask, cause: str) -> str:
        centre = domain.points[domain.triangles[wrong.argmax()]].mean(axis=0)
        return f"{wrong.sum()} triangle(s) are {cause}; the first is at {place(centre)}"

    if (both := solid & liquid).any():
        raise MeshFault(described(both, "both in the solid and in the liquid"))
    if (left := ~solid & ~liquid).any():
        cause = described(left, "neither in the solid nor in the liquid")
        if not (names := _covering(domain, left)):
            raise MeshFault(f"{cause}, and is in no region")
        raise MeshFault(
            f"{cause}. Left over: {', '.join(map(shown, names))}. Add each to the list in "
            "mesh.solid, mesh.liquid or mesh.ignore"
        )
    return solid


def _covering(domain: Domain, triangles: Mask) -> list[str]:
    """Return few regions that hold these triangles, by name rather than by number."""
    remaining, names = triangles.copy(), []

    def preference(name: str) -> tuple[bool, int]:
        rows = domain.regions[name]
        return not triangles[rows].all(), -int(triangles[rows].sum())

    for name in sorted(domain.regions, key=preference):
        if remaining[domain.regions[name]].any():
            remaining[domain.regions[name]] = False
            names.append(name)
    return [name for name in domain.regions if name in names]


def two_phase_mesh(domain: Domain, solid: Mask, case: Case) -> Mesh:
    """Return the mesh, if its front can be followed and it has the parts that the case names."""
    points, triangles = domain.points, domain.triangles
    boundary = outer_boundary(points, triangles)
    parts = boundary_parts(domain, boundary, case)
    front = find_front(points, triangles, solid)
    mesh = Mesh(points, triangles, solid, boundary, parts, front, "file")
    check_soundness(mesh)
    return mesh


def boundary_parts(domain: Domain, boundary: Indices, case: Case) -> dict[str, Indices]:
    """Return the rows of the boundary under the name of each curve and node set that has some."""
    codes = edge_codes(np.sort(boundary))
    members = {
        name: np.isin(codes, edge_codes(np.sort(edges))) for name, edges in domain.curves.items()
    }
    for name in domain.node_sets:
        if name not in members:
            members[name] = _between_nodes(domain, name, boundary)
    parts: dict[str, Indices] = {
        name: np.flatnonzero(member) for name, member in members.items() if member.any()
    }
    known = [*parts, *(part.name for part in case.parts)]
    for key, name in named_parts(case):
        if find(name, known) is None and find(name, domain.curves) is not None:
            others = suggest("", known, "parts of the boundary")
            raise Fault(f"{shown(name)} is not on the outer boundary. {others}", *key)
        if not known:
            cause = (
                f"the mesh has no boundary part {shown(name)}, and no other. Name the file that "
                "holds the walls in mesh.parts_file, or draw them with [[part]]"
            )
            raise Fault(cause, *key)
    check_parts(case, known)
    return parts


def _between_nodes(domain: Domain, name: str, boundary: Indices) -> Mask:
    """Return the edges of a wall that is marked by its nodes.

    Abaqus/CAE gives every set both nodes and elements. Those of a wall are the elements along it,
    and those of a region, which is no wall, have all their nodes in the set.
    """
    nodes = domain.node_sets[name]
    between = np.isin(boundary[:, 0], nodes) & np.isin(boundary[:, 1], nodes)
    if name not in domain.regions:
        return between
    along = domain.triangles[domain.regions[name]]
    if np.isin(along, nodes).all():
        return np.zeros_like(between)
    return between & np.isin(edge_codes(boundary), edge_codes(sides(along)))
