"""The interface model with all that a filter must follow: lags, unknown loads and constants.

    M x' = A x + A_xs s + B_x u,      s' = A_sx x + A_ss s + noise,      y = C_x x + C_s s.

x is the interface model's state. The few states s are the sensors that lag, the unknown loads in
units of their size, the unknown constants in units of their spread, and the errors of the sensors'
offsets and places in units of theirs. Only the lags depend on x. x depends on the loads, the
constants, and the errors of those sensors that the furnace's own loops read.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, pairwise

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats
from stefanfast._case import Case, Disturbance, Sensor, constant_of
from stefanfast._case.body import rests_at_start
from stefanfast._case.loops import with_loop_sensors
from stefanfast._linalg import Factorisation
from stefanfast._linear.front_outputs import summary_rows
from stefanfast._linear.initial_shapes import initial_shapes
from stefanfast._linear.sensors import Sensors
from stefanfast._linear.tangent import Variation, Variations
from stefanfast._mesh import Mesh
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant

# Of a constant's spread, over the horizon. With none a filter claims far less error than it has,
# and with a whole spread up to twice as much.
_WANDER = 0.5
_OFFSET_WANDER = 0.1  # the same for a sensor's offset


@dataclass(frozen=True, eq=False)
class Doubts:
    """The spreads of what a filter doubts beside the case's unknowns. Zero says that it is known.

    Attributes
    ----------
    accuracy, common
        For each sensor, that of its own offset, and its share in an offset that all have.
    placement
        That of each sensor's place, shaped (sensors, 2).
    initial
        That of the initial temperature, far from the front.
    """

    accuracy: Floats
    common: Floats
    placement: Floats
    initial: float


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The matrices of the two differential equations at one time."""

    M: csr_array
    A: csr_array
    A_xs: Floats
    B_x: Floats
    A_sx: Floats
    A_ss: Floats


def unknown_loads(case: Case) -> dict[int, Disturbance]:
    """Each load among the unknowns, by its number, as a disturbance that never ends."""
    return {
        index: Disturbance(
            on=load.on,
            x=load.x,
            y=load.y,
            start=0.0,
            duration=case.time.end,
            temperature=load.temperature,
            flux=load.flux,
        )
        for index, load in enumerate(case.unknowns)
        if load.on is not None
    }


def filters_case(case: Case, sensors: Sequence[Sensor]) -> Case:
    """The case as a filter knows it: its unknown loads stand in place of the disturbances.

    Its sensors are these, and then any others that a loop reads.
    """
    sensors = with_loop_sensors(case, sensors)
    unused = [f"sensor.{sensor.name}." for sensor in case.sensors if sensor not in sensors]
    used = tuple(f"sensor.{sensor.name}." for sensor in sensors)
    unknowns = tuple(
        unknown
        for unknown in case.unknowns
        if (key := unknown.key or "").startswith(used) or not key.startswith(tuple(unused))
    )
    return replace(
        case,
        disturbances=tuple(unknown_loads(case).values()),
        sensors=tuple(sensors),
        unknowns=unknowns,
        controllers=(),
        actual={},
    )


class AugmentedModel:
    """The model of a `filters_case`, about any state.

    Attributes
    ----------
    lags, loads, constants, errors
        Where each kind of state lies in s.
    driving
        How many of the first of s act on x or on the lags.
    keys, values, spreads
        The unknown constants.
    intensity
        For each of s, the variance that its noise adds in a unit of time. A load is stationary,
        and a constant wanders by half a spread over the horizon.
    """

    def __init__(
        self, case: Case, mesh: Mesh, doubts: Doubts, like: "AugmentedModel | None" = None
    ) -> None:
        """It is made sooner if it is `like` a model of the same case on another mesh."""
        self.plant = plant = Plant(case, mesh)
        self.doubts = doubts
        self.linear = Jacobians(plant)
        self.sensors = Sensors(plant, case.sensors)
        self.lagging_sensors = np.flatnonzero(self.sensors.lag)

        self.lasting = np.array([u.lasting for u in case.unknowns if u.key is None], dtype=float)
        self.keys = tuple(u.key for u in case.unknowns if u.key is not None)
        self.spreads = np.array([u.spread for u in case.unknowns if u.key], dtype=float)
        values = [constant_of(case, key) for key in self.keys] if like is None else like.values
        self.values: Floats = np.array(values, dtype=float)
        loads = [Variation(plant, amplitudes=unit) for unit in np.eye(len(self.lasting))]
        if like is None:
            constants = list(map(partial(Variation.of_constant, plant), self.keys, self.spreads))
        else:
            constants = [varied.on(mesh) for varied in like._variations.each[len(loads) :]]
        self._variations: Variations = Variations(self.linear, loads + constants)
        # For each constant: the sensors with a little more of it, and how much.
        self._varied = [(Sensors(v.plant, v.plant.case.sensors), v.step) for v in constants]

        # For each error its sensor, and whether it is one of the offset, of x or of y.
        self._error_spreads = np.column_stack([doubts.accuracy, doubts.placement])
        erring, kinds = np.nonzero(self._error_spreads)
        in_loop = np.isin(erring, plant.loops.sensors if plant.loops else [])
        order = np.argsort(~in_loop, kind="stable")
        self._erring = erring[order]
        self._error_kinds = kinds[order]

        counts = len(self.lagging_sensors), len(self.lasting), len(self.keys), len(self._erring)
        ends = list(accumulate(counts, initial=0))
        self.lags, self.loads, self.constants, self.errors = (slice(*p) for p in pairwise(ends))
        self.small = ends[-1]
        self.driving = self.errors.start + int(in_loop.sum())
        self._unknowns = slice(self.loads.start, self.constants.stop)
        self.intensity = np.zeros(self.small)
        self.intensity[self.loads] = 2 / self.lasting
        self.intensity[self.constants] = _WANDER**2 / case.time.end
        self.intensity[self.errors] = (self._error_kinds == 0) * _OFFSET_WANDER**2 / case.time.end

    def dynamics(self, now: Instant, lag_rates: Floats) -> Dynamics:
        """About an instant whose amplitudes are the loads, and at which the sensors' y' is this."""
        A_xs = np.zeros((self.linear.order, self.small))
        A_xs[:, self._unknowns] = self._variations.loads(now)[1]
        A_sx = np.zeros((self.small, self.linear.order))
        A_ss = np.zeros((self.small, self.small))
        A_ss[self.loads, self.loads] = np.diag(-1 / self.lasting)

        sensors = self.lagging_sensors
        if len(sensors):
            lag = self.sensors.lag[sensors]
            by_field, by_small = self.felt(now)
            A_sx[self.lags] = by_field[sensors] / lag[:, None]
            A_ss[self.lags] = by_small[sensors] / lag[:, None]
            A_ss[self.lags, self.lags] = np.diag(-1 / lag)
            for column, (varied, step) in enumerate(self._varied, self.constants.start):
                longer = (varied.lag[sensors] - lag) / step
                A_ss[self.lags, column] -= longer * lag_rates[sensors] / lag
        M, A = self.linear.matrices(now)
        B_x = self.linear.inputs(now)
        A_xs[:, self.errors] = B_x @ self.setpoint_errors(now.state)
        return Dynamics(M, A, A_xs, B_x, A_sx, A_ss)

    def setpoint_errors(self, z: Floats) -> Floats:
        """The change of each input that each error is worth: a loop that reads high heats less."""
        loops = self.plant.loops
        changes = np.zeros((len(self.plant.case.inputs), len(self._erring)))
        if loops is not None:
            changes[loops.inputs] = -self._reading_errors(z)[loops.sensors]
        return changes

    def _reading_errors(self, z: Floats) -> Floats:
        """The derivative of each reading by each error."""
        gradients = self.sensors.gradients(z)
        slopes = np.column_stack([np.ones(len(gradients)), gradients])
        effects = (slopes * self._error_spreads)[self._erring, self._error_kinds]
        return np.eye(len(slopes))[:, self._erring] * effects

    def observation(self, now: Instant) -> tuple[Floats, Floats]:
        """C_x and C_s."""
        C_x, C_s = self.felt(now)
        sensors = self.lagging_sensors
        C_x[sensors] = 0.0
        C_s[sensors] = 0.0
        C_s[sensors, self.lags] = np.eye(len(sensors))
        for column, (varied, step) in enumerate(self._varied, self.constants.start):
            C_s[:, column] += (varied.offset - self.sensors.offset) / step
        C_s[:, self.errors] = self._reading_errors(now.state)
        return C_x, C_s

    def initial_factor(self, u: Floats) -> tuple[Floats, Floats]:
        """Columns of x and s whose product is their covariance at t = 0, under the commands u."""
        plant = self.plant
        now = plant.instant(plant.initial_state(u), None, 0.0, u)
        of_unknowns = self._variations.start()
        of_errors: Floats = np.zeros((self.linear.order, len(self._erring)))
        if rests_at_start(plant.case):
            constants = slice(len(self.lasting), None)
            steady, of_errors = self._steady_changes(now)
            of_unknowns[:, constants] = steady[:, constants]
        shapes = initial_shapes(plant, u)[self.linear.entries] * self.linear.units[:, None]
        of_field = self.doubts.initial * shapes
        x = np.hstack([of_unknowns, np.zeros((len(of_field), len(self._erring) + 1)), of_field])

        s = np.eye(self.small, x.shape[1], -self.loads.start)
        offsets = np.flatnonzero(self._error_kinds == 0)
        shares = (
            self.doubts.common[self._erring[offsets]] / self.doubts.accuracy[self._erring[offsets]]
        )
        s[self.errors.start + offsets, self.small - self.loads.start] = shares
        x += of_errors @ s[self.errors]
        by_field, by_small = self.felt(now)
        s[self.lags] = (by_field @ x + by_small @ s)[self.lagging_sensors]
        return x, s

    def _steady_changes(self, now: Instant) -> tuple[Floats, Floats]:
        """How a steady state moves with each unknown and error: a furnace starts in its own."""
        solve = Factorisation(self.linear.matrices(now)[1]).solve
        of_errors = self.linear.inputs(now) @ self.setpoint_errors(now.state)
        return -solve(self._variations.loads(now)[1]), -solve(of_errors)

    def prior_variance(self, t: float) -> float:
        """That of a constant at t with no readings, in units of its spread."""
        return 1 + _WANDER**2 * t / self.plant.case.time.end

    def summary(self, z: Floats) -> Floats:
        """The rows on x of the front's mean position, its mean height, and the solid's area."""
        by_front = summary_rows(self.plant, z)
        return self.linear.on_unknowns(np.zeros((len(by_front), self.plant.vertices)), by_front)

    def felt(self, now: Instant) -> tuple[Floats, Floats]:
        """The derivatives of what the sensors feel, by x and by s."""
        by_temperature, by_front = self.sensors.rows(now.state)
        by_small = np.zeros((len(by_front), self.small))
        held = self.plant.temperature(self._variations.of_states(now))
        by_small[:, self._unknowns] = by_temperature @ held
        for index, (varied, step) in enumerate(self._varied):
            if self.keys[index].startswith(("sensor.", "parameters.")):
                moved = varied.felt(now.state) - self.sensors.felt(now.state)
                by_small[:, self.constants.start + index] += moved / step
        return self.linear.on_unknowns(by_temperature, by_front), by_small
