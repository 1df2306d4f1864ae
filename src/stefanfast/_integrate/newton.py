"""The plant's simplified Newton iteration: its factors, which serve many steps, and its tests."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._integrate.options import NEWTON, NewtonOptions
from stefanfast._linalg import Factorisation
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.model_state import StateMap
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant


@dataclass(slots=True)
class Convergence:
    """How the iteration of one substep is going.

    Attributes
    ----------
    size
        That of the last correction.
    contraction
        The share of the error that it has left.
    allowed
        The error that may remain.
    """

    options: NewtonOptions = NEWTON
    iterations: int = 0
    size: float = np.inf
    contraction: float = 1.0
    allowed: float = 0.0

    def add(self, size: float, known: float) -> None:
        """Take in a correction. The first measures no contraction, so it takes a `known` one."""
        if self.iterations:
            self.contraction = min(size / self.size, 1.0)
        else:
            self.contraction = min(known + NEWTON.ageing, 1.0)
            allowed = max(NEWTON.of_prediction * size, NEWTON.tolerance)
            self.allowed = min(allowed, self.options.loosest)
        self.size = size
        self.iterations += 1

    @property
    def converged(self) -> bool:
        return self.size * self.contraction < self.allowed

    @property
    def slow(self) -> bool:
        return self.iterations > 1 and self.contraction > self.options.slow

    @property
    def failed(self) -> bool:
        """A large first correction is no divergence: a body may start with hardly any range."""
        largest = NEWTON.diverged if self.iterations > 1 else np.inf
        return not self.size < largest or self.iterations >= NEWTON.most_iterations


class Steering(NamedTuple):
    """What a unit of each command does within a step.

    Attributes
    ----------
    responses
        The change of the state, shaped (inputs, state).
    heating
        The heat that it brings at once, for a unit of time.
    """

    responses: Floats
    heating: Floats


class SimplifiedNewton:
    """Corrects an implicit step of length h with the factors of M/h - A.

    Attributes
    ----------
    h
        The step for which the factors were made, or NaN before the first `refresh`.
    contraction
        The share of the error that an iteration with these factors was last seen to leave.
    token
        Tells these factors from earlier and later ones.
    """

    def __init__(self, linear: Jacobians) -> None:
        self.h = np.nan
        self.contraction = 1.0
        self.token = object()
        self._linear = linear
        self._factors: Factorisation | None = None
        self._steering: Steering | None = None

    def refresh(self, now: Instant, h: float) -> None:
        linear = self._linear
        self.h = np.nan  # stays so if the matrix is singular
        M, A = linear.values(now)
        if self._factors is None:
            self._factors = Factorisation(linear.pattern.matrix(M / h - A), panels=True)
        else:
            self._factors.refactor(M / h - A)
        self._solve = self._factors.solve
        self._to_state = StateMap(linear, now.state)
        self._steering = None
        self.contraction = max(self.contraction, NEWTON.slow)
        self.token = object()
        self.h = h

    def steering(self, now: Instant) -> Steering:
        """Found once for each set of factors, and only on demand: an open loop never asks."""
        if self._steering is None:
            linear = self._linear
            plant = linear.plant
            B = linear.inputs(now)
            responses = [self._to_state(x) for x in self._solve(B).T]
            heating = plant.solved_balances[plant.layout.rows] / linear.weights @ B
            self._steering = Steering(np.reshape(responses, (-1, len(now.state))), heating)
        return self._steering

    def correction(self, G: Floats, rough: bool = False) -> Floats:
        """The change of the state that removes the residual G, to first order.

        A `rough` one may move the mesh in single precision.
        """
        return self._to_state(self._solve(self._linear.loads(G)), rough)


class NewtonByStep:
    """The iterations for the last few lengths of step, which come again after each jump.

    It shares those of a `lender` on the same plant, until they need new factors.
    """

    def __init__(self, plant: Plant, lender: "NewtonByStep | None" = None) -> None:
        self._borrows = lender is not None
        self._linear: Jacobians = lender._linear if lender else Jacobians(plant, rough=True)
        self._most = int(np.clip(NEWTON.kept_unknowns // plant.vertices, 1, NEWTON.most_kept))
        self._kept: list[SimplifiedNewton] = lender._kept if lender else []

    def __call__(self, h: float) -> tuple[SimplifiedNewton, bool]:
        """The iteration for a step, and whether it has factors for that length."""
        kept = self._kept
        for newton in reversed(kept):
            if abs(newton.h / h - 1) < NEWTON.other_step:
                kept.remove(newton)
                kept.append(newton)
                return newton, True
        is_full = len(kept) == self._most or (kept and np.isnan(kept[0].h))
        kept.append(kept.pop(0) if is_full else SimplifiedNewton(self._linear))
        return kept[-1], False

    def to_renew(self, newton: SimplifiedNewton, h: float) -> SimplifiedNewton:
        """The iteration that gets new factors when those of one serve badly.

        That is never the lender's, or the two would take turns at renewing them.
        """
        if not self._borrows:
            return newton
        self._kept = []
        self._borrows = False
        return self(h)[0]
