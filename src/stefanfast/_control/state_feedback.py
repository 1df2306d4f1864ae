"""The law u = u_ref - K(t) x, in terms of the plant's own state.

A model's temperatures sit at the reference's nodes, and the plant's nodes have moved away from
there. To first order x_i = θ_i - θ_ref,i - ∇θ_ref,i·(p_i - p_ref,i). Without the last term a
shifted front would be all but invisible.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._integrate.law import Law
from stefanfast._integrate.nominal import Nominal
from stefanfast._records import Gains, outputs_of


class StateFeedback:
    """A Control that interpolates linearly between the gains' times.

    It knows the reference and the gains. Of the plant that it acts on it knows only `lagging`, the
    heaters that have a place in its state, which include those of the reference's plant.
    """

    def __init__(self, nominal: Nominal, gains: Gains, lagging: Indices) -> None:
        self._nominal, self._gains, plant = nominal, gains, nominal.plant
        moved = gains.nodes[np.array(gains.kinds) == "displacement"]
        self._displaced = np.isin(plant.front.nodes, moved)
        self._field = plant.displacements.stop
        self._heaters = self._field + np.searchsorted(lagging, plant.heaters.lagging)
        self._size = self._field + len(lagging)
        self._rows = lru_cache(maxsize=2)(self._lift)

    def __call__(self, t: float, bias: float) -> Law:
        gain = self._interpolated(t, slice(len(self._gains.input_names)))
        return Law(self._nominal.inputs(t) + gain @ self._reference(t, bias), gain)

    def outputs(self, t: float, z: Floats) -> Floats:
        """y, for a state on the reference's mesh."""
        C = self._interpolated(t, slice(len(self._gains.input_names), None))
        return C @ (z[: self._size] - self._reference(t, 0.0))

    def _reference(self, t: float, bias: float) -> Floats:
        state = self._nominal.stage(t, bias)
        if len(state) == self._size:
            return state
        wider = np.append(state[: self._field], np.zeros(self._size - self._field))
        wider[self._heaters] = state[self._field :]
        return wider

    def _interpolated(self, t: float, rows: slice) -> Floats:
        times = self._gains.t
        k = min(max(int(times.searchsorted(t)) - 1, 0), len(times) - 2)
        share = (t - times[k]) / (times[k + 1] - times[k])
        return (1 - share) * self._rows(k)[rows] + share * self._rows(k + 1)[rows]

    def _lift(self, k: int) -> Floats:
        """K above C at the gains' k-th time, acting on the plant's state."""
        plant, gains = self._nominal.plant, self._gains
        C, inputs, front = outputs_of(gains), len(gains.input_names), plant.front.nodes
        count = C.shape[0] // len(gains.t)
        rows = np.zeros((inputs + count, plant.vertices))
        rows[:inputs, gains.nodes] = gains.K[k]
        for row, (start, stop) in enumerate(pairwise(C.indptr[k * count :][: count + 1]), inputs):
            rows[row, gains.nodes[C.indices[start:stop]]] = C.data[start:stop]
        direct = rows[:, front] * self._displaced
        rows[:, front] -= direct
        z = plant.with_points(self._nominal.history.state(gains.t[k]))
        gradient = plant.elements.gradient(plant.points(z), plant.temperature(z))
        heaters = np.zeros((len(rows), self._size - self._field))
        if gains.K_heaters is not None:
            heaters[:inputs, self._heaters - self._field] = gains.K_heaters[k]
        return np.hstack([rows, direct - plant.motion.pull_back(rows, gradient), heaters])
