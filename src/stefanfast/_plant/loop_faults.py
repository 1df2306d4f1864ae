"""What faults make of the signals within the furnace's own loops."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stefanfast._arrays import Floats, Indices, Mask
from stefanfast._case import Case, Fault
from stefanfast._case.faults import end_of
from stefanfast._case.loops import loop_sensors, setpoints


class Wiring(NamedTuple):
    """For each loop at one time.

    Attributes
    ----------
    sources, errors
        The number of the sensor that it reads, and by how much that reads too high.
    stuck, off
        Whether its reading stands still, and whether it gives its least power whatever it reads.
    """

    sources: Indices
    errors: Floats
    stuck: Mask
    off: Mask


class LoopFaults:
    """The wiring at any time. A fault acts on the steps that end after its start."""

    def __init__(self, case: Case, faults: Sequence[Fault]) -> None:
        self._faults = faults
        self._end = case.time.end
        self._sensors: dict[str | None, int] = {s.name: i for i, s in enumerate(case.sensors)}
        self._heaters = np.array([case.inputs[index].name for index in setpoints(case)])
        self._offsets = np.array([sensor.offset for sensor in case.sensors], dtype=float)
        self._read = np.array([self._sensors[sensor.name] for sensor in loop_sensors(case)])
        self.sound = self._wiring((), 0.0)

    @property
    def sources(self) -> list[int]:
        """The sensors that a loop may ever read."""
        swapped = [fault for fault in self._faults if fault.partner is not None]
        partners = [
            self._sensors[name] for fault in swapped for name in (fault.sensor, fault.partner)
        ]
        return sorted({*self._read.tolist(), *partners})

    def at(self, t: float) -> Wiring:
        active = [fault for fault in self._faults if fault.start < t <= end_of(fault)]
        return self._wiring(active, t) if active else self.sound

    def _wiring(self, active: Sequence[Fault], t: float) -> Wiring:
        count = len(self._offsets)
        wires = Wiring(np.arange(count), self._offsets.copy(), *np.zeros((2, count), bool))
        for fault in active:
            if fault.sensor is not None:
                self._spoil(wires, fault, t)
        read = Wiring(*(values[self._read] for values in wires))
        read.off[np.isin(self._heaters, [fault.input for fault in active if fault.input])] = True
        return read

    def _spoil(self, wires: Wiring, fault: Fault, t: float) -> None:
        """`wires` has an entry for each sensor. A loop whose sensor is open cuts its power."""
        sensor = self._sensors[fault.sensor]
        match fault.kind:
            case "stuck":
                wires.stuck[sensor] = True
            case "open":
                wires.off[sensor] = True
            case "offset":
                wires.errors[sensor] += fault.amount
            case "drift":
                share = (t - fault.start) / (fault.duration or self._end - fault.start)
                wires.errors[sensor] += share * (fault.amount or 0.0)
            case "swapped":
                partner = self._sensors[fault.partner]
                for values in wires:
                    values[[sensor, partner]] = values[[partner, sensor]]
