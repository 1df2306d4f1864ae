"""Chooses ADI shifts from a projected spectrum, and keeps the factors of the shifted matrices."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from stefanfast._arrays import Floats
from stefanfast._linalg import Factorisation, SingularMatrixError
from stefanfast.riccati._blocks import same_pattern
from stefanfast.riccati._equation import StepFailure
from stefanfast.riccati._snapshot import Snapshot

MOST_SHIFTS = 6
# A shift serves in place of another if one ADI step with it leaves this much of the other's mode.
_NEAR = 0.3
_DAMPED = 0.03


def choose_shifts(closed_loop: Floats, error: Floats, fallback: float) -> list[complex]:
    """Return the shifts, in the right half plane, that damp most of an error.

    `error` has a row for each state of the small matrix `closed_loop`, and is taken apart into
    its left eigenvectors. Each shift removes the largest remaining part, with its conjugate.
    """
    if not closed_loop.size or not np.isfinite(closed_loop).all():
        return [fallback]
    values, vectors = np.linalg.eig(closed_loop.T)
    rates = np.maximum(np.abs(values.real), 1e-3 * fallback)
    candidates = rates + 1j * np.abs(values.imag)
    parts = np.linalg.norm(np.linalg.lstsq(vectors, error, rcond=1e-6)[0], axis=1) / np.sqrt(rates)
    enough = _DAMPED * parts.max()
    shifts: list[complex] = []
    while len(shifts) < MOST_SHIFTS and parts.max() > enough:
        shift = candidates[parts.argmax()]
        shifts.append(shift if shift.imag > _NEAR * shift.real else abs(shift))
        parts *= _damping(shifts[-1], candidates)
    return shifts or [fallback]


def _damping(shift: complex, modes: Any) -> Any:
    return np.abs(modes - shift) / np.abs(modes + np.conj(shift))


@dataclass(eq=False)
class _Factored:
    """The factors of (A - pole E)ᵀ, for the A and E of one snapshot."""

    system: Snapshot
    pole: complex
    matrix: csr_array
    factors: Factorisation


class ShiftedSolver:
    """Solves with (H - p E)ᵀ, where H = A - shift E, and keeps the latest factors.

    Attributes
    ----------
    solves
        The number of right-hand sides solved for so far.
    """

    def __init__(self) -> None:
        self.solves = 0
        self._kept: list[_Factored] = []

    def prepare(self, system: Snapshot, shift: float, p: complex) -> complex:
        """Factor for p or a shift near it, and return the pole `shift + p` to solve with."""
        near = (
            entry
            for entry in self._kept
            if entry.system is system
            and entry.pole.real > shift
            and _damping(entry.pole - shift, p) < _NEAR
        )
        if entry := next(near, None):
            self._kept.remove(entry)
        else:
            entry = self._factor(system, shift, p)
        self._kept.append(entry)
        return entry.pole

    def solve(self, pole: complex, F: Floats) -> NDArray[Any]:
        """Return (A - pole E)⁻ᵀ F, with A and E as they were when the pole was prepared."""
        entry = next(entry for entry in reversed(self._kept) if entry.pole == pole)
        self.solves += F.shape[1]
        padded = np.zeros((entry.matrix.shape[0], F.shape[1]), order="F")
        padded[: len(F)] = F
        return entry.factors.solve(padded)[: len(F)]

    def _factor(self, system: Snapshot, shift: float, p: complex) -> _Factored:
        # The mirror image of a stabilised mode can be that very mode of the open loop.
        for pole in (shift + p, shift + 1.1 * p):
            matrix = system.shifted(pole)
            try:
                return _Factored(system, pole, matrix, self._recycle(system, matrix))
            except SingularMatrixError:
                continue
        raise StepFailure("a shifted matrix is singular", unstable=True)

    def _recycle(self, system: Snapshot, matrix: csr_array) -> Factorisation:
        """Take over the analysis of outdated factors, or of the oldest when there are many."""
        spare = [entry for entry in self._kept if entry.system is not system]
        if not spare and len(self._kept) >= 2 * MOST_SHIFTS:
            spare = self._kept[:MOST_SHIFTS]
        for entry in spare:
            if entry.matrix.dtype == matrix.dtype and same_pattern(entry.matrix, matrix):
                self._kept.remove(entry)
                entry.factors.refactor(matrix.data)
                return entry.factors
        if spare and len(self._kept) >= 2 * MOST_SHIFTS:
            self._kept.remove(spare[0])
        return Factorisation(matrix)
