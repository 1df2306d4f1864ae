"""Whether a controller's outputs can be measured on the mesh."""

from collections.abc import Iterator

import numpy as np

from stefanfast._case import Controller, Output
from stefanfast._control.gauges import crossing
from stefanfast._control.outputs import ends_on, wall_sensors
from stefanfast._control.sensors import locate
from stefanfast._kernels.edges import signed_distance
from stefanfast._plant.plant import Plant

_ON_THE_SOLID_SIDE = (
    "the sensor lies on the solid side of the front, where the temperature model's feedback can "
    'destabilise the plant; put it into the liquid, or set model = "interface"'
)


def check_outputs(plant: Plant, controller: Controller) -> Iterator[str]:
    """Raise InputError for an output that cannot be measured, and yield the warnings."""
    for index, output in enumerate(controller.outputs):
        key = f"controller.{controller.name}.outputs.{index}"
        if fault := _fault(plant, controller, output):
            raise plant.case._error(f"{key}.{fault[0]}", fault[1])
        if controller.model == "temperature" and _is_in_solid(plant, output):
            yield f"{key}: {_ON_THE_SOLID_SIDE}"


def _fault(plant: Plant, controller: Controller, output: Output) -> tuple[str, str] | None:
    """The key at fault and the cause."""
    points, front = plant.mesh.points, plant.front
    corners = points[front.nodes]
    if output.on is not None:
        return _fault_of_place(plant, output.on, output)
    if output.at is not None:
        at = np.array(output.at)
        if locate(plant, points, at)[1].min() < -1e-5:
            return "at", f"({at[0]:g}, {at[1]:g}) lies outside the mesh"
        on_front = abs(signed_distance(at[None], corners, front.edges)[0]) < plant.outline.touching
        if on_front and controller.model == "temperature":
            return "at", "a sensor exactly on the front gives zero gain: move it into the liquid"
    if isinstance(output.x, float):
        edge, share = crossing(plant, corners, output.x)
        left, right = corners[front.edges[edge], 0]
        gap = abs(left + share * (right - left) - output.x)
        if gap > plant.outline.touching or abs(right - left) <= plant.outline.touching:
            span = f"{corners[:, 0].min():g} to {corners[:, 0].max():g}"
            return "x", f"the front has no height over x = {output.x:g}; it spans x = {span}"
    if output.modes is not None:
        most = min((len(own) + 1) // 2 if closed else len(own) for own, closed in front.pieces)
        if output.modes > most:
            cause = f"the front's nodes resolve at most {most} modes, not {output.modes}"
            return "modes", f"{cause}: ask for fewer or refine the mesh"
    return None


def _fault_of_place(plant: Plant, on: str, output: Output) -> tuple[str, str] | None:
    if output.kind == "mean":
        return plant.outline.fault(on, output.x if isinstance(output.x, tuple) else None, output.y)
    if not len(ends_on(plant, output)):
        return "on", f"the front does not end on '{on}'"
    if output.kind == "near_interface":
        sensors = wall_sensors(plant, output)
        if not all(sensor.is_on_wall(plant.mesh.points) for sensor in sensors):
            return "offset", f"{output.offset:g} from the front is beyond the end of the wall"
    return None


def _is_in_solid(plant: Plant, output: Output) -> bool:
    if output.at is not None:
        return bool(plant.mesh.solid[locate(plant, plant.mesh.points, np.array(output.at))[0]])
    return output.offset is not None and output.offset < 0
