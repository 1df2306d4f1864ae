"""Heaters that do not obey: those in an operator's hands, and dead ones."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case.faults import end_of
from stefanfast._integrate.law import Limits, clipped
from stefanfast._integrate.options import STEP_SIZE
from stefanfast._plant.plant import Plant


class InputFaults:
    """The faults of one run's inputs. It must be shown the end of each step, by `follow`.

    Attributes
    ----------
    edges
        The times at which one starts or ends, or one within a loop does. Steps must end there.
    manual, dead
        For each input, whether it is so from the last step on.
    setting
        For each manual input, the operator's command.
    """

    def __init__(self, plant: Plant) -> None:
        case = plant.case
        self._heaters = plant.heaters
        self._faults = [fault for fault in case.faults if fault.input is not None]
        self._columns: dict[str | None, int] = {u.name: i for i, u in enumerate(case.inputs)}
        self._slack = STEP_SIZE.same_time * case.time.end / case.time.steps
        self._active: set[int] = set()
        acting = [*self._faults, *plant.faults]
        self.edges: Floats = np.ravel([(fault.start, end_of(fault)) for fault in acting])
        self.manual = np.zeros(len(case.inputs), bool)
        self.dead = np.zeros(len(case.inputs), bool)
        self.setting = np.zeros(len(case.inputs))

    def follow(self, t: float, u: Floats) -> bool:
        """Go on from t, where the heaters have got u. Say whether a fault starts or ends there."""
        active = {
            index
            for index, fault in enumerate(self._faults)
            if fault.start <= t + self._slack < end_of(fault)
        }
        if active == self._active:
            return False
        self.manual = np.zeros_like(self.manual)
        self.dead = np.zeros_like(self.dead)
        for index in active:
            fault = self._faults[index]
            heater = self._columns[fault.input]
            self.manual[heater] = fault.kind == "manual"
            # A setpoint need have no bound to fall to, since its loop cuts the power.
            self.dead[heater] = fault.kind == "dead" and np.isfinite(self._heaters.lowest[heater])
            if index not in self._active:
                self.setting[heater] = u[heater] + (fault.amount or 0.0)
        self._active = active
        return True

    def reach(self, u: Floats, time: float) -> Limits:
        """As `Heaters.reach`. An operator is bound by the rate, and a failure is not."""
        limits = self._heaters.reach(u, time)
        if not self._active:
            return limits
        forced = np.where(self.dead, self._heaters.lowest, clipped(self.setting, limits))
        faulty = self.manual | self.dead
        return np.where(faulty, forced, limits[0]), np.where(faulty, forced, limits[1])
