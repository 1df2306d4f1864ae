"""The interface model with all that a filter must follow: lags, unknown loads and constants.

    M x' = A x + A_xs s + B_x u,      s' = A_sx x + A_ss s + B_s u + noise,      y = C_x x + C_s s.

x is the interface model's state. The few states s are the heaters that lag, the sensors that lag,
the unknown loads in units of their size, and the unknown constants in units of their spread. Only
the sensors among them depend on x, and x does not depend on those.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats
from stefanfast._case import Case, Disturbance, Sensor, constant_of, with_constants
from stefanfast._errors import InputError
from stefanfast._linear.interface_model import InterfaceModel
from stefanfast._linear.sensors import Sensors
from stefanfast._mesh import Mesh
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant

_DIFFERENCE = 1e-3  # of a constant's spread: the step of the difference that gives its column
# Of a constant's spread, over the horizon. With none a filter claims far less error than it has,
# and with a whole spread up to twice as much.
_WANDER = 0.5


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The matrices of the two differential equations at one time."""

    M: csr_array
    A: csr_array
    A_xs: Floats
    B_x: Floats
    A_sx: Floats
    A_ss: Floats
    B_s: Floats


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
    """The case as a filter knows it: its unknown loads stand in place of the disturbances."""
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
    heaters, lags, loads, constants
        Where each kind of state lies in s.
    keys, values, spreads
        The unknown constants.
    intensity
        For each of s, the variance that its noise adds in a unit of time. A load is stationary,
        and a constant wanders by half a spread over the horizon.
    """

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self.plant = plant = Plant(case, mesh)
        self.jacobians = Jacobians(plant)
        self.field = InterfaceModel(self.jacobians)
        self.sensors = Sensors(plant, case.sensors)
        self.lagging_sensors = np.flatnonzero(self.sensors.lag)

        self.lasting = np.array([u.lasting for u in case.unknowns if u.key is None], dtype=float)
        self.keys = tuple(u.key for u in case.unknowns if u.key is not None)
        self.spreads = np.array([u.spread for u in case.unknowns if u.key], dtype=float)
        self.values = np.array([constant_of(case, key) for key in self.keys], dtype=float)
        self._varied = [self._vary(index) for index in range(len(self.keys))]

        counts = len(plant.heaters.lagging), len(self.lagging_sensors), len(self.lasting)
        ends = list(accumulate([*counts, len(self.keys)], initial=0))
        self.heaters, self.lags, self.loads, self.constants = (slice(*p) for p in pairwise(ends))
        self.small, self._unknowns = ends[-1], slice(ends[2], None)
        self.intensity = np.zeros(self.small)
        self.intensity[self.loads] = 2 / self.lasting
        self.intensity[self.constants] = _WANDER**2 / case.time.end

    def dynamics(
        self, z: Floats, rate: Floats, t: float, u: Floats, loads: Floats, lag_rates: Floats
    ) -> Dynamics:
        """About a state and its rate, with the acting inputs u, these loads and the sensors' y'."""
        plant, lagging, sensors = self.plant, self.plant.heaters.lagging, self.lagging_sensors
        M, A = self.field.matrices(z, rate, t, u, loads)
        A_xs, A_ss = np.zeros((self.field.order, self.small)), np.zeros((self.small, self.small))
        B_x, B_s = self.field.inputs(z, t, u), np.zeros((self.small, len(u)))
        A_xs[:, self._unknowns] = self._unknown_columns(z, rate, t, u, loads)
        A_ss[self.loads, self.loads] = np.diag(-1 / self.lasting)

        lag = plant.heaters.lag[lagging]
        A_xs[:, self.heaters], B_x[:, lagging] = B_x[:, lagging], 0.0
        A_ss[self.heaters, self.heaters], B_s[self.heaters, lagging] = (
            np.diag(-1 / lag),
            np.diag(1 / lag),
        )
        for column, (other, _, step) in enumerate(self._varied, self.constants.start):
            longer = (other.heaters.lag[lagging] - lag) / step
            A_ss[self.heaters, column] = -longer * rate[plant.heater_states] / lag

        A_sx, lag = np.zeros((self.small, self.field.order)), self.sensors.lag[sensors]
        if len(sensors):
            by_field, by_small = self._felt(z, t, loads)
            A_sx[self.lags] = by_field[sensors] / lag[:, None]
            A_ss[self.lags] = by_small[sensors] / lag[:, None]
            A_ss[self.lags, self.lags] = np.diag(-1 / lag)
            for column, (_, theirs, step) in enumerate(self._varied, self.constants.start):
                A_ss[self.lags, column] -= (
                    (theirs.lag[sensors] - lag) / step * lag_rates[sensors] / lag
                )
        return Dynamics(M, A, A_xs, B_x, A_sx, A_ss, B_s)

    def observation(self, z: Floats, t: float, loads: Floats) -> tuple[Floats, Floats]:
        """C_x and C_s."""
        C_x, C_s = self._felt(z, t, loads)
        sensors = self.lagging_sensors
        C_x[sensors], C_s[sensors] = 0.0, 0.0
        C_s[sensors, self.lags] = np.eye(len(sensors))
        for column, (_, theirs, step) in enumerate(self._varied, self.constants.start):
            C_s[:, column] += (theirs.offset - self.sensors.offset) / step
        return C_x, C_s

    def initial_factor(self) -> tuple[Floats, Floats]:
        """x and s at t = 0 for a unit of each unknown, whose product is their covariance."""
        plant, z = self.plant, self.plant.initial_state()
        s = np.eye(self.small)[:, self._unknowns]
        x = np.zeros((self.field.order, s.shape[1]))
        for column, (other, _, step) in enumerate(self._varied, len(self.lasting)):
            x[:, column] = (other.initial_state() - z)[plant.active] / step
        x[self.jacobians.front] = 0.0
        by_field, by_small = self._felt(z, 0.0, plant.no_disturbance)
        s[self.lags] = (by_field @ x + by_small @ s)[self.lagging_sensors]
        return x, s

    def prior_variance(self, t: float) -> float:
        """That of a constant at t with no readings, in units of its spread."""
        return 1 + _WANDER**2 * t / self.plant.case.time.end

    def on_field(self, by_front: Floats) -> Floats:
        """Rows that act on the displacements, as rows that act on x."""
        rows = np.zeros((len(by_front), self.field.order))
        rows[:, self.jacobians.front] = by_front
        return rows / self.field.units

    def _vary(self, index: int) -> tuple[Plant, Sensors, float]:
        """The plant with one constant a little larger, or smaller if it is at its limit."""
        key, value, spread = self.keys[index], self.values[index], self.spreads[index]
        step = _DIFFERENCE
        try:
            case = with_constants(self.plant.case, {key: value + step * spread})
        except InputError:
            step = -step
            case = with_constants(self.plant.case, {key: value + step * spread})
        plant = Plant(case, self.plant.mesh)
        return plant, Sensors(plant, case.sensors), step

    def _variations(
        self, z: Floats, t: float, loads: Floats
    ) -> list[tuple[Plant, Floats, Floats, float]]:
        """For each unknown: the plant, state and loads with a little more of it, and how much."""
        changes: list[tuple[Plant, Floats, float]]
        changes = [(self.plant, loads + unit, 1.0) for unit in np.eye(len(loads))]
        changes += [(other, loads, step) for other, _, step in self._varied]
        return [(plant, plant.constrained(z, t, own), own, step) for plant, own, step in changes]

    def _unknown_columns(
        self, z: Floats, rate: Floats, t: float, u: Floats, loads: Floats
    ) -> Floats:
        """-∂G/∂p for each unknown p, from two residuals."""
        plant = self.plant
        G, _ = plant.residual(plant.constrained(z, t, loads), rate, t, plant.drive(u, loads))
        columns = [
            (G - other.residual(state, rate, t, other.drive(u, own))[0])[plant.active] / step
            for other, state, own, step in self._variations(z, t, loads)
        ]
        return (np.reshape(columns, (-1, self.field.order)) * self.jacobians.signs).T

    def _felt(self, z: Floats, t: float, loads: Floats) -> tuple[Floats, Floats]:
        """The derivatives of what the sensors feel, by x and by s."""
        plant, (by_temperature, by_front) = self.plant, self.sensors.rows(z)
        by_field = by_temperature[:, plant.active]
        by_field[:, self.jacobians.front] = by_front
        by_small = np.zeros((len(by_field), self.small))
        theta = plant.temperature(plant.constrained(z, t, loads))
        for column, (_, state, _, step) in enumerate(
            self._variations(z, t, loads), self.loads.start
        ):
            by_small[:, column] = by_temperature @ (plant.temperature(state) - theta) / step
        for index, (_, theirs, step) in enumerate(self._varied):
            if self.keys[index].startswith("sensor."):
                moved = (theirs.felt(z) - self.sensors.felt(z)) / step
                by_small[:, self.constants.start + index] += moved
        return by_field / self.field.units, by_small
