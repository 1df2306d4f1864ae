"""State feedback along a chain of meshes.

While a run keeps the reference's meshes, each link has its own law. A run that has strayed on to a
mesh of its own is seen through the reference's: its state is interpolated there, by a map that is
linearised about its last step.
"""

from functools import cached_property

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._chain.transfer import front_matrix, interpolated, interpolation, onto_front
from stefanfast._control.state_feedback import StateFeedback
from stefanfast._integrate.integrator import Step
from stefanfast._integrate.law import Law
from stefanfast._integrate.nominal import NominalChain
from stefanfast._plant.plant import Plant
from stefanfast._records import Gains


class ChainFeedback:
    """A Control that must be shown each step of its run, by `follow`."""

    def __init__(self, chain: NominalChain, gains: Gains, plant: Plant) -> None:
        self._chain, self._gains, self._first = chain, (gains, *gains.later), plant
        self._inputs = chain.inputs
        self._view: _View | None = None
        self._seen: Plant | None = None
        self._enter(0)

    def __call__(self, t: float, bias: float) -> Law:
        law = self._feedback(t, bias)
        if self._view is None:
            return law
        return self._view.law(law) if self._view.alike else Law(self._inputs(t))

    def follow(self, step: Step) -> None:
        if (index := self._chain.after(step.t)) != self._index:
            self._enter(index)
        self._view = self._view_of(step)

    def running_cost(self, step: Step) -> float:
        """|y|² + λ |u - u_ref|², for the step that ended last."""
        view, u = self._view_of(step), step.u - self._inputs(step.t)
        if view is None or view.alike:
            y = self._feedback.outputs(step.t, step.z if view is None else view.state)
        else:
            y = np.zeros(0)
        return float(y.dot(y) + self._gains[0].weight * u.dot(u))

    def _enter(self, index: int) -> None:
        self._index, self._nominal, self._seen = index, self._chain[index], None
        lagging = self._first.heaters.lagging
        self._feedback = StateFeedback(self._nominal, self._gains[index], lagging)

    def _view_of(self, step: Step) -> "_View | None":
        nominal = self._nominal
        if step.plant.mesh is nominal.plant.mesh:
            return None
        if self._seen is None:
            self._seen = Plant(self._first.case, nominal.plant.mesh, self._first.heaters.lagging)
        start = nominal.plant.displacement(nominal.history.state(step.t))
        return _View(step.plant, step.z, self._seen, start)


class _View:
    """A state on another mesh, whose front is looked for from the displacements `start`.

    Attributes
    ----------
    alike
        Whether both meshes have a front in as many pieces. If not, the gains do not apply.
    """

    def __init__(self, own: Plant, z: Floats, other: Plant, start: Floats) -> None:
        self._own, self._z, self._other, self._start = own, z, other, start
        self.alike = len(own.mesh.front) == len(other.mesh.front) > 0

    @cached_property
    def state(self) -> Floats:
        own, z, other = self._own, self._z, self._other
        return interpolated(own, z, other, onto_front(own, z, other, self._start, 0.0))

    @cached_property
    def _derivatives(self) -> tuple[Floats, Floats, Floats]:
        own, z, other = self._own, self._z, self._other
        W, triangles = interpolation(own, z, other.points(self.state))
        slopes = own.elements.slopes(own.points(z), own.temperature(z), triangles)
        return W, slopes, front_matrix(own, z, other, self.state)

    def law(self, law: Law) -> Law:
        """The law on the other mesh, for states near this one."""
        own, other, (W, slopes, F) = self._own, self._other, self._derivatives
        assert law.gain is not None
        rows = law.gain[:, : other.vertices].copy()
        rows[:, other.front.nodes] = 0.0
        by_front = law.gain[:, other.displacements] + other.motion.pull_back(rows, slopes)
        by_front = by_front @ F
        # A node that moves carries its temperature away from the place at which it is read.
        for axis, slope in zip(np.eye(2), slopes.T, strict=True):
            along = np.tile(axis, (own.vertices, 1))
            by_front -= own.motion.pull_back(np.ascontiguousarray((rows * slope) @ W), along)
        gain = np.hstack([rows @ W, by_front, law.gain[:, other.heater_states]])
        return Law(law(self.state) + gain @ self._z[: own.size], gain)
