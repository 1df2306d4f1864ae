"""How the front answers to the inputs along a run, by the plant's own linearisation."""

from collections.abc import Iterator

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._integrate.dense_output import DenseOutput
from stefanfast._linalg import Factorisation
from stefanfast._plant.feedforward import Feedforward
from stefanfast._plant.jacobians import Jacobians


def front_sensitivity(
    linear: Jacobians, history: DenseOutput, inputs: Feedforward, used: Indices, basis: Floats
) -> Iterator[Floats]:
    """At each of the history's times, the derivative of each displacement by each coefficient.

    Solves M x' = A x + B u by the second-order BDF, for u each basis function on each used input,
    after that input's lag.

    Parameters
    ----------
    basis
        The values of the basis functions at the history's times, shaped (times, functions), in the
        order in which they switch on.

    Yields
    ------
    Shaped (front nodes, functions × used inputs).
    """
    plant, times = linear.plant, history.times
    width = basis.shape[1] * len(used)
    last, before = np.zeros((2, linear.pattern.order, width))
    lag = np.tile(plant.heaters.lag[used], basis.shape[1])
    acting = earlier = np.repeat(basis[0], len(used))
    factors, functions = None, 0
    yield last[linear.front]
    for k, t in enumerate(times[1:], start=1):
        step = t - times[k - 1]
        ratio = step / (t - step - times[k - 2]) if k > 1 else 0.0
        lead = (1 + 2 * ratio) / (1 + ratio) / step
        z, rate = plant.with_points(history.states[k]), plant.with_shifts(history.rate(t))
        drive = plant.drive(plant.acting(z, inputs(t)))
        M, A = linear.matrices(z, rate, t, drive)
        if factors is None:
            factors = Factorisation(linear.pattern.matrix(lead * M - A))
        else:
            factors.refactor(lead * M - A)

        # The functions that have not switched on yet have no effect to follow.
        functions = max(functions, np.flatnonzero(basis[k])[-1] + 1)
        on = slice(functions * len(used))
        memory = (1 + ratio) / step * last[:, on] - ratio**2 / (1 + ratio) / step * before[:, on]
        load = linear.pattern.matrix(M) @ memory
        B = linear.inputs(z, t, drive)[:, used]
        heated = np.flatnonzero(B.any(axis=1))
        inertia = (1 + ratio) / step * acting - ratio**2 / (1 + ratio) / step * earlier
        commands = np.repeat(basis[k], len(used))
        earlier, acting = acting, (commands + lag * inertia) / (1 + lag * lead)
        load[heated] += np.tile(B[heated], functions) * acting[on]
        before[:, on] = factors.solve(load)
        last, before = before, last
        yield last[linear.front]
