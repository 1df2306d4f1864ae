"""Strides: runs of steps for which the system is evaluated only at the last one.

In between it is the parabola through that and the two systems before. So a stride ends where the
parameters that the system depends on would leave their own parabola.
"""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from stefanfast._arrays import Floats
from stefanfast._errors import InputError
from stefanfast._linalg.checks import real_array
from stefanfast._linalg.lagrange import value_weights
from stefanfast._recent import Recent
from stefanfast.riccati._lowrank import LowRank
from stefanfast.riccati._options import STRIDES
from stefanfast.riccati._system.problem import Problem
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.bdf import BdfStep
from stefanfast.riccati._time.equation import StepResult, StepSolver
from stefanfast.riccati._time.errors import global_error

Parameters = Callable[[float], Sequence[ArrayLike]]
Node = tuple[float, Snapshot]
LastUse = Mapping[float, float]
"""For the time of each solution, that of the last step which needs it."""


class Passed(NamedTuple):
    """A solved step: its gain and that gain's time error in the user's units, X and ‖X‖."""

    step: BdfStep
    result: StepResult
    K: Floats
    time_error: float
    X: Callable[[], LowRank]
    size: float

    @classmethod
    def last_of(
        cls, solver: StepSolver, system: Snapshot, step: BdfStep, result: StepResult
    ) -> "Passed":
        """Return the step that a solver has just solved, with its true system."""
        error = system.gain_norm(solver.gain(system, {global_error(step.t): 1.0}))
        X = partial(solver.matrix, {step.t: 1.0})
        return cls(step, result, system.user_gain(result.K), error, X, solver.norm({step.t: 1.0}))


class _Sample(NamedTuple):
    """The parameters at one time, joined, and the length of each."""

    values: Floats
    lengths: list[int]


@runtime_checkable
class Strider(StepSolver, Protocol):
    """A step solver that can work with a system that is known at three times."""

    def stride(
        self, nodes: Sequence[Node], steps: Sequence[BdfStep], last_use: LastUse
    ) -> list[Passed] | None:
        """Solve steps up to the last node, with their global errors, or else return None."""


class Strides:
    """Takes the strides of one sweep."""

    def __init__(
        self,
        problem: Problem,
        solver: Strider,
        parameters: Parameters,
        tolerance: float,
        last_use: LastUse,
    ) -> None:
        self._problem = problem
        self._solver = solver
        self._parameters = parameters
        self._last_use = last_use
        self._accuracy = STRIDES.share * tolerance
        self._nodes: deque[Node] = deque(maxlen=2)
        self._values = Recent[_Sample](8)  # at nodes, and at the ends that were tried
        self._longest = 1

    def note(self, t: float) -> None:
        """Take in the system at the time that has just been reached."""
        system = self._problem.at(t)
        self._nodes.append((t, system))
        if not _can_be_node(system):
            self._nodes.clear()

    def take(self, steps: Sequence[BdfStep], done: int) -> list[Passed] | None:
        """Solve several of the steps after the first `done`, if that can be done."""
        most = min(self._longest, int(STRIDES.of_elapsed * done), STRIDES.longest)
        ahead = steps[done : done + most]
        self._longest = 2
        if self._solver.is_dense or len(self._nodes) < 2:
            return None
        ahead = self._smooth(ahead)
        if len(ahead) < 2:
            return None
        t = ahead[-1].t
        system = self._problem.at(t)
        if not _can_be_node(system):
            return None
        passed = self._solver.stride([*self._nodes, (t, system)], ahead, self._last_use)
        if passed:
            self.note(t)
            self._longest = 2 * len(ahead)
        return passed

    def _smooth(self, steps: Sequence[BdfStep]) -> Sequence[BdfStep]:
        known = [t for t, _ in self._nodes]
        while len(steps) > 1 and not self._follows_parabola(known + [step.t for step in steps]):
            steps = steps[: int(STRIDES.shortening * len(steps))]
        return steps

    def _follows_parabola(self, times: list[float]) -> bool:
        """A coefficient may be any smooth function of a parameter, so that must also stay near.

        The times in the middle are likeliest to miss, so they are tried first.
        """
        nodes = np.array(times)[[0, 1, -1]]
        at_nodes = [self._values.get(t, partial(self._at, t)) for t in nodes.tolist()]
        lengths = at_nodes[0].lengths
        if any(sample.lengths != lengths for sample in at_nodes):
            return False
        rows = np.array([sample.values for sample in at_nodes])
        size = _largest(np.abs(rows).max(axis=0), lengths)
        change = _largest(rows[2] - rows[1], lengths) / np.where(size > 0, size, 1.0)
        allowed = size * (self._accuracy - STRIDES.bend * change**3)
        for t in sorted(times[2:-1], key=lambda t: abs(t - nodes[1:].mean())):
            sample = self._at(t)
            if sample.lengths != lengths:
                return False
            miss = _largest(value_weights(nodes, t) @ rows - sample.values, lengths)
            if not (miss <= allowed).all():
                return False
        return True

    def _at(self, t: float) -> _Sample:
        name = f"parameters at t = {t:g}"
        given = self._parameters(t)
        if not isinstance(given, list | tuple):
            raise InputError(f"{name}: must be a list of numbers or arrays")
        arrays = [real_array(name, value).ravel() for value in given]
        return _Sample(np.concatenate([[], *arrays]), [len(array) for array in arrays])


def _largest(values: Floats, lengths: list[int]) -> Floats:
    """Return the largest magnitude in each of some arrays that were joined, but for empty ones."""
    starts = np.cumsum([0, *filter(None, lengths)])[:-1]
    return np.maximum.reduceat(np.abs(values), starts)


def _can_be_node(system: Snapshot) -> bool:
    """Removing a feedthrough turns the inputs and outputs, in a way that may jump in time."""
    return system.lasts and system.K0 is None
