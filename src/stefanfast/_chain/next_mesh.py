"""The mesh that follows a worn one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._chain.events import Phases
from stefanfast._chain.layers import Layer
from stefanfast._chain.options import REMNANTS
from stefanfast._chain.transfer import interpolation
from stefanfast._mesh import Mesh
from stefanfast._mesh.regions.blueprint import Blueprint
from stefanfast._mesh.regions.cutting import cut
from stefanfast._mesh.regions.fronts import fitted
from stefanfast._mesh.regions.lines import FrontLine
from stefanfast._mesh.topology import MeshError, place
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
    if lines:
        mesh = cut(blueprint, lines)
    else:
        mesh = _of_one_phase(blueprint, phases.solid.area > blueprint.charge.area / 2)
    theta = interpolation(plant, z, mesh.points, mesh)[0] @ plant.temperature(z)
    return replace(mesh, temperature=theta, layered=bool(layers and lines), trimmed=trimmed)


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
