"""The furnace's own loops: which inputs are their setpoints, and which sensors they read."""

import math
from collections.abc import Sequence

from stefanfast._case.boundaries import Input
from stefanfast._case.case import Case
from stefanfast._case.faults import Fault
from stefanfast._case.names import find, fold, shown, suggest
from stefanfast._case.sensors import Sensor
from stefanfast._case.table import CaseError


def setpoints(case: Case) -> list[int]:
    """Return the numbers of the inputs that are setpoints."""
    return [index for index, heater in enumerate(case.inputs) if heater.kind == "setpoint"]


def power_limits(heater: Input) -> tuple[float, float]:
    """Return the least and the most that a loop can give. By default it cannot cool."""
    return heater.power or (0.0, math.inf)


def loop_sensors(case: Case) -> list[Sensor]:
    """Return the sensor that each loop reads."""
    by_name = {fold(sensor.name): sensor for sensor in case.sensors}
    return [by_name[fold(heater.sensor)] for heater in case.inputs if heater.sensor is not None]


def with_loop_sensors(case: Case, sensors: Sequence[Sensor]) -> tuple[Sensor, ...]:
    """Return these sensors, and after them the others without which there is no plant."""
    return (*sensors, *(sensor for sensor in loop_sensors(case) if sensor not in sensors))


def with_partners(case: Case, sensors: Sequence[Sensor]) -> list[Sensor]:
    """Return these sensors, and those whose readings a swap may put in their place."""
    names: set[str | None] = {sensor.name for sensor in sensors}
    for fault in reversed(case.faults):
        if fault.partner is not None and names & {fault.sensor, fault.partner}:
            names |= {fault.sensor, fault.partner}
    return [sensor for sensor in case.sensors if sensor.name in names]


def loop_faults(case: Case) -> tuple[Fault, ...]:
    """Return the faults that act within a loop: those of what it reads, and its heater's death."""
    read = {sensor.name for sensor in with_partners(case, loop_sensors(case))}
    heaters = {case.inputs[index].name for index in setpoints(case)}
    return tuple(
        fault
        for fault in case.faults
        if fault.sensor in read or (fault.kind == "dead" and fault.input in heaters)
    )


def can_die(heater: Input) -> bool:
    """Return whether it has a lowest value to fall to."""
    limits = power_limits(heater) if heater.kind == "setpoint" else heater.bounds
    return limits is not None and limits[0] > -math.inf


def check_loops(case: Case) -> None:
    """Raise a CaseError unless each loop has a sensor and a region of its own."""
    names = [sensor.name for sensor in case.sensors]
    taken: dict[tuple[str, str], str] = {}
    for index in setpoints(case):
        heater = case.inputs[index]
        assert heater.sensor is not None and heater.region is not None
        if find(heater.sensor, names) is None:
            known = suggest(heater.sensor, names, "sensors")
            cause = f"there is no sensor {shown(heater.sensor)}. {known}"
            raise CaseError(cause, "input", index, "sensor")
        for key, name in (("sensor", heater.sensor), ("region", heater.region)):
            first = taken.setdefault((key, fold(name)), heater.name)
            if first != heater.name:
                cause = (
                    f"the loop {shown(first)} has the {key} {shown(name)} too, and the two would "
                    f"fight: give each its own {key}"
                )
                raise CaseError(cause, "input", index, key)
