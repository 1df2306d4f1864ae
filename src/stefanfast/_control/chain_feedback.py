"""State feedback along a chain of meshes.

While a run keeps the reference's meshes, each link has its own law. A run that has strayed on to a
mesh of its own is seen through the reference's: its state is interpolated there, by a map that is
linearised about its last step.
"""

from functools import cached_property

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._chain.feet import counterparts, onto_front
from stefanfast._chain.transfer import front_matrix, interpolated, interpolation
from stefanfast._control.state_feedback import StateFeedback
from stefanfast._integrate.integrator import Step
from stefanfast._integrate.law import Law
from stefanfast._integrate.nominal import NominalChain
from stefanfast._plant.plant import Plant
from stefanfast._records import Gains


class ChainFeedback:
    """A Control that must be shown each step of its run, by `follow`."""

    def __init__(self, chain: NominalChain, gains: Gains, plant: Plant) -> None:
        self._chain = chain
        self._gains = gains, *gains.later
        self._first = plant
        self._inputs = chain.inputs
        self._view: _View | None = None
        self._seen: Plant | None = None
        self._enter(0)

    def __call__(self, t: float, bias: float) -> Law:
        law = self._feedback(t, bias)
        return law if self._view is None else self._view.law(law)

    def follow(self, step: Step) -> None:
        index = self._chain.after(step.t)
        if index != self._index:
            self._enter(index)
        self._view = self._view_of(step)

    def running_cost(self, step: Step) -> float:
        """|y|² + λ |u - u_ref|², for the step that ended last."""
        view = self._view_of(step)
        u = step.u - self._inputs(step.t)
        y = self._feedback.outputs(step.t, step.z if view is None else view.state)
        return float(y.dot(y) + self._gains[0].weight * u.dot(u))

    def _enter(self, index: int) -> None:
        self._index = index
        self._nominal = self._chain[index]
        self._seen = None
        self._feedback = StateFeedback(self._nominal, self._gains[index])

    def _view_of(self, step: Step) -> "_View | None":
        nominal = self._nominal
        if step.plant.mesh is nominal.plant.mesh:
            return None
        if self._seen is None:
            self._seen = Plant(self._first.case, nominal.plant.mesh, like=self._first)
        start = nominal.plant.displacement(nominal.history.state(step.t))
        return _View(step.plant, step.z, self._seen, start)


class _View:
    """A state on another mesh, whose front is looked for from the displacements `start`.

    A piece of that mesh's front which the state lacks stays at `start`.
    """

    def __init__(self, plant: Plant, z: Floats, other: Plant, start: Floats) -> None:
        self._plant = plant
        self._z = z
        self._other = other
        self._start = start
        self._matched = counterparts(plant, z, other, start)

    @cached_property
    def state(self) -> Floats:
        displacement = self._start
        if self._matched.any():
            found = onto_front(self._plant, self._z, self._other, self._start, 0.0)
            displacement = np.where(self._matched, found, self._start)
        return interpolated(self._plant, self._z, self._other, displacement)

    @cached_property
    def _derivatives(self) -> tuple[Floats, list[Floats], Floats]:
        """The interpolation, each riding field's gradient at its places, and the front's map."""
        plant = self._plant
        other = self._other
        W, triangles = interpolation(plant, self._z, other.points(self.state), other.mesh)
        fields = self._z[: plant.layout.riding].reshape(-1, plant.vertices)
        slopes = [plant.elements.slopes(plant.points(self._z), f, triangles) for f in fields]
        F = front_matrix(plant, self._z, self._other, self.state)
        return W, slopes, F.toarray() * self._matched[:, None]

    def law(self, law: Law) -> Law:
        """The law on the other mesh, for states near this one."""
        assert law.gain is not None
        plant = self._plant
        other = self._other
        W, slopes, F = self._derivatives
        riding = law.gain[:, : other.layout.riding].copy()
        riding[:, other.layout.rows[other.layout.front]] = 0.0  # the front keeps its temperature
        fields = np.hsplit(riding, len(slopes))
        by_front = law.gain[:, other.displacements] @ F
        for rows, gradient in zip(fields, slopes, strict=True):
            by_front += other.motion.pull_back(rows, gradient) @ F
            # A node that moves carries its value away from the place at which it is read.
            for axis, slope in zip(np.eye(2), gradient.T, strict=True):
                along = np.tile(axis, (plant.vertices, 1))
                by_front -= plant.motion.pull_back(np.ascontiguousarray((rows * slope) @ W), along)
        off_mesh = law.gain[:, other.layout.off_mesh.start :]
        gain = np.hstack([*(rows @ W for rows in fields), by_front, off_mesh])
        return Law(law(self.state) + gain @ self._z[: gain.shape[1]], gain)
