"""Evaluates a user's coefficients and checks that they fit together."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from stefanfast._arrays import Floats
from stefanfast._errors import InputError
from stefanfast._linalg.checks import dense_matrix, require_shape, sparse_matrix
from stefanfast.riccati._options import SYSTEM
from stefanfast.riccati._system.blocks import occupied_rows
from stefanfast.riccati._system.model import LinearSystem


class Coefficients:
    """The matrices of a system as functions of time. Constant ones are checked only once.

    Attributes
    ----------
    size, states
        The number of all unknowns, and of the differential ones, which come first.
    inputs, outputs
        The number of columns of B, and of rows of C.
    """

    def __init__(self, system: LinearSystem, end: float) -> None:
        self._system = system
        self._constants: dict[str, Any] = {}
        if system.E is None and system.dE is not None:
            raise InputError("dE: is given without E")
        self.size, columns = self._evaluate("A", end, sparse_matrix).shape
        if self.size != columns or not self.size:
            raise InputError(
                f"A: must be square and not empty, but its shape is {self.size, columns}"
            )
        if system.E is None:
            self._constants["E"] = sparse.eye_array(self.size, format="csr")
        self.inputs = self._evaluate("B", end, _columns).shape[1]
        self.outputs = self._evaluate("C", end, _rows).shape[0]
        rows = occupied_rows(self._square("E", end))
        if not rows.size:
            raise InputError("E: is zero, so the system has no differential states")
        self.states = int(rows[-1]) + 1

    @property
    def is_constant(self) -> bool:
        """Whether no coefficient depends on time."""
        return not any(map(callable, vars(self._system).values()))

    @property
    def needs_differences(self) -> bool:
        """Whether E depends on time and its derivative is not given."""
        return callable(self._system.E) and self._system.dE is None

    def A(self, t: float) -> sparse.csr_array:
        """Return A(t)."""
        return self._square("A", t)

    def E(self, t: float) -> sparse.csr_array:
        """Return E(t)."""
        return self._differential("E", t)

    def dE(self, t: float) -> sparse.csr_array | None:
        """Return E'(t) if it is given."""
        return None if self._system.dE is None else self._differential("dE", t)

    def B(self, t: float) -> Floats:
        """Return B(t)."""
        return self._fitting("B", t, _columns, (self.size, self.inputs))

    def C(self, t: float) -> Floats:
        """Return C(t)."""
        return self._fitting("C", t, _rows, (self.outputs, self.size))

    def label(self, name: str, t: float) -> str:
        """Return how a message names a coefficient."""
        return f"{name} at t = {t:g}" if callable(getattr(self._system, name)) else name

    def _differential(self, name: str, t: float) -> sparse.csr_array:
        matrix = self._square(name, t)
        if self.states < self.size:
            below = matrix.data[matrix.indptr[self.states] :]
            if below.any() or matrix.data[matrix.indices >= self.states].any():
                raise InputError(
                    f"{self.label(name, t)}: the last {self.size - self.states} unknowns are "
                    "algebraic, where E is singular, so their rows and columns must all be zero"
                )
        return matrix

    def _square(self, name: str, t: float) -> sparse.csr_array:
        return self._fitting(name, t, sparse_matrix, (self.size, self.size))

    def _fitting(
        self, name: str, t: float, convert: Callable[[str, Any], Any], shape: tuple[int, int]
    ) -> Any:
        matrix = self._evaluate(name, t, convert)
        require_shape(self.label(name, t), matrix, shape, f"to fit the {self.size} rows of A")
        return matrix

    def _evaluate(self, name: str, t: float, convert: Callable[[str, Any], Any]) -> Any:
        value = getattr(self._system, name)
        if callable(value):
            return convert(self.label(name, t), value(t))
        if name not in self._constants:
            self._constants[name] = convert(name, value)
        return self._constants[name]


def _rows(name: str, value: Any) -> Floats:
    if sparse.issparse(value) and np.prod(value.shape, dtype=float) > SYSTEM.most_dense_entries:
        raise InputError(f"{name}: its shape {value.shape} is too large for a low-rank solver")
    matrix = dense_matrix(name, value)
    if not matrix.size:
        raise InputError(f"{name}: is empty, with the shape {matrix.shape}")
    return matrix


def _columns(name: str, value: Any) -> Floats:
    matrix = _rows(name, value)
    return matrix.T if np.ndim(value) == 1 else matrix
