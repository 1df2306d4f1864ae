"""The system at one time, through the few operations that the solvers need."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from stefanfast._arrays import Floats
from stefanfast.riccati._system.algebraic import AlgebraicPart


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The differential part in scaled units, with the weights taken into B and C.

    Its operator is A = A11 - A12 A22⁻¹ A21, where A11 already includes E'.
    """

    E: sparse.csr_array
    A11: sparse.csr_array
    B: Floats
    C: Floats
    algebraic: AlgebraicPart | None

    @property
    def size(self) -> int:
        """The number of differential states."""
        return self.E.shape[0]

    @cached_property
    def row_sizes(self) -> tuple[Floats, Floats]:
        """The sums of magnitudes in each row of E and of A11."""
        ones = np.ones(self.size)
        return abs(self.E) @ ones, abs(self.A11) @ ones

    @property
    def stiffness(self) -> float:
        """About the largest rate of the system."""
        return float(self.row_sizes[1].max())

    def times_ET(self, V: Floats) -> Floats:
        """Return Eᵀ V."""
        return self.E.T @ V

    def times_AT(self, V: Floats) -> Floats:
        """Return Aᵀ V."""
        product = self.A11.T @ V
        if self.algebraic:
            product -= self.algebraic.coupling(V)
        return product

    def shifted(self, shift: complex) -> sparse.csr_array:
        """Return the block matrix whose Schur complement is (A - shift E)ᵀ.

        Entries that cancel are kept, so that the pattern does not depend on the shift.
        """
        A, E = self.A11.tocoo(), self.E.tocoo()
        entries = np.r_[A.data, -shift * E.data], (np.r_[A.row, E.row], np.r_[A.col, E.col])
        matrix = sparse.coo_array(entries, A.shape)
        if part := self.algebraic:
            matrix = sparse.block_array([[matrix, part.A12], [part.A21, part.A22]], format="coo")
        return matrix.T.tocsr()
