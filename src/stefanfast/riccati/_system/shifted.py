"""Solves with A - shift E, for the A and E of one snapshot."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from stefanfast._linalg import Factorisation, SingularMatrixError
from stefanfast.riccati._options import SYSTEM
from stefanfast.riccati._system.algebraic import ThinCoupling
from stefanfast.riccati._system.blocks import same_pattern
from stefanfast.riccati._system.snapshot import Snapshot


class Shifted:
    """The factors for one shift. Making them uses up a `spare`, or raises SingularMatrixError.

    A thin coupling U Wᵀ is left out of the sparse matrix, and added by Woodbury's formula. In the
    temperature model that leaves an eighth of the factors' entries.
    """

    def __init__(self, system: Snapshot, shift: complex, spare: "Shifted | None" = None) -> None:
        self.system, self.shift = system, shift
        coupling = system.algebraic.coupling if system.algebraic else None
        if isinstance(coupling, ThinCoupling):
            with suppress(SingularMatrixError, np.linalg.LinAlgError):
                self._factor(system.shifted(shift, algebraic=False), spare)
                self._add(coupling)
                return
        self._factor(system.shifted(shift), spare)

    def solve(self, F: NDArray[Any], transpose: bool) -> NDArray[Any]:
        """Return (A - shift E)⁻ᵀ F, or (A - shift E)⁻¹ F."""
        if self._update is None:
            return self._sparse_solve(F, transpose)
        # A second solve takes the place of a tall table for each shift.
        (own, inverse), X = self._update, self._sparse_solve(F, transpose)
        if transpose:
            side = F.astype(X.dtype)
            side[own.rows] += own.W @ (inverse @ (own.U.T @ X))
        else:
            side = F + own.U @ (inverse.T @ (own.W.T @ X[own.rows]))
        return self._sparse_solve(side, transpose)

    def times(self, V: NDArray[Any]) -> NDArray[Any]:
        """Return (A - shift E)ᵀ V."""
        product = self.system.times_AT(V.real) - self.shift * self.system.times_ET(V)
        return product + 1j * self.system.times_AT(V.imag) if self.shift.imag else product

    def _factor(self, matrix: csr_array, spare: "Shifted | None") -> None:
        self._update: tuple[ThinCoupling, NDArray[Any]] | None = None
        self._matrix: csr_array = matrix
        if spare is not None and same_pattern(spare._matrix, matrix):
            self._factors: Factorisation = spare._factors
            self._factors.refactor(matrix.data)
        else:
            self._factors = Factorisation(matrix)

    def _add(self, coupling: ThinCoupling) -> None:
        """The formula loses digits if the sparse part is nearly singular, so it is tried once."""
        system, U = self.system, coupling.U
        W = np.zeros(U.shape)
        W[coupling.rows] = coupling.W
        Y = self._sparse_solve(W, True)
        self._update = coupling, np.linalg.inv(np.eye(U.shape[1]) - U.T @ Y)
        side = np.random.default_rng(0).standard_normal((system.size, 1))
        x = self.solve(side, True)
        allowed = SYSTEM.woodbury_error * (system.stiffness + abs(self.shift)) * np.abs(x).max()
        if not np.abs(self.times(x) - side).max() <= allowed:
            raise SingularMatrixError

    def _sparse_solve(self, F: NDArray[Any], transpose: bool) -> NDArray[Any]:
        extra = self._matrix.shape[0] - len(F)
        padded = np.pad(F, ((0, extra), (0, 0))) if extra else F
        return self._factors.solve(padded, not transpose)[: len(F)]
