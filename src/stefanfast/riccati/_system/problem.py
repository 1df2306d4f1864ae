"""Translates between the user's system and the scaled, weighted one that the solvers see."""

from copy import copy
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats
from stefanfast._errors import InputError
from stefanfast._linalg import Factorisation, SingularMatrixError
from stefanfast._linalg.checks import real_array, require_shape, symmetric_matrix, with_values
from stefanfast._linalg.factorisation import same_pattern
from stefanfast._linalg.lagrange import slope_weights
from stefanfast.riccati._lowrank import LowRank, compress, dominant
from stefanfast.riccati._options import ESTIMATOR, SYSTEM
from stefanfast.riccati._system.algebraic import AlgebraicPart, Eliminator
from stefanfast.riccati._system.blocks import Block
from stefanfast.riccati._system.coefficients import Coefficients, DualCoefficients
from stefanfast.riccati._system.measure import GainMeasure
from stefanfast.riccati._system.scaling import Scaling, equilibrate
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._system.weights import Names, Weights

_NEGATIVE_TERMINAL = 1e-8  # the share that may be negative, as after an earlier solve
_STENCIL = 5  # points, for differences of fourth order


class Problem:
    """A system with its weights and its terminal cost, on a grid of times.

    Attributes
    ----------
    terminal
        The scaled X at the last time.
    measure
        What the gain depends on. The solution found at one time must suit earlier inputs too.
    """

    def __init__(
        self,
        given: Coefficients | DualCoefficients,
        times: Floats,
        weights: tuple[Any, Any, Any],
        terminal: Any,
        names: Names,
    ) -> None:
        self.times = times
        self._given = given
        self.start = float(times[0])
        self.end = float(times[-1])
        self.span = float(np.ptp(times))
        self.states = given.states
        self.is_constant = given.is_constant
        self.user_time = given.user_time
        self._weights = Weights(*weights, (given.states, given.inputs, given.outputs), names)
        self._last: tuple[float, Snapshot] | None
        self._scale(self._choose_scaling())
        self.terminal = self._terminal_cost(names.terminal, terminal)

    def in_units_of(self, diagonal: Floats) -> "Problem":
        """Return the problem in the units where a scaled X with this diagonal has one of ones."""
        other = copy(self)
        factors = np.sqrt(diagonal)
        X = self.terminal
        old = self._scaling
        other._scale(Scaling(old.rows, old.left * factors, old.right / factors))
        other.terminal = compress(X.L / factors[:, None], X.d, np.finfo(float).eps)
        return other

    def at(self, t: float) -> Snapshot:
        """Return the system at a time. That ends the snapshot before, unless it `lasts`."""
        if self._last is None or not (self.is_constant or t == self._last[0]):
            self._last = t, self._evaluate(t)
        return self._last[1]

    def user_factors(self, X: LowRank) -> tuple[Floats, Floats]:
        """Return L and D of a scaled solution in the user's units."""
        L = np.empty_like(X.L)
        L[self._scaling.rows] = self._scaling.left[:, None] * X.L
        return L, np.diag(X.d)

    def _evaluate(self, t: float) -> Snapshot:
        A = self._given.A(t)
        A11 = self._leading(A)
        part = self._eliminate(A, t)
        dE = self._slope_of_E(t)
        if dE is not None:
            A11 = _add(A11, dE)
        B, C, D = self._inputs_and_outputs(t, part)
        C, K0, input_units = self._weights.reduce(C, D, self._state_units)
        E = self._leading_of_E(self._given.E(t))
        return Snapshot(E, A11, B @ input_units, C, part, K0, input_units, self._state_units)

    def _measure(self) -> GainMeasure:
        times = self.times
        count = 1 if self.is_constant else SYSTEM.input_samples
        if len(times) < count:
            times = np.linspace(self.start, self.end, count)
        inputs: Floats = np.zeros((self.states, 0))
        for t in times[np.linspace(0, len(times) - 1, count).astype(int)].tolist():
            system = self.at(t)
            inputs = np.hstack([inputs, system.B @ system.input_units.T])
        if count > 1:
            inputs = dominant(inputs / np.sqrt(count), SYSTEM.input_accuracy)
        return GainMeasure(inputs, self._state_units, ESTIMATOR.lowest_shift / self.span)

    def _terminal_cost(self, name: str, terminal: Any) -> LowRank:
        """Return the scaled X, given as L or as the pair (L, D)."""
        if terminal is None:
            return LowRank.zero(self.states)
        L, D = terminal if isinstance(terminal, tuple) and len(terminal) == 2 else (terminal, 1.0)
        L = real_array(f"{name} L", L)
        L = L.reshape(-1, 1) if L.ndim < 2 else L
        require_shape(f"{name} L", L, (self.states, L.shape[1]), "to fit the differential states")
        D, rounding = symmetric_matrix(f"{name} D", D, L.shape[1], "to fit the columns of L")
        X = compress(L[self._scaling.rows] / self._scaling.left[:, None], D, np.finfo(float).eps)
        if X.d.min(initial=0) < -max(rounding, _NEGATIVE_TERMINAL) * X.d.max(initial=0):
            raise InputError(f"{name}: L D Lᵀ must be positive semidefinite")
        return X

    def _choose_scaling(self) -> Scaling:
        given = self._given
        n = self.states
        rows = given.rows[:n]
        columns = given.columns[:n]
        factors: Factorisation | None = None
        for t in (self.end,) if self.is_constant else (self.start, self.end):
            E = given.E(t)[rows][:, columns]
            try:
                if factors is not None and factors.fits(E):
                    factors.refactor(E.data)
                else:
                    factors = Factorisation(E)
            except SingularMatrixError:
                raise InputError(
                    f"{given.label('E', t)}: is singular. Only rows and columns that are all zero "
                    "may make it so, to mark an algebraic part"
                ) from None
        return equilibrate(E, given.A(self.end)[rows][:, columns], 1 / self.span)

    def _scale(self, scaling: Scaling) -> None:
        """Set up the system in some units."""
        given = self._given
        n = self.states
        self._scaling = scaling
        self._state_units = 1 / scaling.right
        self._rows = given.rows[scaling.rows]
        columns = given.columns[:n]
        self._leading, self._leading_of_E, self._leading_of_dE = (
            Block(self._rows, columns, (scaling.left, scaling.right)) for _ in range(3)
        )
        ones = np.ones(given.size - n)
        self._algebraic_blocks = (
            Block(self._rows, given.columns[n:], (scaling.left, ones)),
            Block(given.rows[n:], columns, (ones, scaling.right)),
            Block(given.rows[n:], given.columns[n:]),
        )
        self._eliminator = Eliminator()
        self._last = None
        self.measure = self._measure()

    def _eliminate(self, A: csr_array, t: float) -> AlgebraicPart | None:
        given = self._given
        if given.states == given.size:
            return None
        try:
            return self._eliminator.eliminate(*(block(A) for block in self._algebraic_blocks))
        except SingularMatrixError:
            raise InputError(
                f"{given.label('A', t)}: the algebraic block A22 (the {given.size - given.states} "
                "rows and columns where E is zero) is singular, so the system's index is above 1. "
                "Only index 1 is supported"
            ) from None

    def _inputs_and_outputs(self, t: float, part: AlgebraicPart | None) -> tuple[Floats, ...]:
        given = self._given
        n = self.states
        scaling = self._scaling
        B = given.B(t)
        C = given.C(t)
        D = given.D(t)
        B1 = scaling.left[:, None] * B.take(self._rows, 0)
        B2 = B.take(given.rows[n:], 0)
        C1 = C.take(given.columns[:n], 1) * scaling.right
        C2 = C.take(given.columns[n:], 1)
        if part and B2.any():
            to_B, to_D = self._eliminator.inputs(part, B2, C2)
            B1 = B1 + to_B
            D = D + to_D
        if part and C2.any():
            C1 += self._eliminator.outputs(part, C2)
        return B1, C1, D

    def _slope_of_E(self, t: float) -> csr_array | None:
        if not self._given.needs_differences:
            dE = self._given.dE(t)
            return None if dE is None else self._leading_of_dE(dE)
        nodes = self._stencil(t)
        first, *others = (self._leading_of_E(self._given.E(node)) for node in nodes.tolist())
        # Differences are taken first, so that what is constant cancels exactly.
        return sum(
            w * (E - first) for w, E in zip(slope_weights(nodes, t)[1:], others, strict=True)
        )

    def _stencil(self, t: float) -> Floats:
        """Return times around t that span at most half a step, moved inwards at the ends."""
        times = self.times
        after = np.searchsorted(times, t).clip(1, len(times) - 1)
        width = min((times[after] - times[after - 1]) / 2, SYSTEM.widest_stencil * self.span)
        start = np.clip(t - width / 2, self.start, self.end - width)
        return np.linspace(start, min(start + width, self.end), _STENCIL)


def _add(first: csr_array, second: csr_array) -> csr_array:
    if same_pattern(first, second):
        return with_values(first, first.data + second.data)
    return first + second
