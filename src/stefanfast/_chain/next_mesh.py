"""The mesh that follows a worn one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy import sparse

from stefanfast._arrays import Floats
from stefanfast._chain.events import Phases
from stefanfast._chain.layers import Layer
from stefanfast._chain.lining import wall_size
from stefanfast._chain.options import REMNANTS
from stefanfast._chain.transfer import interpolation
from stefanfast._mesh import Mesh
from stefanfast._mesh.regions.blueprint import Blueprint
from stefanfast._mesh.regions.cutting import cut
from stefanfast._mesh.regions.fronts import fitted
from stefanfast._mesh.regions.lines import FrontLine
from stefanfast._mesh.regions.refinement import Refinement
from stefanfast._mesh.topology import STRAIGHT, MeshError, place
from stefanfast._plant.layout import TEMPERATURE
from stefanfast._plant.plant import Plant


class TooManyPieces(MeshError):
    """The front has more pieces than are followed."""


def next_mesh(
    blueprint: Blueprint,
    plant: Plant,
    z: Floats,
    layers: Sequence[Layer] = (),
    detail: float = REMNANTS.details[0],
) -> Mesh:
    """A mesh round the front of z, after its events. Raise a MeshError if there can be none.

    It keeps nothing that is thinner than `detail` element sizes.
    """
    lines, intact = _fitted_front(blueprint, plant, z)
    phases = Phases.of(blueprint, plant, z, lines).without_remnants(plant, z)
    phases = phases.with_layers(layers).without_details(detail)
    trimmed = phases.trimmed or not intact
    if layers or trimmed:
        lines = phases.front()
    if len(lines) > REMNANTS.most_pieces:
        smallest = min(lines, key=lambda line: np.ptp(line.points, axis=0).max())
        raise TooManyPieces(
            f"the front has {len(lines)} pieces, and at most {REMNANTS.most_pieces} are followed; "
            f"the smallest is at {place(smallest.points.mean(axis=0))}"
        )
    refinement = _along_the_melt(phases, wall_size(plant, z), plant.case.mesh.axisymmetric)
    frozen = phases.solid.area > blueprint.charge.area / 2
    if lines or (refinement and not frozen):
        mesh = cut(blueprint, lines, refinement)
    else:
        mesh = _of_one_phase(blueprint, frozen)
    W, _ = interpolation(plant, z, mesh.points, mesh)
    mesh = with_fields(mesh, plant, z, W)
    return replace(mesh, layered=bool(layers and lines), trimmed=trimmed)


def with_fields(mesh: Mesh, plant: Plant, z: Floats, W: sparse.csr_array | None = None) -> Mesh:
    """The mesh with the fields of z to start from. W takes them there from the plant's mesh."""
    values = plant.layout.split(z)
    names = [TEMPERATURE, *(field.name for field in plant.other_fields)]
    fields = {name: values[name].copy() if W is None else W @ values[name] for name in names}
    return replace(mesh, temperature=fields.pop(TEMPERATURE), fields=fields)


def _along_the_melt(phases: Phases, size: float, axisymmetric: bool) -> Refinement | None:
    """The axis is no wall."""
    if np.isinf(size):
        return None
    charge = phases.blueprint.charge
    rounding = STRAIGHT * charge.length
    # The difference leaves hairs along the solid's walls.
    melt = charge.difference(phases.solid.buffer(rounding, join_style="mitre"))
    if melt.is_empty:
        return None
    walls = melt.boundary
    if axisymmetric:
        _, low, _, high = charge.bounds
        walls = walls.difference(shapely.box(-rounding, low, rounding, high))
    return Refinement(walls, size)


def _fitted_front(blueprint: Blueprint, plant: Plant, z: Floats) -> tuple[list[FrontLine], bool]:
    """The pieces with their ends on the walls, and whether all are clear of them in between."""
    corners = plant.corners(z)
    lines = []
    intact = True
    for rows, closed in plant.front.pieces:
        line = FrontLine(corners[np.append(rows, rows[0]) if closed else rows], closed)
        try:
            lines.append(fitted(blueprint, line))
        except MeshError:
            lines.append(line)
            intact = False
    return lines, intact


def _of_one_phase(blueprint: Blueprint, solid: bool) -> Mesh:
    drawn = blueprint.drawn
    still = np.zeros_like(drawn.points)
    return replace(drawn, solid=drawn.charge & solid, front=(), drawn=drawn, tangents=still)
