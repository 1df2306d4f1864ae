"""How the front answers to the inputs along a run, by the plant's own linearisation."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._chain.transfer import transfer_matrix
from stefanfast._integrate.dense_output import DenseOutput
from stefanfast._linalg import Factorisation
from stefanfast._plant.feedforward import Feedforward
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant
from stefanfast._records import Link


def front_sensitivity(
    plants: Sequence[Plant],
    links: Sequence[Link],
    inputs: Feedforward,
    used: Indices,
    basis: Callable[[float], Floats],
) -> Iterator[Floats]:
    """At each of the run's times, the derivative of each displacement by each coefficient.

    Solves M x' = A x + B u by the second-order BDF, for u each basis function on each used input,
    after that input's lag. At a change of mesh x⁺ = P x⁻, and the BDF starts afresh.

    Parameters
    ----------
    basis
        The values of the basis functions at a time, in the order in which they switch on.

    Yields
    ------
    Shaped (front nodes, functions × used inputs).
    """
    acting = earlier = np.repeat(basis(0.0), len(used))
    lag = np.resize(plants[0].heaters.lag[used], len(acting))
    last, functions = np.zeros((len(plants[0].active), len(acting))), 0
    yield np.zeros((len(plants[0].front.nodes), len(acting)))
    for index, (plant, link) in enumerate(zip(plants, links, strict=True)):
        if index:
            old, z = plants[index - 1], links[index - 1].states[-1]
            last = (
                transfer_matrix(old, old.with_points(z), plant, plant.with_points(link.states[0]))
                @ last
            )
        linear, history, times = Jacobians(plant), DenseOutput(link.t, link.states), link.t
        before, factors = np.zeros_like(last), None
        for k, t in enumerate(times[1:], start=1):
            step = t - times[k - 1]
            ratio = step / (t - step - times[k - 2]) if k > 1 else 0.0
            lead = (1 + 2 * ratio) / (1 + ratio) / step
            near, far = (1 + ratio) / step, ratio**2 / (1 + ratio) / step
            z, rate = plant.with_points(link.states[k]), plant.with_shifts(history.rate(t))
            drive = plant.drive(plant.acting(z, inputs(t)))
            M, A = linear.matrices(z, rate, t, drive)
            if factors is None:
                factors = Factorisation(linear.pattern.matrix(lead * M - A))
            else:
                factors.refactor(lead * M - A)

            # The functions that have not switched on yet have no effect to follow.
            functions = max(functions, np.flatnonzero(values := basis(t))[-1] + 1)
            on = slice(functions * len(used))
            load = linear.pattern.matrix(M) @ (near * last[:, on] - far * before[:, on])
            B = linear.inputs(z, t, drive)[:, used]
            heated = np.flatnonzero(B.any(axis=1))
            commands, inertia = np.repeat(values, len(used)), near * acting - far * earlier
            earlier, acting = acting, (commands + lag * inertia) / (1 + lag * lead)
            load[heated] += np.tile(B[heated], functions) * acting[on]
            before[:, on] = factors.solve(load)
            last, before = before, last
            yield last[linear.front]
