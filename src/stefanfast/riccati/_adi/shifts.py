"""Chooses ADI shifts from a projected spectrum, and keeps the factors of the shifted matrices."""

from contextlib import suppress
from typing import Any

import numpy as np

from stefanfast._arrays import Floats, Numbers
from stefanfast._linalg import SingularMatrixError
from stefanfast.riccati._options import ADI, CONTINUATION
from stefanfast.riccati._system.shifted import Shifted
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.equation import StepFailure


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
    parts = np.linalg.norm(np.linalg.lstsq(vectors, error, rcond=1e-6)[0], axis=1)
    enough = ADI.damped * parts.max()
    shifts: list[complex] = []
    while len(shifts) < ADI.most_shifts and parts.max() > enough:
        shift = candidates[parts.argmax()]
        shifts.append(shift if shift.imag > ADI.near_shift * shift.real else abs(shift))
        parts *= _reduction(shifts[-1], candidates)
    return shifts or [fallback]


def covering_shifts(modes: Numbers, fallback: float) -> list[complex]:
    """Return shifts that damp all of some modes, each where the ones before have damped least.

    So any first few of them are spread over the whole spectrum.
    """
    if not modes.size:
        return [fallback]
    candidates = np.maximum(np.abs(modes.real), 1e-3 * fallback) + 1j * np.abs(modes.imag)
    left = np.ones(len(candidates))
    shifts: list[complex] = []
    shift = np.exp(np.log(np.abs(candidates)).mean())
    while len(shifts) < CONTINUATION.most_shifts and left.max() > CONTINUATION.damped:
        shifts.append(shift if shift.imag > ADI.near_shift * shift.real else abs(shift))
        left *= _reduction(shifts[-1], candidates)
        if shifts[-1].imag:
            left *= _reduction(shifts[-1].conjugate(), candidates)
        shift = candidates[left.argmax()]
    return shifts


def _reduction(shift: complex, modes: Any) -> Any:
    return np.abs(modes - shift) / np.abs(modes + np.conj(shift))


class ShiftedSolver:
    """Factors shifted matrices, solves with them and counts."""

    def __init__(self) -> None:
        self._solves = 0
        self._kept: list[Shifted] = []

    def count_solves(self) -> int:
        """Return the number of right-hand sides solved for since the last call."""
        solves = self._solves
        self._solves = 0
        return solves

    def near(self, system: Snapshot, damping: float, p: complex) -> Shifted:
        """Return factors for the shift `damping + p`, or for one near it if they are at hand.

        They are lent, and last until `ADI.most_shifts` more are asked for, or any for a new system.
        """
        near = (
            entry
            for entry in self._kept
            if entry.system is system
            and entry.shift.real > damping
            and _reduction(entry.shift - damping, p) < ADI.near_shift
        )
        entry = next(near, None)
        if entry:
            self._kept.remove(entry)
        else:
            entry = self.factor(system, damping, p, self._spare(system, p))
        self._kept.append(entry)
        return entry

    def forget_all_but(self, system: Snapshot) -> None:
        """Free the factors that were lent for other systems."""
        self._kept = [entry for entry in self._kept if entry.system is system]

    def factor(
        self, system: Snapshot, damping: float, p: complex, spare: Shifted | None = None
    ) -> Shifted:
        """Return new factors for the shift `damping + p`, using up the analysis of a spare."""
        # The mirror image of a stabilised mode can be that very mode of the open loop.
        for shift in (damping + p, damping + 1.1 * p):
            with suppress(SingularMatrixError):
                return Shifted(system, shift, spare)
        raise StepFailure("a shifted matrix is singular")

    def solve(self, shifted: Shifted, F: Numbers, transpose: bool = True) -> Numbers:
        """Return (A - shift E)⁻ᵀ F, or (A - shift E)⁻¹ F."""
        self._solves += F.shape[1]
        return shifted.solve(F, transpose)

    def _spare(self, system: Snapshot, p: complex) -> Shifted | None:
        """Give up outdated factors of the same type, or the oldest when there are many."""
        alike = [entry for entry in self._kept if bool(entry.shift.imag) == bool(p.imag)]
        spare = next((entry for entry in alike if entry.system is not system), None)
        if spare is None and len(alike) > ADI.most_shifts:
            spare = alike[0]
        if spare:
            self._kept.remove(spare)
        return spare
