"""A controller's outputs as the matrix C of either model."""

from collections.abc import Callable
from functools import partial

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Controller, Output
from stefanfast._linear import front_outputs
from stefanfast._linear.growth_rows import MeanGradient
from stefanfast._linear.temperature_outputs import Row, Thermometer, WallProbe
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.patches import Patch
from stefanfast._plant.plant import Plant
from stefanfast._plant.probes import MeanProbe, PointProbe

Measure = Callable[[Floats], list[Row]]


def output_patch(plant: Plant, output: Output) -> Patch:
    assert output.on is not None
    return plant.outline.patch(
        output.on, output.x if isinstance(output.x, tuple) else None, output.y
    )


def ends_on(plant: Plant, output: Output) -> Indices:
    """The ends of the front on the output's place. Each gives a row of C."""
    ends = plant.front.ends
    return ends[np.isin(plant.front.nodes[ends], plant.outline.nodes(output_patch(plant, output)))]


def wall_sensors(plant: Plant, output: Output) -> list[WallProbe]:
    assert output.offset is not None
    return [WallProbe(plant, end, output.offset) for end in ends_on(plant, output)]


def _measures(plant: Plant, output: Output) -> list[Measure]:
    if output.at is not None:
        return [Thermometer(plant, PointProbe(plant, output.at))]
    if not plant.mesh.front and output.kind != "mean":
        return []
    if output.modes is not None:
        return [partial(front_outputs.shape, plant, output.modes)]
    if output.kind == "mean":
        return [Thermometer(plant, MeanProbe(plant, output_patch(plant, output)))]
    if output.kind == "near_interface":
        return [Thermometer(plant, probe) for probe in wall_sensors(plant, output)]
    if output.kind == "interface_velocity":
        return [front_outputs.FrontVelocity(plant)]
    if output.kind in ("gradient_solid", "gradient_liquid"):
        return [MeanGradient(plant, side=int(output.kind == "gradient_liquid"))]
    if output.kind == "deflection":
        return [partial(front_outputs.deflection, plant)]
    if isinstance(output.x, float):
        return [partial(front_outputs.height, plant, output.x)]
    return [partial(front_outputs.end_position, plant, end) for end in ends_on(plant, output)]


def output_matrix(linear: Jacobians, controller: Controller) -> Callable[[Floats], Floats]:
    """C on the model's unknowns, as a function of the reference's state."""
    plant = linear.plant
    measures = [(o.weight, measure) for o in controller.outputs for measure in _measures(plant, o)]

    def matrix(z: Floats) -> Floats:
        rows = [
            weight * linear.on_unknowns(by_temperature, by_front() if linear.moving else 0.0)
            for weight, measure in measures
            for by_temperature, by_front in measure(z)
        ]
        # On a later mesh the front may have left every place that the outputs name.
        return np.array(rows or [np.zeros(linear.order)])

    return matrix
