"""What our own controller believes during a run."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._control.diagnosis import named_groups, unexplained
from stefanfast._control.sampled_controller import Fit, SampledController, last_estimate
from stefanfast._sampled import Estimate, SensorFeedback


class RecordedController:
    """A SampledController that keeps its estimates. Like any other, it sees only readings."""

    def __init__(self, design: SensorFeedback) -> None:
        self._design, self.period = design, design.law.period
        self._controller = SampledController(design.law)
        self._rows: list[tuple[float, Floats, Fit]] = []

    def step(self, t: float, readings: Floats) -> Floats:
        inputs = self._controller.step(t, readings)
        self._rows.append((t, *last_estimate(self._controller)))
        return inputs

    def estimate(self, true_position: Floats) -> Estimate:
        """Its estimates so far, beside the front's true mean distance from the reference's."""
        law, readout, count = self._design.law, self._design.readout, len(self._rows)
        times, states, fits = zip(*self._rows, strict=True)
        t = np.array(times)
        values = readout.nominal[:count] + np.einsum("kij,kj->ki", readout.rows[:count], states)
        spread, keys = readout.spread[:count], readout.unknown_keys
        names = tuple(law.sensor_names[index] for index in law.used)
        return Estimate(
            t=t,
            interface=values[:, 1],
            solid_area=values[:, 2],
            spread=spread[:, 0],
            error=values[:, 0] - true_position,
            unknown=dict(zip(keys, values[:, 3:].T, strict=True)),
            unknown_spread=dict(zip(keys, spread[:, 3:].T, strict=True)),
            sensor_names=names,
            misfit=np.array([fit.misfit for fit in fits]),
            inseparable=named_groups(keys, readout.groups),
            warnings=tuple(unexplained(t, names, fits)),
        )
