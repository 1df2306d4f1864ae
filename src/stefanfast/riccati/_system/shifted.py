"""Solves with A - shift E, for the A and E of one snapshot."""

from contextlib import suppress

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats, Numbers
from stefanfast._linalg import Factorisation, SingularMatrixError
from stefanfast.riccati._lowrank import update
from stefanfast.riccati._options import SYSTEM
from stefanfast.riccati._system.algebraic import ThinCoupling
from stefanfast.riccati._system.snapshot import Snapshot


class Shifted:
    """The factors for one shift. Making them uses up a `spare`, or raises SingularMatrixError.

    A thin coupling U Wᵀ is left out of the sparse matrix S, and added by Woodbury's formula. In the
    temperature model that leaves an eighth of the factors' entries.

        (S - U Wᵀ)⁻¹ = S⁻¹ (I + U Yᵀ),      Y = S⁻ᵀ W (I - Uᵀ S⁻ᵀ W)⁻¹.
    """

    def __init__(self, system: Snapshot, shift: complex, spare: "Shifted | None" = None) -> None:
        self.system = system
        self.shift = shift
        if spare is not None:
            spare._update = None  # It is as large as the factors, and would outlast their use.
        coupling = system.algebraic.coupling if system.algebraic else None
        if isinstance(coupling, ThinCoupling):
            with suppress(SingularMatrixError, np.linalg.LinAlgError):
                self._factor(system.shifted(shift, algebraic=False), spare)
                self._add(coupling)
                return
        self._factor(system.shifted(shift), spare)

    def solve(self, F: Numbers, transpose: bool) -> Numbers:
        """Return (A - shift E)⁻ᵀ F, or (A - shift E)⁻¹ F."""
        if self._update is None:
            return self._sparse_solve(F, transpose)
        U, Y = self._update
        if transpose:
            X = self._sparse_solve(F, transpose)
            update(X, Y, _real_times(U.T, X))
            return X
        return self._sparse_solve(F + _real_times(U, Y.T @ F), transpose)

    def times(self, V: Numbers) -> Numbers:
        """Return (A - shift E)ᵀ V."""
        product = self.system.times_AT(V.real) - self.shift * self.system.times_ET(V)
        return product + 1j * self.system.times_AT(V.imag) if self.shift.imag else product

    def _factor(self, matrix: csr_array, spare: "Shifted | None") -> None:
        self._update: tuple[Floats, Numbers] | None = None
        self._order = matrix.shape[0]
        if spare is not None and spare._factors.fits(matrix):
            self._factors: Factorisation = spare._factors
            self._factors.refactor(matrix.data)
        else:
            self._factors = Factorisation(matrix)

    def _add(self, coupling: ThinCoupling) -> None:
        """The formula loses digits if the sparse part is nearly singular, so it is tried once."""
        U = coupling.U
        W = np.zeros(U.shape)
        W[coupling.rows] = coupling.W
        solved = self._sparse_solve(W, transpose=True)
        inverse = np.linalg.inv(np.eye(U.shape[1]) - _real_times(U.T, solved))
        self._update = U, np.matmul(solved, inverse, order="F")
        side = np.random.default_rng(0).standard_normal((self.system.size, 1))
        x = self.solve(side, transpose=True)
        size = (self.system.stiffness + abs(self.shift)) * np.abs(x).max()
        if not np.abs(self.times(x) - side).max() <= SYSTEM.woodbury_error * size:
            raise SingularMatrixError

    def _sparse_solve(self, F: Numbers, transpose: bool) -> Numbers:
        extra = self._order - len(F)
        padded = np.pad(F, ((0, extra), (0, 0))) if extra else F
        # The transpose is what was factored: PARDISO solves twice as fast with the matrix that it
        # was given, and ADI needs only the transpose.
        return self._factors.solve(padded, not transpose)[: len(F)]


def _real_times(matrix: Floats, columns: Numbers) -> Numbers:
    """NumPy would make a complex copy of the matrix for complex columns."""
    if np.isrealobj(columns):
        return matrix @ columns
    return (matrix @ np.ascontiguousarray(columns).view(float)).view(complex)
