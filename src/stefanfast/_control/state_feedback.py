"""The law u = u_ref - K(t) x, in terms of the plant's own state.

A model's temperatures sit at the reference's nodes, and the plant's nodes have moved away from
there. To first order x_i = θ_i - θ_ref,i - ∇θ_ref,i·(p_i - p_ref,i). Without the last term a
shifted front would be all but invisible.
"""

from bisect import bisect_left
from functools import lru_cache

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._integrate.law import Law
from stefanfast._integrate.nominal import Nominal
from stefanfast._records import Gains, outputs_of

# Times × vertices that are lifted at once, in products of matrices.
_BATCH = 60_000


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
        self._times: list[float] = gains.t.tolist()
        self._batch = 1 + _BATCH // plant.vertices
        self._lifted = lru_cache(maxsize=2)(self._lift)

    def __call__(self, t: float, bias: float) -> Law:
        gain = self._interpolated(t, 0)
        return Law(self._nominal.inputs(t) + gain @ self._reference(t, bias), gain)

    def outputs(self, t: float, z: Floats) -> Floats:
        """y, for a state on the reference's mesh."""
        C = self._interpolated(t, 1)
        return C @ (z[: self._size] - self._reference(t, 0.0))

    def _reference(self, t: float, bias: float) -> Floats:
        state = self._nominal.stage(t, bias)
        if len(state) == self._size:
            return state
        wider = np.append(state[: self._field], np.zeros(self._size - self._field))
        wider[self._heaters] = state[self._field :]
        return wider

    def _interpolated(self, t: float, part: int) -> Floats:
        """K for the part 0, and C for 1."""
        times = self._times
        k = min(max(bisect_left(times, t) - 1, 0), len(times) - 2)
        share = (t - times[k]) / (times[k + 1] - times[k])
        batch, k = divmod(k, self._batch)
        pair = self._lifted(batch)[part][k : k + 2]
        return np.dot((1 - share, share), pair.reshape(2, -1)).reshape(pair.shape[1:])

    def _lift(self, batch: int) -> list[Floats]:
        """K and C on the plant's state, at both ends of each of a batch of the gains' steps."""
        plant, gains, first = self._nominal.plant, self._gains, batch * self._batch
        times = slice(first, first + self._batch + 1)
        K, C, front = gains.K[times], outputs_of(gains), plant.front.nodes
        inputs, count = K.shape[1], C.shape[0] // len(gains.t)
        lifted = np.zeros((len(K), inputs + count, self._size))
        rows = lifted[..., : plant.vertices]
        rows[:, :inputs, gains.nodes] = K
        C = C[first * count : (first + len(K)) * count].tocoo()
        rows[C.row // count, inputs + C.row % count, gains.nodes[C.col]] = C.data
        direct = rows[..., front] * self._displaced
        rows[..., front] -= direct
        gradients = self._nominal.gradients(self._times[times])
        lifted[..., plant.displacements] = direct - plant.motion.pull_back(rows, gradients)
        if gains.K_heaters is not None:
            lifted[:, :inputs, self._heaters] = gains.K_heaters[times]
        return [np.ascontiguousarray(part) for part in np.split(lifted, [inputs], axis=1)]
