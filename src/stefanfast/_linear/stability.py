"""The modes of M x' = A x that grow, about one state of a plant with flow.

Arnoldi's method on (σM - A)⁻¹ M finds the rates near a shift σ. The shifts span the rates from
that of diffusion to that of buoyancy, off the real axis since a mode may swing as it grows.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from stefanfast._arrays import Floats, Numbers
from stefanfast._linalg import Factorisation
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant

_SHIFT_RATIO = 4.0
_HEADING = 0.6 + 0.8j  # of the shifts
_ARNOLDI_STEPS = 40
_ROUGH = 1e-3  # the relative residual up to which a Ritz value is followed up
_SAME = 1e-6  # of the rate of buoyancy: rates that differ by less are one, and this one is zero
_INVERSE_ITERATIONS = 4


@dataclass(frozen=True, eq=False)
class GrowingModes:
    """Their amplitudes ξ = Wᵀ M x follow ξ' = Λ ξ + Wᵀ B u, whatever the other modes do.

    Attributes
    ----------
    rates
        The eigenvalues of Λ, the fastest first, and only one of each conjugate pair.
    V, W
        Real bases of the modes and of their adjoints, with Wᵀ M V = I.
    """

    rates: Numbers
    V: Floats
    W: Floats

    def faster_than(self, rate: float) -> "GrowingModes | None":
        rates = self.rates[self.rates.real > rate]
        columns = len(rates) + np.count_nonzero(rates.imag)
        return GrowingModes(rates, self.V[:, :columns], self.W[:, :columns]) if columns else None

    def in_words(self) -> str:
        rates = ", ".join(f"{rate.real:.3g}" for rate in self.rates[:3])
        more = f" and {len(self.rates) - 3} more" if len(self.rates) > 3 else ""
        return f"small ripples grow at the rate{'s' * (len(self.rates) > 1)} {rates}{more}"


def growing_modes(linear: Jacobians, now: Instant) -> GrowingModes | None:
    """None if there is none. Without buoyancy none is looked for."""
    rates = ripple_rates(linear.plant, now)
    return rates and modes_growing_at(*linear.matrices(now), *rates)


def ripple_rates(plant: Plant, now: Instant) -> tuple[float, float] | None:
    """The rate of diffusion and that of buoyancy, if there is any."""
    if not plant.oscillates or plant.case.flow is None:
        return None
    melt = plant.melt
    acceleration = melt.acceleration(plant.temperature(now.state))
    if not acceleration:
        return None
    fastest = np.sqrt(acceleration / melt.height(now.points))
    return min(melt.diffusivity / plant.diameter**2, fastest), fastest


def modes_growing_at(
    M: csr_array, A: csr_array, slowest: float, fastest: float
) -> GrowingModes | None:
    """Those with about such rates. M and A have one pattern."""
    count = int(np.log(fastest / slowest) / np.log(_SHIFT_RATIO)) + 2
    pencil = _Pencil(M, A)
    same = _SAME * fastest
    found: list[tuple[complex, Numbers, Numbers]] = []
    for shift in _HEADING * np.geomspace(slowest, fastest, count):
        for guess in pencil.rates_near(shift):
            if guess.real < same or any(abs(guess - mode[0]) < same for mode in found):
                continue
            rate, right, left = pencil.mode_at(guess + same)
            if rate.real > same and all(abs(rate - mode[0]) > same for mode in found):
                found.append((rate if abs(rate.imag) > same else rate.real, right, left))
    if not found:
        return None
    found.sort(key=lambda mode: -mode[0].real)
    V = np.hstack([_real_basis(right, rate) for rate, right, _ in found])
    W = np.hstack([_real_basis(left, rate) for rate, _, left in found])
    W = np.linalg.solve(W.T @ (M @ V), W.T).T
    return GrowingModes(np.array([mode[0] for mode in found]), V, W)


class _Pencil:
    """M and A, which share a pattern, with the factors of σM - A for one shift after the other."""

    def __init__(self, M: csr_array, A: csr_array) -> None:
        self._M = M
        self._A = A
        self._start = np.random.default_rng(0).standard_normal(M.shape[0]) + 0j
        self._factors: Factorisation | None = None

    def rates_near(self, shift: complex) -> Numbers:
        """The Ritz values that have about converged, in the upper half plane."""
        factors = self._factored(shift)
        steps = min(_ARNOLDI_STEPS, len(self._start) - 1)
        basis = np.zeros((steps + 1, len(self._start)), complex)
        H = np.zeros((steps + 1, steps), complex)
        smooth = factors.solve(self._M @ self._start)
        basis[0] = smooth / np.linalg.norm(smooth)
        for k in range(steps):
            vector = factors.solve(self._M @ basis[k])
            for _ in range(2):
                shares = (basis[: k + 1] @ vector.conj()).conj()
                vector -= shares @ basis[: k + 1]
                H[: k + 1, k] += shares
            H[k + 1, k] = np.linalg.norm(vector)
            basis[k + 1] = vector / H[k + 1, k]
        values, vectors = np.linalg.eig(H[:-1])
        converged = np.abs(H[-1, -1] * vectors[-1]) < _ROUGH * np.abs(values)
        rates = shift - 1 / values[converged]
        return rates.real + 1j * np.abs(rates.imag)

    def mode_at(self, guess: complex) -> tuple[complex, Numbers, Numbers]:
        """The nearest rate, its mode and its adjoint mode, by inverse iteration."""
        factors = self._factored(guess)
        right = left = self._start
        for _ in range(_INVERSE_ITERATIONS):
            right = factors.solve(self._M @ right)
            left = factors.solve(self._M.T @ left, transpose=True)
            right /= np.linalg.norm(right)
            left /= np.linalg.norm(left)
        return complex(left @ (self._A @ right) / (left @ (self._M @ right))), right, left

    def _factored(self, shift: complex) -> Factorisation:
        M = self._M
        values = shift * M.data - self._A.data
        if self._factors is None:
            self._factors = Factorisation(csr_array((values, M.indices, M.indptr), shape=M.shape))
        else:
            self._factors.refactor(values)
        return self._factors


def _real_basis(mode: Numbers, rate: complex) -> Floats:
    parts = np.column_stack([mode.real, mode.imag])
    return np.linalg.svd(parts, full_matrices=False)[0][:, : 1 + bool(rate.imag)]
