"""The deviation that a closed loop is expected to leave, for any choice among some sensors.

One reduced model has all the candidates, and the regulator does not depend on which are read. So
a choice needs only two recursions: Kalman's for the covariance P of the estimate's error, and

    Z⁺ = F (Z + P⁻ - P) Fᵀ

for the covariance of the estimate itself, which the closed loop F steers. P⁻ is P before the
readings. The true state has the covariance Z + P⁻.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Controller, Sensor, sampling_period
from stefanfast._control.rate_limits import response_times
from stefanfast._control.reduced_chain import ReducedChain, reduced_chain
from stefanfast._control.regulator import closed_loop_step, regulator_gains
from stefanfast._integrate.nominal import NominalChain
from stefanfast._sampled import Schedule

# Of the reduction. With a controller's own a prediction errs by more than good choices differ.
_TOLERANCE = 1e-4
_FRONT_PLACES = 17  # at which the deviation is taken
_BATCH = 32  # choices at once: enough to hide Python's cost, and few enough for the cache


class LoopPredictor:
    """Judges choices among the `sensors`, for a controller's outputs and weight.

    Attributes
    ----------
    model, gains
        The filter's model with all the sensors, and the regulator, which is not softened.
    front
        The rows on the reduced field of the front's normal displacement at some places.
    """

    def __init__(
        self,
        chain: NominalChain,
        controller: Controller,
        sensors: Sequence[Sensor],
        progress: Callable[[float], None],
    ) -> None:
        plant = chain[0].plant
        reduced = reduced_chain(chain, controller, sensors, progress, _TOLERANCE)
        self.model = reduced.model
        slowness = response_times(plant) / sampling_period(plant.case)
        steady = Schedule(np.zeros(1, int), slowness[None])
        self.gains = regulator_gains(self.model, reduced.sampled.outputs, controller.weight, steady)
        self.front = _front_rows(reduced)
        self._driving = self.model.step(0)[0].shape[1]

    def __call__(self, choices: Indices, progress: Callable[[float], None]) -> Floats:
        """For each row of indices, the rms over time of the front's largest standard deviation."""
        batches = np.array_split(choices, -(-len(choices) // _BATCH))
        deviations: list[Floats] = []

        def report(done: float) -> None:
            progress((len(deviations) + done) / len(batches))

        for batch in batches:
            deviations.append(self._deviations(batch, report))
        return np.concatenate(deviations)

    def _states_of(self, choices: Indices) -> Indices:
        """Each choice needs the errors of its own sensors only. Others fill it to a common size."""
        weights = np.abs(self.model.observation.values).max(axis=0)
        seen = weights[choices].any(axis=1)
        seen[:, : self._driving] = True
        return np.argsort(~seen, axis=1, kind="stable")[:, : seen.sum(axis=1).max()]

    def _deviations(self, choices: Indices, progress: Callable[[float], None]) -> Floats:
        model = self.model
        driving = self._driving
        states = self._states_of(choices)
        prior = model.priors[0][states]
        P = prior @ prior.swapaxes(1, 2)
        moving = len(model.step(0)[0])
        fixed = np.arange(moving, states.shape[1])
        wander = model.wander[states[:, moving:] - moving] ** 2
        Z = np.zeros((len(choices), *[driving + len(model.jitter)] * 2))
        total = np.zeros(len(choices))
        for sample in range(model.samples):
            rows = self.front.at(sample)
            field = np.s_[:, : rows.shape[1], : rows.shape[1]]
            total += (rows @ (Z[field] + P[field]) * rows).sum(axis=2).max(axis=1)

            H = model.observation.at(sample)[choices[:, :, None], states[:, None]]
            learnt = _learnt(P, H, self._noise_variances(sample)[choices])
            P -= learnt
            Z[:, :driving, :driving] += learnt[:, :driving, :driving]

            transition, forcing, loads = model.step(sample)
            noises = np.hstack([loads, forcing * model.jitter])
            P[:, :moving] = transition @ P[:, :driving]
            P[:, :, :moving] = P[:, :, :driving] @ transition.T
            P[:, :moving, :moving] += noises @ noises.T
            P[:, fixed, fixed] += wander
            F = closed_loop_step(model, self.gains, sample, driving)
            Z = F @ Z @ F.T
            progress((sample + 1) / model.samples)
        return np.sqrt(total / model.samples)

    def _noise_variances(self, sample: int) -> Floats:
        """As the filter has them while all goes as planned."""
        model = self.model
        change = model.expected.at(sample) - model.expected.at(sample - 1)
        errors = model.noise, model.misplacement.at(sample), model.sensor_lags * change
        return np.square(errors).sum(axis=0)


def _learnt(P: Floats, H: Floats, variances: Floats) -> Floats:
    """P Hᵀ S⁻¹ H P for a stack of filters."""
    # Rounding's skew part of P would grow if it were fed back.
    cross = (H @ P + H @ P.swapaxes(1, 2)) / 2
    S = cross @ H.swapaxes(1, 2) + variances[:, None] * np.eye(H.shape[1])
    whitened = np.linalg.inv(np.linalg.cholesky(S)) @ cross
    return whitened.swapaxes(1, 2) @ whitened


def _front_rows(reduced: ReducedChain) -> Schedule:
    outputs = reduced.sampled.outputs
    tables = np.zeros((len(outputs.knots), _FRONT_PLACES, reduced.order))
    for link in reduced.links:
        plant = link.linear.plant
        V = link.reduction.V
        count = len(plant.front.nodes)
        nodes = np.linspace(0, count - 1, _FRONT_PLACES).round().astype(int)
        no_temperature = np.zeros((_FRONT_PLACES, plant.vertices))
        on_mesh = link.linear.jacobians.on_unknowns(no_temperature, np.eye(count)[nodes])
        displacements = on_mesh[:, : len(V)] @ V
        for index in np.flatnonzero(np.isin(outputs.knots, link.samples)):
            t = min(reduced.times[outputs.knots[index]], link.linear.times[-1])
            normals = plant.front.normals(plant.corners(link.along.nominal.state(t)))
            slants = (plant.directions * normals).sum(axis=1)[nodes]
            tables[index, :, : V.shape[1]] = slants[:, None] * displacements
    return replace(outputs, values=tables)
