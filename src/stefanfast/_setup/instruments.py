"""Whether each sensor lies where it can measure, and a loop's where its heater can move it."""

import numpy as np

from stefanfast._case import case_error
from stefanfast._case.loops import loop_sensors
from stefanfast._linear.output_checks import outside
from stefanfast._plant.plant import Plant
from stefanfast._plant.probes import probe_of


def check_sensors(plant: Plant) -> None:
    case = plant.case
    for sensor in case.sensors:
        if sensor.on is not None:
            objection = plant.outline.objection(sensor.on, sensor.x, sensor.y)
        else:
            assert sensor.at is not None
            objection = outside(plant, sensor.at)
        if objection:
            raise case_error(case, f"sensor.{sensor.name}.{objection[0]}", objection[1])
    heaters = [heater for heater in case.inputs if heater.sensor is not None]
    for heater, sensor in zip(heaters, loop_sensors(case), strict=True):
        _, nodes, weights = probe_of(plant, sensor).weights(plant.mesh.points)
        if weights[~np.isin(nodes, plant.fixed.nodes)].sum() < 1e-6:
            cause = f"{sensor.name!r} lies on a fixed temperature, which no power can change"
            raise case_error(case, f"input.{heater.name}.sensor", cause)
