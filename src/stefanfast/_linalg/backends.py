"""The direct solvers behind a factorisation, in the order in which they are tried."""

from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from stefanfast._arrays import Indices, Numbers
from stefanfast._linalg.mkl import pardiso_entry, step_solver_name
from stefanfast._linalg.tally import PANELS, PARDISO, SUPERLU

if TYPE_CHECKING:
    from stefanfast._linalg.panels import Panels

# Factors with longer columns have dense blocks, on which PARDISO saves more than its solves lose.
_LONGEST_COLUMNS = 400
# Of all the patterns of like size whose layouts are kept. An entry takes about 20 bytes.
_KEPT_ENTRIES = 2**21
# An entry of the equilibrated factors beyond this calls for pivoting. A flow's sound pivots have
# inverses of some thousands on a fine mesh. Whatever passes is still tried on a vector.
_LARGEST_MULTIPLIER = 1e6
# Pivots that stay on the diagonal keep the low fill of a symmetric ordering.
_DIAGONAL_PIVOTS = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 1e-3,
    "options": {"SymmetricMode": True},
}


class Backend(Protocol):
    """Factors CSR matrices of one pattern."""

    def factor(self, values: Numbers) -> bool:
        """Factor the matrix with these values, and return whether every pivot was usable."""

    def solve(self, sides: Numbers, transpose: bool) -> Numbers:
        """Return the solution for each row of `sides`."""


class SuperLU:
    """SciPy's solver. It wants columns, so it is given the transpose, which costs no copy."""

    def __init__(self, indptr: Indices, indices: Indices, fast: bool) -> None:
        self._pattern = indices, indptr
        self._shape = (len(indptr) - 1,) * 2
        self._settings = _DIAGONAL_PIVOTS if fast else {}

    def factor(self, values: Numbers) -> bool:
        transposed = csc_array((values, *self._pattern), shape=self._shape)
        try:
            self._factors = splu(transposed, **self._settings)
        except RuntimeError:
            return False
        return True

    def solve(self, sides: Numbers, transpose: bool) -> Numbers:
        return self._factors.solve(sides.T, "N" if transpose else "T").T


def backends(
    indptr: NDArray[np.int32], indices: NDArray[np.int32], is_complex: bool, panels: bool
) -> Iterator[tuple[str, Backend]]:
    """Yield the first choice with its name, and then solvers that pivot with more care."""
    entry = pardiso_entry()
    if entry is None:
        yield SUPERLU, SuperLU(indptr, indices, fast=True)
    else:
        from stefanfast._kernels.pardiso import Pardiso
        from stefanfast._kernels.sparse_lu import SparseLU

        if panels and not is_complex and step_solver_name() == PANELS:
            layout = panels_of(indptr, indices)
            if layout is not None:
                yield PANELS, SparseLU(layout, _LARGEST_MULTIPLIER)
        yield PARDISO, Pardiso(entry, indptr, indices, is_complex, matching=False)
        yield PARDISO, Pardiso(entry, indptr, indices, is_complex, matching=True)
    yield SUPERLU, SuperLU(indptr, indices, fast=False)


def panels_of(indptr: Indices, indices: Indices) -> "Panels | None":
    """The layout of our own factors in PARDISO's order, or None if they would not pay."""
    entry = pardiso_entry()
    # The typical column of a dense block's factors is two thirds of its rows' length, in any order.
    lengths = np.diff(indptr).astype(float)
    if 2 / 3 * (lengths @ lengths) > _LONGEST_COLUMNS * lengths.sum():
        return None
    if entry is None:
        return None
    return _remembering(len(indices).bit_length())(entry, indptr.tobytes(), indices.tobytes())


@cache
def _remembering(bits: int) -> Callable[..., "Panels | None"]:
    """`_panels` for patterns with up to 2^bits entries.

    All lengths of step, and all runs on one mesh, meet the same pattern. The next run comes back to
    it only after a whole chain of meshes, so many small ones are kept.
    """
    return lru_cache(max(_KEPT_ENTRIES >> bits, 8))(_panels)


def _panels(entry: int, *pattern: bytes) -> "Panels | None":
    from stefanfast._kernels.pardiso import Pardiso
    from stefanfast._linalg.panels import lay_out

    indptr, indices = (np.frombuffer(part, np.int32) for part in pattern)
    order = Pardiso(entry, indptr, indices, False, matching=False).order()
    return None if order is None else lay_out(indptr, indices, order, _LONGEST_COLUMNS)
