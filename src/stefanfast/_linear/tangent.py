"""The plant's sensitivity: how its state answers to some sources, by M x' = A x + f.

A source is a set of numbers that the plant depends on, such as the coefficients of a planned input
or the constants of a case. Each number has a column of x and of f.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats, Indices
from stefanfast._case import constant_of, with_constants
from stefanfast._chain.transfer import transfer_matrix
from stefanfast._errors import InputError
from stefanfast._integrate.dense_output import DenseOutput
from stefanfast._linalg import Factorisation
from stefanfast._linalg.cores import pipelined
from stefanfast._mesh import Mesh
from stefanfast._plant.feedforward import Feedforward
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant
from stefanfast._records import Link

_DIFFERENCE = 1e-3  # of a constant's spread: the step of the difference that gives its column
_FIRST_PARTS = 3


class Forcing(Protocol):
    """What a source does on one mesh."""

    def start(self) -> Floats:
        """x at t = 0."""

    def loads(self, now: Instant) -> tuple[slice, Floats]:
        """The columns that it drives now, and f in those. All after them must still be zero."""


@dataclass(frozen=True, eq=False)
class SplineInputs:
    """Each basis function on each of the `used` inputs, in the order in which they switch on."""

    linear: Jacobians
    used: Indices
    basis: Callable[[float], Floats]

    def start(self) -> Floats:
        plant = self.linear.plant
        resting = np.zeros((plant.size, len(plant.case.inputs)))
        plant.rest(resting, np.eye(len(plant.case.inputs)))
        x = resting[self.linear.entries] * self.linear.units[:, None]
        return np.kron(self.basis(0.0), x[:, self.used])

    def loads(self, now: Instant) -> tuple[slice, Floats]:
        values = self.basis(now.t)
        first, last = np.flatnonzero(values)[[0, -1]]
        columns = slice(first * len(self.used), (last + 1) * len(self.used))
        return columns, np.kron(values[first : last + 1], self.linear.inputs(now)[:, self.used])


@dataclass(frozen=True, eq=False)
class Variation:
    """A plant that differs by `step` units of one number: a constant, or an amplitude."""

    plant: Plant
    step: float = 1.0
    amplitudes: Floats | float = 0.0

    @classmethod
    def of_constant(cls, plant: Plant, key: str, spread: float) -> "Variation":
        """A little more of a constant, or less if it is at its limit. Its unit is `spread`."""
        value = constant_of(plant.case, key)
        step = _DIFFERENCE
        try:
            case = with_constants(plant.case, {key: value + step * spread})
        except InputError:
            step = -step
            case = with_constants(plant.case, {key: value + step * spread})
        return cls(Plant(case, plant.mesh), step)

    def on(self, mesh: Mesh) -> "Variation":
        """The same on another mesh, which spares making and checking its case again."""
        return replace(self, plant=Plant(self.plant.case, mesh))

    def instant(self, now: Instant) -> Instant:
        """The same unknowns, with the values that this plant holds."""
        amplitudes = now.amplitudes + self.amplitudes
        z = self.plant.constrained(now.state, now.t, amplitudes)
        return self.plant.instant(z, now.rate, now.t, now.commands, amplitudes)


@dataclass(frozen=True, eq=False)
class Variations:
    """A column for each variation of a plant, from differences."""

    linear: Jacobians
    each: Sequence[Variation]

    def start(self) -> Floats:
        linear = self.linear
        changes = self._differences(lambda varied: varied.plant.initial_state())
        return changes[linear.entries] * linear.units[:, None]

    def loads(self, now: Instant) -> tuple[slice, Floats]:
        changes = self._differences(lambda varied: varied.plant.residual(varied.instant(now)))
        return slice(len(self.each)), self.linear.loads(changes)

    def of_states(self, now: Instant) -> Floats:
        """How the values that the plant holds change, in a column of a whole state for each."""
        return self._differences(lambda varied: varied.instant(now).state)

    def _differences(self, value: Callable[[Variation], Floats]) -> Floats:
        unvaried = value(Variation(self.linear.plant))
        columns = [(value(varied) - unvaried) / varied.step for varied in self.each]
        return np.reshape(columns, (-1, len(unvaried))).T


class ImplicitStep:
    """Solves (M - h A) x = M start + h f, for matrices of one pattern. BDF and SDIRK both do."""

    def __init__(self) -> None:
        self._factors: Factorisation | None = None

    def factor(self, M: csr_array, A: csr_array, h: float) -> None:
        self._mass = M
        self._h = h
        matrix = M.copy()
        matrix.data -= h * A.data
        if self._factors is None:
            self._factors = Factorisation(matrix, panels=True)
        else:
            self._factors.refactor(matrix.data)

    def __call__(self, start: Floats, columns: slice, loads: Floats) -> Floats:
        assert self._factors is not None
        sides = self._mass @ start
        sides[:, columns] += self._h * loads
        return self._factors.solve(sides)


class Tangent(NamedTuple):
    """x at one time, with the linearisation that it belongs to. It is overwritten at the next.

    Attributes
    ----------
    now
        The run at that time, or None at its start.
    speeds
        The sensitivities of the speeds of the front's nodes, in the case's units.
    """

    linear: Jacobians
    x: Floats
    now: Instant | None
    speeds: Floats


def sensitivity(
    plants: Sequence[Plant],
    links: Sequence[Link],
    inputs: Feedforward,
    source_on: Callable[[Jacobians], Forcing],
    rough: bool = False,
) -> Iterator[Tangent]:
    """That at each time of a run. A `rough` one, from such `Jacobians`, will do for an iteration.

    The method is the second-order BDF. At a change of mesh x⁺ = P x⁻, and the BDF starts afresh.
    """
    linear = Jacobians(plants[0], rough=rough)
    source = source_on(linear)
    x = source.start()
    yield Tangent(linear, x, None, np.zeros_like(x[linear.plant.layout.front]))
    started = 0  # the columns beyond these have not switched on, and have no effect to follow
    for index, (plant, link) in enumerate(zip(plants, links, strict=True)):
        if index:
            old = linear
            linear = Jacobians(plant, rough=rough)
            source = source_on(linear)
            before = old.plant.with_points(links[index - 1].states[-1])
            x = transfer_matrix(old, before, linear, plant.with_points(link.states[0])) @ x
        earlier = np.zeros_like(x)
        steps = _bdf_steps(linear, link, inputs, 1 if index else _FIRST_PARTS)
        for now, h, far, solve, _ in pipelined(_factored, steps):
            columns, loads = source.loads(now)
            started = max(started, columns.stop)
            start = (1 + far) * x[:, :started] - far * earlier[:, :started]
            earlier[:, :started] = solve(start, columns, loads)
            x, earlier = earlier, x
            if now.t < link.t[1]:
                continue
            front = plant.layout.front
            speeds = x[front]
            speeds[:, :started] -= start[front]
            yield Tangent(linear, x, now, speeds / (h * linear.units[front, None]))


class _BdfStep(NamedTuple):
    """`solve` is for M - h A, and starts from x plus `far` times its last change."""

    now: Instant
    h: float
    far: float
    solve: ImplicitStep
    matrices: tuple[csr_array, csr_array]


def _bdf_steps(
    linear: Jacobians, link: Link, inputs: Feedforward, first_parts: int
) -> Iterator[_BdfStep]:
    """A plan's first basis function is over within the first step, so that may be taken in parts.

    Two solvers take turns, so that one can be factored while the other is in use.
    """
    plant = linear.plant
    history = DenseOutput(link.t, link.states)
    solvers = cycle([ImplicitStep(), ImplicitStep()])
    last_step = np.inf
    times = np.append(np.linspace(link.t[0], link.t[1], 1 + first_parts), link.t[2:])
    for t, step in zip(times[1:].tolist(), np.diff(times).tolist(), strict=True):
        rate = plant.with_shifts(history.rate(t))
        state = history.chord(t) if t < link.t[1] else history.state(t)
        now = plant.instant(plant.with_points(state), rate, t, inputs(t))
        ratio = step / last_step
        far = ratio**2 / (1 + 2 * ratio)
        h = step * (1 + ratio) / (1 + 2 * ratio)
        yield _BdfStep(now, h, far, next(solvers), linear.matrices(now))
        last_step = step


def _factored(step: _BdfStep) -> _BdfStep:
    step.solve.factor(*step.matrices, step.h)
    return step
