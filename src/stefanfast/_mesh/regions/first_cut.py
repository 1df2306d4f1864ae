"""The mesh round the front that the case gives by a formula."""

from stefanfast._arrays import Floats
from stefanfast._case import Case
from stefanfast._case.table import CaseError
from stefanfast._mesh.mesh import Mesh
from stefanfast._mesh.regions.blueprint import blueprint_of
from stefanfast._mesh.regions.contours import formula_contours
from stefanfast._mesh.regions.cutting import cut
from stefanfast._mesh.regions.fronts import check_apart, fitted
from stefanfast._mesh.topology import MeshError


def cut_by_formula(case: Case, mesh: Mesh) -> Mesh:
    """The solid lies below `mesh.interface`, or where `mesh.level_set` is negative."""
    key = "interface" if case.mesh.level_set is None else "level_set"
    formula = getattr(case.mesh, key)

    def level(points: Floats) -> Floats:
        x, y = points.T
        return y - formula(x) if key == "interface" else formula(x, y)

    blueprint = blueprint_of(case, mesh)
    lines = formula_contours(mesh, level, blueprint.interface_size)
    if not lines:
        left, low, right, high = blueprint.charge.bounds
        cause = (
            f"gives no front within the charge, which spans x = {left:g} to {right:g} and y = "
            f"{low:g} to {high:g}. For a start with one phase, set initial.phase"
        )
        raise CaseError(cause, "mesh", key)
    try:
        lines = [fitted(blueprint, line) for line in lines]
        check_apart(blueprint, lines)
        return cut(blueprint, lines)
    except MeshError as error:
        raise CaseError(f"cannot be meshed at these sizes: {error}", "mesh", key) from None
