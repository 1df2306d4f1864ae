"""Translates between the user's system and the scaled, weighted one that the solvers see."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats
from stefanfast._errors import InputError
from stefanfast._linalg import Factorisation, SingularMatrixError
from stefanfast._linalg.checks import real_array, require_shape, symmetric_matrix, weight_root
from stefanfast._linalg.lagrange import slope_weights
from stefanfast.riccati._lowrank import LowRank, compress, dominant
from stefanfast.riccati._options import SYSTEM
from stefanfast.riccati._system.algebraic import AlgebraicPart, Eliminator
from stefanfast.riccati._system.blocks import Block, same_pattern
from stefanfast.riccati._system.coefficients import Coefficients
from stefanfast.riccati._system.measure import GainMeasure
from stefanfast.riccati._system.model import LinearSystem
from stefanfast.riccati._system.scaling import equilibrate
from stefanfast.riccati._system.snapshot import Snapshot


class Problem:
    """A system with its weights, on a grid of times."""

    def __init__(
        self, system: LinearSystem, times: Floats, weight: Any, output_weight: Any
    ) -> None:
        self._times = times
        self._given = given = Coefficients(system, float(times[-1]))
        root = weight_root("weight", weight, given.inputs, "to fit the columns of B", definite=True)
        self._input_units = np.linalg.inv(root)
        self._output_units = weight_root(
            "output_weight", output_weight, given.outputs, "to fit the rows of C", definite=False
        )
        self._choose_scaling()
        self._eliminator = Eliminator()
        self._constant: Snapshot | None = None
        if given.is_constant:
            self._constant = self.at(float(times[-1]))

    def at(self, t: float) -> Snapshot:
        """Return the system at a time. The snapshot before it must no longer be used."""
        if self._constant:
            return self._constant
        A = self._given.A(t)
        A11, part = self._leading(A), self._eliminate(A, t)
        if (dE := self._slope_of_E(t)) is not None:
            A11 = _add(A11, dE)
        B, C = self._inputs_and_outputs(t, part)
        return Snapshot(self._leading_of_E(self._given.E(t)), A11, B, C, part)

    def measure(self) -> GainMeasure:
        """Return what the gain depends on. The solution found now must suit earlier inputs too."""
        start, end = float(self._times[0]), float(self._times[-1])
        samples = np.unique(self._times[np.linspace(0, len(self._times) - 1, 9).astype(int)])
        inputs = self.at(end).B
        for t in [] if self._constant else samples[:-1].tolist():
            inputs = dominant(np.hstack([inputs, self.at(t).B]), SYSTEM.input_accuracy)
        count = 1 if self._constant else len(samples)
        return GainMeasure(inputs / np.sqrt(count), 1 / self._scaling.right, 10 / (end - start))

    def terminal_cost(self, terminal: Any) -> LowRank:
        """Return the scaled X at the last time, given as L or as the pair (L, D)."""
        states, scaling = self._given.states, self._scaling
        if terminal is None:
            return LowRank.zero(states)
        L, D = terminal if isinstance(terminal, tuple) and len(terminal) == 2 else (terminal, 1.0)
        L = real_array("terminal L", L)
        L = L.reshape(-1, 1) if L.ndim < 2 else L
        require_shape("terminal L", L, (states, L.shape[1]), "to fit the differential states")
        D = symmetric_matrix("terminal D", D, L.shape[1], "to fit the columns of L")
        X = compress(L[scaling.rows] / scaling.left[:, None], D, np.finfo(float).eps)
        if X.d.min(initial=0) < -1e-8 * X.d.max(initial=0):
            raise InputError("terminal: L D Lᵀ must be positive semidefinite")
        return X

    def user_gain(self, K: Floats) -> Floats:
        """Return a scaled gain in the user's units."""
        return self._input_units @ K / self._scaling.right

    def user_factors(self, X: LowRank) -> tuple[Floats, Floats]:
        """Return L and D of a scaled solution in the user's units."""
        L = np.empty_like(X.L)
        L[self._scaling.rows] = self._scaling.left[:, None] * X.L
        return L, np.diag(X.d)

    def _choose_scaling(self) -> None:
        given, start, end = self._given, float(self._times[0]), float(self._times[-1])
        n = given.states
        for t in (start, end) if not given.is_constant else (end,):
            E = given.E(t)[:n, :n]
            try:
                Factorisation(E)
            except SingularMatrixError:
                raise InputError(
                    f"{given.label('E', t)}: is singular. Only trailing rows and columns may be "
                    "zero, to mark an algebraic part"
                ) from None
        self._scaling = scaling = equilibrate(E, given.A(end)[:n, :n], 1 / (end - start))
        states, rest, ones = np.arange(n), np.arange(n, given.size), np.ones(given.size - n)
        self._leading, self._leading_of_E, self._leading_of_dE = (
            Block(scaling.rows, states, (scaling.left, scaling.right)) for _ in range(3)
        )
        self._algebraic_blocks = (
            Block(scaling.rows, rest, (scaling.left, ones)),
            Block(rest, states, (ones, scaling.right)),
            Block(rest, rest),
        )

    def _eliminate(self, A: csr_array, t: float) -> AlgebraicPart | None:
        given = self._given
        if given.states == given.size:
            return None
        try:
            return self._eliminator.eliminate(*(block(A) for block in self._algebraic_blocks))
        except SingularMatrixError:
            raise InputError(
                f"{given.label('A', t)}: the algebraic block A22 (the last "
                f"{given.size - given.states} rows and columns, where E is zero) is singular, so "
                "the system is not of index 1"
            ) from None

    def _inputs_and_outputs(self, t: float, part: AlgebraicPart | None) -> tuple[Floats, Floats]:
        B, C, n, scaling = self._given.B(t), self._given.C(t), self._given.states, self._scaling
        B1, C1 = scaling.left[:, None] * B[scaling.rows], C[:, :n] * scaling.right
        if part and B[n:].any():
            B1 += self._eliminator.inputs(part, B[n:], C[:, n:])
        if part and C[:, n:].any():
            C1 += self._eliminator.outputs(part, C[:, n:])
        return B1 @ self._input_units, self._output_units @ C1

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
        """Return times around t that span half a step, moved inwards at the ends."""
        times = self._times
        after = np.searchsorted(times, t).clip(1, len(times) - 1)
        width = (times[after] - times[after - 1]) / 2
        start = np.clip(t - width / 2, times[0], times[-1] - width)
        return np.linspace(start, min(start + width, times[-1]), SYSTEM.stencil)


def _add(first: csr_array, second: csr_array) -> csr_array:
    if same_pattern(first, second):
        return csr_array((first.data + second.data, first.indices, first.indptr), first.shape)
    return first + second
