"""The regulator of a sampled model, and the spread of the loop that it closes.

Its state is the filter's, without the sensors' errors, and then the last feedback v = u - u_ref.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._control.kalman import KalmanFilter
from stefanfast._control.options import FEEDBACK
from stefanfast._sampled import FilterModel, Schedule


def regulator_gains(
    model: FilterModel, outputs: Schedule, weight: float, slowness: Schedule
) -> Schedule:
    """The gains K of v = -K [x; last v] that minimise Σ |C x|² + weight (|v|² + |slowness Δv|²).

    They are kept at the outputs' knots. The unknown loads and constants are part of x, so K holds
    the feedforward from them. The sum goes on beyond the end, with the model frozen there, so that
    the feedback does not let go.
    """
    last = model.samples - 1
    size, inputs = _plant_step(model, last).shape
    inputs -= size
    change = np.hstack([np.zeros((inputs, size - inputs)), -np.eye(inputs), np.eye(inputs)])
    gains = dict.fromkeys(outputs.knots.tolist(), np.empty(0))
    X = np.zeros((size, size))
    for sample in reversed(range(model.samples + int(FEEDBACK.beyond_end * model.samples))):
        step = _plant_step(model, min(sample, last))
        moves = slowness.at(min(sample, last))[:, None] * change
        cost = step.T @ X @ step + weight * moves.T @ moves
        cost[size:, size:] += weight * np.eye(inputs)
        gain = np.linalg.solve(cost[size:, size:], cost[size:, :size])
        # X is [I; -K]ᵀ cost [I; -K], without the products by I.
        closed = cost[:, :size] - cost[:, size:] @ gain
        X = closed[:size] - gain.T @ closed[size:]
        C = outputs.at(min(sample, last))
        X[: C.shape[1], : C.shape[1]] += C.T @ C
        if sample in gains:
            gains[sample] = gain
    return Schedule(outputs.knots, np.array(list(gains.values())))


def _plant_step(model: FilterModel, sample: int) -> Floats:
    """From [x; last v; v] to the next [x; last v]."""
    transition, forcing, _ = model.step(sample)
    moving, driving = transition.shape
    inputs = forcing.shape[1]
    step = np.zeros((driving + inputs, driving + 2 * inputs))
    step[:moving, :driving] = transition
    step[:moving, -inputs:] = forcing
    step[moving:driving, moving:driving] = np.eye(driving - moving)
    step[driving:, -inputs:] = np.eye(inputs)
    return step


def quiet_run(model: FilterModel) -> Iterator[tuple[KalmanFilter, Floats]]:
    """At each sample of a run that goes as planned: the filter, and its covariance before."""
    kalman = KalmanFilter(model, 0)
    still = np.zeros(len(model.jitter))
    for sample in range(model.samples):
        if sample:
            kalman.predict(still, still)
        before = kalman.P.copy()
        kalman.correct_as_planned()
        yield kalman, before


def closed_loop_step(model: FilterModel, gains: Schedule, sample: int, states: int) -> Floats:
    """From [x; last v] to the next, for an x of so many states that the regulator knows."""
    step = _plant_step(model, sample)
    inputs = len(model.jitter)
    seen = np.r_[: len(step) - inputs, states : states + inputs]
    whole = np.eye(states + inputs)
    whole[np.ix_(seen, seen)] = step[:, :-inputs] - step[:, -inputs:] @ gains.at(sample)
    return whole


class LoopMoment(NamedTuple):
    """The closed loop at a sample, when its readings are in.

    Attributes
    ----------
    estimate, error
        The covariances of [the estimate of x; last v], which the regulator steers, and of the
        estimate's error. Their sum is that of the true x.
    step
        From the first of these to the next sample's.
    """

    sample: int
    estimate: Floats
    error: Floats
    step: Floats


def closed_loop_run(model: FilterModel, gains: Schedule) -> Iterator[LoopMoment]:
    states = model.priors.shape[1]
    known = np.zeros((states + len(model.jitter),) * 2)
    for kalman, before in quiet_run(model):
        known[:states, :states] += before - kalman.P
        step = closed_loop_step(model, gains, kalman.sample, states)
        yield LoopMoment(kalman.sample, known, kalman.P, step)
        known = step @ known @ step.T


def closed_loop_factors(model: FilterModel, gains: Schedule, samples: Indices) -> Floats:
    """At these samples, a factor of the covariance of the true x in the closed loop.

    That is all that a filter knows which starts there.
    """
    states = model.priors.shape[1]
    factors = []
    for moment in closed_loop_run(model, gains):
        if moment.sample in samples:
            variances, directions = np.linalg.eigh(moment.estimate[:states, :states] + moment.error)
            factors.append(directions * np.sqrt(variances.clip(0)))
    return np.array(factors)
