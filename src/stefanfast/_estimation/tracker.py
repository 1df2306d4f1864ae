"""The nonlinear plant as a filter's predictor, with columns that follow its linearisation.

The plant follows the estimate, so the filter needs no reference and holds wherever the front goes.
It follows with a lag. A linearisation that moved with each reading's noise would be correlated with
the next innovation, and over some hundred readings that biases the constants by several spreads.

A plant is dear to make, so it is made again only when a constant has moved by a part of its spread.
The rest of that move acts through the linear model.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import sampling_period, with_constants
from stefanfast._chain.remesher import Remesher
from stefanfast._chain.transfer import transfer_matrix
from stefanfast._control import assumptions
from stefanfast._control.options import FILTER
from stefanfast._errors import ComputationError, InputError
from stefanfast._estimation.covariance import Propagator
from stefanfast._estimation.options import LOGS
from stefanfast._estimation.stops import log_timeline
from stefanfast._estimation.uncertainty import Uncertainty
from stefanfast._integrate.integrator import Step, StuckError, advance
from stefanfast._integrate.law import Limits, open_loop
from stefanfast._integrate.schemes import L_STABLE
from stefanfast._integrate.stepper import Stepper
from stefanfast._integrate.timeline import Timeline
from stefanfast._linear.augmented import AugmentedModel, Dynamics
from stefanfast._mesh.regions.blueprint import element_sizes
from stefanfast._plant.model_state import StateMap
from stefanfast._plant.pulses import Pulses
from stefanfast._sampled import Samples


@dataclass(frozen=True, eq=False)
class Expectation:
    """What the sensors should read, its derivative H by [x; s], and the noise to allow for."""

    readings: Floats
    H: Floats
    noise: Floats


class Tracker:
    """Follows the plant of a model, from rest at the commands `start`.

    Attributes
    ----------
    command
        The inputs that are held. The caller sets it.
    uncertainty
        What is carried along through the linear model. With None, only the plant is followed.
    """

    def __init__(
        self, model: AugmentedModel, start: Floats, uncertainty: Uncertainty | None
    ) -> None:
        plant = model.plant
        case = plant.case
        self._case = case
        self._use(model)
        self.uncertainty = uncertainty
        self._period = sampling_period(case)
        self._noise = assumptions.reading_noise(model)
        self._jitter = assumptions.jitter(plant)
        self._input_lags, self._sensor_lags = assumptions.lag_spreads(case)

        self.command = plant.heaters.within_bounds(start)
        self._last_command = self.command
        # What the errors of the loops' sensors add to their setpoints.
        self._misread: Floats = np.zeros(len(case.inputs))
        self._last = Step(
            0.0, 0.0, plant.initial_state(self.command), self.command, plant.no_disturbance, plant
        )
        self._shown: Floats = model.sensors.felt(self._last.z)
        self._loads: Floats = np.zeros(len(model.lasting))
        # The estimated constants less the plant's, and the sensors' offsets and places, in spreads.
        self._pending: Floats = np.zeros(len(model.keys))
        self._errors: Floats = np.zeros(model.small - model.errors.start)
        # The time and the prediction of the last readings, and their change in a period.
        self._predicted: tuple[float, Floats] | None = None
        self._trend: Floats = np.zeros(len(case.sensors))

        self._caught_up = 0.0
        self._propagator = Propagator()
        self._remesher = Remesher(plant)

    @property
    def t(self) -> float:
        return self._last.t

    @property
    def z(self) -> Floats:
        return self._last.z

    @property
    def constants(self) -> Floats:
        return self.model.values + self.model.spreads * self._pending

    @property
    def errors(self) -> Floats:
        """The estimate of those in the sensors' offsets and places, in spreads."""
        assert self.uncertainty is not None
        return self._errors + self.uncertainty.shift[self.model.linear.order :][self.model.errors]

    def rows(self, log: Samples) -> Iterator[int]:
        """Follow a log's commands, and stop at each of its rows."""
        timeline = log_timeline(self.model, log.t)
        for row, t in enumerate(log.t):
            while not timeline.finished and timeline.t < t:
                self._predict(timeline)
            yield row
            self.command = log.input[row]

    def _predict(self, timeline: Timeline) -> None:
        """Take the timeline's next step, or a new mesh if no step succeeds."""
        model = self.model
        plant = model.plant
        fading = np.exp(-timeline.next_step(np.inf) / model.lasting)
        loads = self._loads * (1 + fading) / 2
        always = np.full(len(loads), np.inf)
        misread = model.setpoint_errors(self._last.z) @ self._errors
        u = self._last.u + misread - self._misread
        self._misread = misread
        self._last = replace(self._last, u=u)
        before = replace(self._last, z=plant.constrained(self._last.z, self.t, loads))
        try:
            step = advance(self._stepper, before, Pulses(-always, always, loads), timeline)[0]
        except StuckError:
            if self._renew_mesh(stuck=True):
                return
            raise
        self._last = step
        felt = model.sensors.felt
        shown = model.sensors.follow(self._shown, felt(before.z), felt(step.z), step.length)
        lag_rates = (shown - self._shown) / step.length
        self._shown = shown

        if self.uncertainty is not None:
            rate = (step.z - before.z) / step.length
            middle = plant.instant(
                (before.z + step.z) / 2, rate, step.t - step.length / 2, step.u, loads
            )
            self._follow(self.uncertainty, model.dynamics(middle, lag_rates), step.length)
        self._renew_mesh()

    def _follow(self, uncertainty: Uncertainty, now: Dynamics, length: float) -> None:
        """Take the step of the linear model: for the uncertainty, and for what is pending."""
        model = self.model
        field = model.linear.order
        loads = field + np.arange(model.loads.start, model.loads.stop)
        fading = np.exp(-length / model.lasting)
        # A load gets a kick at each end of the step. With one even rise in their place, a load
        # that comes at once would be blamed on the constants.
        kicks = np.diag(np.sqrt((1 - fading**2) / (1 + fading**2)))
        jitter = self._jitter_over(length)

        # Beside the uncertainty: the kicks, each input's noise, and last the pending constants.
        carried = uncertainty.columns
        count = carried.shape[1]
        early = slice(count, count + len(loads))
        late = slice(early.stop, early.stop + len(loads))
        start = np.pad(carried, ((0, 0), (0, 2 * len(loads) + len(jitter) + 1)))
        start[loads, early] = kicks
        start[field:][model.constants, -1] = self._pending
        driving = np.pad(np.diag(jitter), ((0, 0), (late.stop, 1)))
        columns = self._propagator.step(now, start, driving, length)

        # A load that fades within the step is beyond the scheme, so it gets its exact decay.
        columns[loads] = fading[:, None] * start[loads]
        columns[loads, late] = kicks
        uncertainty.advance(model, columns[:, :count], columns[:, count:-1], length)
        self._loads = self._loads * fading
        self._pending = np.zeros(len(model.keys))
        self._move(columns[:, -1])

    def _jitter_over(self, length: float) -> Floats:
        """The noise of each input, held over a step. A wrong lag errs by the command's change."""
        command = self.model.plant.heaters.within_bounds(self.command)
        change = command - self._last_command
        self._last_command = command
        periods = length / self._period
        return np.hypot(self._jitter / np.sqrt(periods), self._input_lags * change / periods)

    def _renew_mesh(self, stuck: bool = False) -> bool:
        """If the mesh is worn, take the estimate and its factor L to a new one, as P L."""
        old = self.model
        renewed = self._remesher.renewed(self.t, self._last.z, stuck)
        if renewed is None:
            return False
        plant, z = renewed
        model = AugmentedModel(old.plant.case, plant.mesh, old.doubts, like=old)
        P = transfer_matrix(old.linear, self._last.z, model.linear, z)
        if self.uncertainty is not None:
            self.uncertainty.change_model(model, lambda x: P @ x)
        self._last = replace(self._last, length=0.0, z=z, plant=model.plant)
        self._propagator = Propagator()
        self._use(model)
        return True

    def expect(self) -> Expectation:
        """The readings of the present time. Call it once for each row."""
        model = self.model
        plant = model.plant
        sensors = model.sensors
        z = plant.constrained(self._last.z, self.t, self._loads)
        C_x, C_s = model.observation(plant.instant(z, None, self.t, self.command, self._loads))
        predicted = np.where(sensors.lag > 0, self._shown, sensors.felt(z)) + sensors.offset
        predicted += C_s[:, model.constants] @ self._pending + C_s[:, model.errors] @ self._errors

        # A wrong lag errs in proportion to the reading's rate.
        self._follow_trend(predicted)
        errors = [self._noise, assumptions.misplacement(model, z), self._sensor_lags * self._trend]
        noise = np.linalg.norm(errors, axis=0)
        return Expectation(predicted, np.hstack([C_x, C_s]), noise)

    def _follow_trend(self, predicted: Floats) -> None:
        """It is smoothed over a period, or a correction between close rows would be a vast rate."""
        if self._predicted is not None:
            then, before = self._predicted
            periods = (self.t - then) / self._period
            self._trend += (predicted - before - periods * self._trend) / max(periods, 1.0)
        self._predicted = self.t, predicted

    def catch_up(self) -> None:
        """Move the plant towards the estimate, for the time since the last call."""
        assert self.uncertainty is not None
        lag = LOGS.following * self._case.time.end
        change = -np.expm1((self._caught_up - self.t) / lag) * self.uncertainty.shift
        self._caught_up = self.t
        self.uncertainty.shift -= change
        self.move(change)

    def move(self, change: Floats) -> None:
        """Add a change of [x; s] to the plant's state and constants."""
        self._move(change)
        if np.abs(self._pending).max(initial=0.0) > FILTER.remake:
            self._remake()

    def _move(self, change: Floats) -> None:
        model = self.model
        x, s = np.split(change, [model.linear.order])
        self._last = replace(self._last, z=self._last.z + self._unfolding(x))
        self._shown[model.lagging_sensors] += s[model.lags]
        self._loads = self._loads + s[model.loads]
        self._pending = self._pending + s[model.constants]
        self._errors = self._errors + s[model.errors]

    def _unfolding(self, x: Floats) -> Floats:
        """The change of the state for x. A film or a patch gives way only as far as it can."""
        model = self.model
        plant = model.plant
        z = self._last.z
        to_state = StateMap(model.linear, z)
        moved = to_state(x)
        if plant.elements.areas(plant.points(z + moved)).min() > 0:
            return moved
        position, _, _ = model.summary(z)
        if not abs(position @ x) < element_sizes(plant.case, plant.mesh)[1]:
            cause = "the readings ask for a front that would fold the mesh; check the log's columns"
            raise ComputationError(f"at t = {self.t:.6g} {cause} and units")
        least = plant.elements.areas(plant.points(z)) / 2
        x = x.copy()
        while (plant.elements.areas(plant.points(z + moved)) < least).any():
            x[plant.layout.front] /= 2
            moved = to_state(x)
        return moved

    def _remake(self) -> None:
        old = self.model
        values = self.constants
        try:
            case = with_constants(self._case, dict(zip(old.keys, values.tolist(), strict=True)))
            model = AugmentedModel(case, old.plant.mesh, old.doubts)
        except InputError:
            # An estimate that no case may hold, such as a negative conductivity, stays pending.
            return
        if (model.small, model.linear.order) == (old.small, old.linear.order):
            scales = model.linear.units / old.linear.units
            if self.uncertainty is not None:
                self.uncertainty.change_model(model, lambda x: scales[:, None] * x)
            self._pending = np.zeros(len(model.keys))
            self._use(model)

    def _use(self, model: AugmentedModel) -> None:
        self.model = model
        control = open_loop(lambda t: self.command + self._misread)
        self._stepper = Stepper(model.plant, control, L_STABLE, reach=self._reach)

    def _reach(self, u: Floats, time: float) -> Limits:
        """The limits hold for the commands, and not for what the loops make of them."""
        lowest, highest = self.model.plant.heaters.reach(u - self._misread, time)
        return lowest + self._misread, highest + self._misread
