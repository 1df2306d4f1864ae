"""The furnace's own PI loops. Each turns a setpoint u into the power a of a region:

    G_y = τ_s y' + y - h,
    G_I = T I' + I - P,      P = clip(K (u - y - b) + I, low, high),
    G_a = τ_h a' + a - P.

h is what the loop's sensor feels, y that after its lag τ_s, and b its offset. K is the gain, T the
integral time and τ_h the heater's lag. Within the limits I' = K (u - y - b) / T. At a limit I only
settles on that limit, so it cannot wind up.

`Power` sees a as its input, so the plant takes the derivatives by a from there.
"""

from collections.abc import Sequence

import numpy as np

from stefanfast._arrays import Floats, Mask
from stefanfast._case.loops import loop_sensors, power_limits, setpoints
from stefanfast._case.names import find
from stefanfast._plant.body import Body
from stefanfast._plant.layout import DISPLACEMENT, TEMPERATURE, Field
from stefanfast._plant.loop_faults import LoopFaults, Wiring
from stefanfast._plant.options import EDGE_RULE, LOOPS
from stefanfast._plant.probes import by_front, probe_of
from stefanfast._plant.term import ByField, Coupling, Instant, Term

READING = "reading"
INTEGRAL = "integral"
POWER = "power"
# The equations of a loop, each by one of its own values.
_OWN = (
    (READING, READING),
    (INTEGRAL, READING),
    (INTEGRAL, INTEGRAL),
    (POWER, READING),
    (POWER, INTEGRAL),
    (POWER, POWER),
)


class Loops(Term):
    """The inputs of kind "setpoint".

    Attributes
    ----------
    inputs, sensors
        The number of each loop's input, and of its sensor.
    gain, integral_time, heater_lag, offset, limits
        K, T, τ_h and b of each, and the arrays of their least and most power.
    typical_power
        What the whole body conducts across its temperature range.
    """

    @staticmethod
    def applies(body: Body) -> bool:
        return bool(setpoints(body.case))

    def __init__(self, body: Body) -> None:
        case = body.case
        self.inputs = np.array(setpoints(case))
        heaters = [case.inputs[index] for index in self.inputs]
        self.gain = np.array([heater.gain for heater in heaters], dtype=float)
        self.integral_time = np.array([heater.integral_time for heater in heaters], dtype=float)
        low, high = np.array([power_limits(heater) for heater in heaters], dtype=float).T
        self.limits = low, high
        self._cut = np.where(np.isfinite(low), low, np.minimum(high, 0.0))
        least = LOOPS.least_lag * np.minimum(self.integral_time, case.time.end / case.time.steps)
        self.heater_lag = np.maximum([heater.lag for heater in heaters], least)
        self._sensor_lag = np.maximum([sensor.lag for sensor in loop_sensors(case)], least)
        self._faults = LoopFaults(case, body.faults)
        self.sensors = self._faults.sound.sources
        self.offset = self._faults.sound.errors
        self.typical_power = body.typical_heat * (2 * np.pi if case.mesh.axisymmetric else 1.0)

        sources = self._faults.sources
        self._probes = {n: probe_of(body, case.sensors[n], confined=True) for n in sources}
        # A sensor stays in its place while nodes pass by, and a fault may swap it with another.
        every = np.unique(np.concatenate([probe.nodes for probe in self._probes.values()]))
        self._felt = [every if body.faults else self._probes[n].nodes for n in self.sensors]
        self._elements = body.elements
        self._front = body.front.nodes
        self._directions = body.directions
        self._welded = body.mesh.welded
        self._felt_front = np.flatnonzero(np.isin(self._front, self._welded[every]))
        self._sketch = np.random.default_rng(0).random((body.vertices, EDGE_RULE.sketches))
        regions = body.mesh.regions
        rows = [regions[find(str(heater.region), regions) or ""] for heater in heaters]
        self._heated = [np.setdiff1d(body.mesh.triangles[each], body.fixed.nodes) for each in rows]

        self.fields = [
            Field(READING, self.inputs, body.temperature_range, off_mesh=True),
            Field(INTEGRAL, self.inputs, self.typical_power, off_mesh=True),
            Field(POWER, self.inputs, self.typical_power, off_mesh=True, acts=True),
        ]
        self._each = np.arange(len(heaters))
        self.couplings = [Coupling(one, self._each, other, self._each) for one, other in _OWN]
        for loop, nodes in enumerate(self._felt):
            moved = self._felt_front
            self.couplings.append(Coupling(READING, np.full(len(nodes), loop), TEMPERATURE, nodes))
            self.couplings.append(Coupling(READING, np.full(len(moved), loop), DISPLACEMENT, moved))

    def add_residual(self, G: ByField, now: Instant) -> None:
        wiring = self._faults.at(now.t)
        power, _ = self._output(now, wiring)
        values = now.values
        behind = ~wiring.stuck * (self._feeling(now, wiring) - values[READING])
        G[READING][:] += self._sensor_lag * now.rates[READING] - behind
        G[INTEGRAL][:] += self.integral_time * now.rates[INTEGRAL] + values[INTEGRAL] - power
        G[POWER][:] += self.heater_lag * now.rates[POWER] + values[POWER] - power

    def add_jacobian(self, blocks: Sequence[Floats], now: Instant) -> None:
        wiring = self._faults.at(now.t)
        _, free = self._output(now, wiring)
        block = dict(zip(_OWN, blocks, strict=False))
        block[READING, READING] += [self._sensor_lag, ~wiring.stuck]
        block[INTEGRAL, INTEGRAL] += [self.integral_time, ~free]
        block[INTEGRAL, READING][1] += self.gain * free
        block[POWER, POWER] += [self.heater_lag, np.ones(len(free))]
        block[POWER, INTEGRAL][1] -= free
        block[POWER, READING][1] += self.gain * free

        theta = now.values[TEMPERATURE]
        for loop in np.flatnonzero(~wiring.stuck).tolist():
            by_temperature, by_displacement = blocks[len(_OWN) + 2 * loop :][:2]
            found = self._probes[wiring.sources[loop]].weights(now.points)
            columns = self._felt[loop].searchsorted(found.nodes)
            np.subtract.at(by_temperature[1], columns, found.weights)
            slopes = self._elements.slopes(now.points, theta, found.triangles)
            moved = by_front(slopes, found, self._front, self._directions, self._welded)
            by_displacement[1] -= moved[self._felt_front]

    def add_inputs(self, B: ByField, now: Instant) -> None:
        _, free = self._output(now, self._faults.at(now.t))
        for field in (INTEGRAL, POWER):
            B[field][self._each, self.inputs] -= self.gain * free

    def parameters(self, now: Instant) -> list[Floats]:
        """Which loops are within their limits, and where each sensor lies among the nodes."""
        _, free = self._output(now, self._faults.at(now.t))
        found = [probe.weights(now.points) for probe in self._probes.values()]
        places = [np.tensordot(weights, self._sketch[nodes]) for _, nodes, weights in found]
        return [1.0 + free, *places]

    def misses(self, now: Instant) -> Floats:
        """Each setpoint less the reading of its loop."""
        return self._misses(now, self._faults.at(now.t))

    def hold(self, now: Instant, balances: Floats, by_inputs: Floats) -> None:
        """Put the loops of this instant at rest, with the powers that keep their regions' heat.

        `balances` are the nodes' rows of G, and `by_inputs` their derivatives.
        """
        lacking = [balances[nodes].sum() for nodes in self._heated]
        heating = [-by_inputs[nodes].sum(axis=0)[self.inputs] for nodes in self._heated]
        power = now.values[POWER] + np.linalg.lstsq(np.array(heating), np.array(lacking))[0]
        now.values[READING][:] = self._feeling(now, self._faults.sound)
        now.values[POWER][:] = np.clip(power, *self.limits)
        now.values[INTEGRAL][:] = now.values[POWER]

    def _feeling(self, now: Instant, wiring: Wiring) -> Floats:
        theta = now.values[TEMPERATURE]
        return np.array([self._probes[n].value(now.points, theta) for n in wiring.sources.tolist()])

    def _misses(self, now: Instant, wiring: Wiring) -> Floats:
        return now.commands[self.inputs] - wiring.errors - now.values[READING]

    def _output(self, now: Instant, wiring: Wiring) -> tuple[Floats, Mask]:
        """P, and whether it is what the loop asks for."""
        asked = self.gain * self._misses(now, wiring) + now.values[INTEGRAL]
        power = np.clip(asked, *self.limits)
        free = (power == asked) & ~wiring.off
        return np.where(wiring.off, self._cut, power), free
