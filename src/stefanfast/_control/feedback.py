"""The law u = u_ref - K(t) x, in terms of the plant's own state.

A model's temperatures sit at the reference's nodes, and the plant's nodes have moved away from
there. To first order x_i = θ_i - θ_ref,i - ∇θ_ref,i·(p_i - p_ref,i). Without the last term a
shifted front would be all but invisible.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._integrate.dense_output import DenseOutput
from stefanfast._integrate.integrator import Sample
from stefanfast._integrate.law import Law
from stefanfast._plant.feedforward import Feedforward
from stefanfast._plant.plant import Plant
from stefanfast._records import Gains, outputs_of

# Long steps do not resolve the start, and for about this many no interpolation follows them well.
_ROUGH_STEPS = 20


class Feedback:
    """A Control that interpolates linearly between the gains' times.

    Until the first disturbance, at `disturbed`, x is zero. During the rough start that is used in
    place of a comparison with the interpolated reference, which would make false feedback.
    """

    def __init__(
        self,
        plant: Plant,
        history: DenseOutput,
        inputs: Feedforward,
        gains: Gains,
        disturbed: float,
    ) -> None:
        self._closes = min(disturbed, _ROUGH_STEPS * gains.t[1])
        self._plant, self._history, self._inputs, self._gains = plant, history, inputs, gains
        moved = gains.nodes[np.array(gains.kinds) == "displacement"]
        self._displaced = np.isin(plant.front.nodes, moved)
        self._state = lru_cache(maxsize=1)(history.state)
        self._rows = lru_cache(maxsize=2)(self._lift)

    def __call__(self, t: float, bias: float) -> Law:
        if t <= self._closes:
            return Law(self._inputs(t))
        gain = self._interpolated(t, slice(len(self._gains.input_names)))
        return Law(self._inputs(t) + gain @ self._state(t, bias), gain)

    def running_cost(self, sample: Sample) -> float:
        """|y|² + λ |u - u_ref|²."""
        if sample.t <= self._closes:
            return 0.0
        C = self._interpolated(sample.t, slice(len(self._gains.input_names), None))
        y = C @ (sample.z[: self._plant.size] - self._state(sample.t, 0.0))
        u = sample.u - self._inputs(sample.t)
        return float(y @ y + self._gains.weight * (u @ u))

    def _interpolated(self, t: float, rows: slice) -> Floats:
        times = self._gains.t
        k = min(max(int(times.searchsorted(t)) - 1, 0), len(times) - 2)
        share = (t - times[k]) / (times[k + 1] - times[k])
        return (1 - share) * self._rows(k)[rows] + share * self._rows(k + 1)[rows]

    def _lift(self, k: int) -> Floats:
        """K above C at the gains' k-th time, acting on temperatures and displacements."""
        plant, gains, front = self._plant, self._gains, self._plant.front.nodes
        count = outputs_of(gains).shape[0] // len(gains.t)
        rows = np.zeros((len(gains.input_names) + count, plant.vertices))
        C, inputs = outputs_of(gains), len(gains.input_names)
        rows[:inputs, gains.nodes] = gains.K[k]
        for row, (start, stop) in enumerate(pairwise(C.indptr[k * count :][: count + 1]), inputs):
            rows[row, gains.nodes[C.indices[start:stop]]] = C.data[start:stop]
        direct = rows[:, front] * self._displaced
        rows[:, front] -= direct
        z = plant.with_points(self._history.state(gains.t[k]))
        gradient = plant.elements.gradient(plant.points(z), plant.temperature(z))
        return np.hstack([rows, direct - plant.motion.pull_back(rows, gradient)])
