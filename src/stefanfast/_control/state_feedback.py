"""The law u = u_ref - K(t) x, in terms of the plant's own state.

A model's temperatures sit at the reference's nodes, and the plant's nodes have moved away from
there. To first order x_i = θ_i - θ_ref,i - ∇θ_ref,i·(p_i - p_ref,i). Without the last term a
shifted front would be all but invisible.
"""

from bisect import bisect_left

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._control.options import FEEDBACK
from stefanfast._integrate.law import Law
from stefanfast._integrate.nominal import Nominal
from stefanfast._kernels.iteration import blend
from stefanfast._recent import Recent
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
        # The model's column for each entry of the state, and the entries that have none.
        self._columns = np.zeros(self._size, dtype=np.intp)
        self._columns[gains.nodes] = np.arange(len(gains.nodes))
        self._unseen = np.setdiff1d(np.arange(self._size), gains.nodes)
        self._times: list[float] = gains.t.tolist()
        self._batch = 1 + FEEDBACK.lifted_values // plant.vertices
        self._lifted = Recent[tuple[Floats, Floats]](2)
        C = outputs_of(gains).tocoo()
        self._outputs = C.shape[0] // len(gains.t)
        self._entries = C.row, gains.nodes[C.col], C.data
        # The entries of the state that the outputs depend on.
        self._read = np.union1d(self._entries[1], np.arange(plant.vertices, self._field))

    def __call__(self, t: float, bias: float) -> Law:
        K, _, share = self._around(t)
        gain, offset = np.empty(K.shape[1:]), self._nominal.inputs(t).copy()
        blend(gain, offset, K, share, self._reference(t, bias))
        return Law(offset, gain)

    def outputs(self, t: float, z: Floats) -> Floats:
        """y, for a state on the reference's mesh."""
        _, C, share = self._around(t)
        before, after = C.dot(z[self._read] - self._reference(t, 0.0)[self._read])
        return before + share * (after - before)

    def _reference(self, t: float, bias: float) -> Floats:
        state = self._nominal.stage(t, bias)
        if len(state) == self._size:
            return state
        wider = np.append(state[: self._field], np.zeros(self._size - self._field))
        wider[self._heaters] = state[self._field :]
        return wider

    def _around(self, t: float) -> tuple[Floats, Floats, float]:
        """K and C at both ends of the gains' step that holds t, and the share of it up to t."""
        times = self._times
        k = bisect_left(times, t, 1, len(times) - 1) - 1
        batch, row = divmod(k, self._batch)
        K, C = self._lifted.get(batch, lambda: self._lift(batch))
        return K[row : row + 2], C[row : row + 2], (t - times[k]) / (times[k + 1] - times[k])

    def _lift(self, batch: int) -> tuple[Floats, Floats]:
        """K and C on the plant's state, at both ends of each of a batch of the gains' steps."""
        gains, first, count = self._gains, batch * self._batch, self._outputs
        times = slice(first, first + self._batch + 1)
        gradients = self._nominal.gradients(self._times[times])
        K = np.asarray(gains.K[times], float).take(self._columns, axis=-1)
        K[..., self._unseen] = 0.0
        C = np.zeros((len(K), count, self._size))
        if gains.K_heaters is not None:
            K[..., self._heaters] = gains.K_heaters[times]
        own = slice(*self._entries[0].searchsorted([first * count, (first + len(C)) * count]))
        rows, nodes, values = (entries[own] for entries in self._entries)
        C.reshape(-1, self._size)[rows - first * count, nodes] = values
        self._to_moving_nodes(K, gradients)
        self._to_moving_nodes(C, gradients, nodes)
        return K, C.take(self._read, axis=-1)

    def _to_moving_nodes(
        self, rows: Floats, gradients: Floats, nodes: Indices | None = None
    ) -> None:
        """Change rows that have the model's entry for each node into rows on the plant's state."""
        plant, front = self._nominal.plant, self._nominal.plant.front.nodes
        direct = rows[..., front] * self._displaced
        rows[..., front] -= direct
        carried = plant.motion.pull_back(rows, gradients, nodes)
        rows[..., plant.displacements] = direct - carried
