"""Eliminates the algebraic part of an index-1 system, without forming its Schur complement.

With 0 = A21 x + A22 z, the differential states feel the term -A12 A22⁻¹ A21 x.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats, Indices, Mask
from stefanfast._linalg import Factorisation
from stefanfast._linalg.factorisation import same_pattern
from stefanfast.riccati._options import SYSTEM
from stefanfast.riccati._system.blocks import Block, entry_rows, occupied_rows


@dataclass(frozen=True, eq=False)
class ThinCoupling:
    """A12 A22⁻¹ A21 = U Wᵀ, where U = A12 P and W is zero but for some `rows`, which are given.

    A12 here lacks the columns in which the table P is zero.
    """

    A12: csr_array
    P: Floats
    W: Floats
    rows: Indices

    @cached_property
    def U(self) -> Floats:
        return self.A12 @ self.P


@dataclass(frozen=True, eq=False)
class AlgebraicPart:
    """The blocks of A at one time. Factors of A22 hold until the next time is eliminated."""

    A12: csr_array
    A21: csr_array
    A22: csr_array
    coupling: ThinCoupling | Factorisation

    def subtract(self, product: Floats, V: Floats, transpose: bool) -> None:
        """Take A12 A22⁻¹ A21 V from a product, or the same with the transpose."""
        coupling = self.coupling
        if isinstance(coupling, ThinCoupling) and transpose:
            product[coupling.rows] -= coupling.W @ (coupling.U.T @ V)
        elif isinstance(coupling, ThinCoupling):
            product -= coupling.U @ (coupling.W.T @ V[coupling.rows])
        elif transpose:
            product -= self.A21.T @ coupling.solve(self.A12.T @ V, transpose=True)
        else:
            product -= self.A12 @ coupling.solve(self.A21 @ V)


class Eliminator:
    """Eliminates at one time after another, and reuses what does not change."""

    def __init__(self) -> None:
        self._factored: csr_array | None = None
        self._factors: Factorisation | None = None
        self._table: _InverseColumns | None = None

    def eliminate(self, A12: csr_array, A21: csr_array, A22: csr_array) -> AlgebraicPart:
        """Return the part at a new time. Raises SingularMatrixError if A22 is singular."""
        rows = occupied_rows(A21)
        if self._table is None or not self._table.serves(A22, rows):
            self._table = self._tabulate(A22, rows, A12.shape[0])
        coupling = self._table.coupling(A12, A21, A22) if self._table else None
        if coupling is None:
            self._table = None
        return AlgebraicPart(A12, A21, A22, coupling or self._factor(A22))

    def inputs(self, part: AlgebraicPart, B2: Floats, C2: Floats) -> tuple[Floats, Floats]:
        """Return what inputs to the algebraic equations add to B and to D."""
        response = self._factor(part.A22).solve(B2)
        noise = 1e-12 * np.outer(np.linalg.norm(C2, axis=1), np.linalg.norm(response, axis=0))
        feedthrough = -C2 @ response
        return -(part.A12 @ response), np.where(np.abs(feedthrough) > noise, feedthrough, 0.0)

    def outputs(self, part: AlgebraicPart, C2: Floats) -> Floats:
        """Return what outputs of the algebraic states add to C."""
        return -(part.A21.T @ self._factor(part.A22).solve(C2.T, transpose=True)).T

    def _factor(self, A22: csr_array) -> Factorisation:
        last = self._factored
        if self._factors is None or last is None or not same_pattern(A22, last):
            self._factors = Factorisation(A22)
        elif not np.array_equal(A22.data, last.data):
            self._factors.refactor(A22.data)
        self._factored = A22
        return self._factors

    def _tabulate(self, A22: csr_array, rows: Indices, states: int) -> "_InverseColumns | None":
        """A table pays only if it lasts, so wait until the other rows have once stood still."""
        fits = 0 < len(rows) <= min(SYSTEM.most_coupled_rows, SYSTEM.largest_table // A22.shape[0])
        if not fits or self._factored is None:
            return None
        if not _agree(A22, self._factored, ~np.isin(entry_rows(A22), rows)):
            return None
        table = _InverseColumns(A22, rows, states, self._factor(A22))
        self._factors = None  # They are large, and most systems never need them again.
        return table


class _InverseColumns:
    """The columns P0 = A22⁻¹[:, rows], for the few rows in which A21 is not zero.

    While A22 changes in those rows only, the same columns of its inverse are P0 (A22[rows] P0)⁻¹,
    so the coupling is a thin product with no sparse solve.
    """

    def __init__(self, A22: csr_array, rows: Indices, states: int, factors: Factorisation) -> None:
        units = np.zeros((A22.shape[0], len(rows)))
        units[rows, np.arange(len(rows))] = 1
        columns = factors.solve(units)
        self._support = np.flatnonzero(columns.any(axis=1))
        self._columns = np.ascontiguousarray(columns[self._support])
        self._A22 = A22
        self._rows = rows
        self._elsewhere = ~np.isin(entry_rows(A22), rows)
        self._changing = Block(rows, self._support)
        self._into = Block(np.arange(states), self._support)
        self._out_of = Block(rows, np.arange(states))

    def serves(self, A22: csr_array, rows: Indices) -> bool:
        return bool(np.isin(rows, self._rows).all()) and _agree(A22, self._A22, self._elsewhere)

    def coupling(self, A12: csr_array, A21: csr_array, A22: csr_array) -> ThinCoupling | None:
        """Return the thin product, or None if A22 has moved too far for it to be accurate."""
        change = self._changing(A22) @ self._columns
        try:
            inverse = np.linalg.inv(change)
        except np.linalg.LinAlgError:
            return None
        if not np.linalg.norm(change, 1) * np.linalg.norm(inverse, 1) < SYSTEM.table_condition:
            return None
        out_of = self._out_of(A21)
        rows, places = np.unique(out_of.indices, return_inverse=True)
        dense = np.zeros((len(rows), len(inverse)))
        dense[places, entry_rows(out_of)] = out_of.data
        return ThinCoupling(self._into(A12), self._columns, dense @ inverse.T, rows)


def _agree(first: csr_array, second: csr_array, entries: Mask) -> bool:
    return same_pattern(first, second) and not (entries & (first.data != second.data)).any()
