"""Estimates the errors of X and of the gain from the residual R of a candidate.

If R lasts, the error Δ solves the closed loop's Lyapunov equation with R as its constant term, so

    vᵀ Δ w = ∫ f(τ)ᵀ R g(τ) dτ,

where f and g are the closed loop's responses to the impulses v and w. Project both on the
exponentials exp(-pᵢ τ) for a geometric sequence of shifts. That needs only their Laplace
transforms there, and gives

    vᵀ Δ w ≈ Σ (Γ⁻¹)ᵢⱼ f̂(pᵢ)ᵀ R ĝ(pⱼ),      Γᵢⱼ = 1 / (pᵢ + pⱼ).

Random v and w sample the norm of Δ. With w = B they sample the error of the gain. The open loop's
transforms are solved for once, and Woodbury's formula closes the loop with each step's own gain,
so an estimate needs no sparse solve. docs/riccati-method.md has the derivation.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stefanfast._arrays import Floats, norm
from stefanfast.riccati._adi.shifts import ShiftedSolver
from stefanfast.riccati._lowrank import dominant
from stefanfast.riccati._options import ESTIMATOR
from stefanfast.riccati._projection.galerkin import Candidate
from stefanfast.riccati._subspace import Subspace
from stefanfast.riccati._system.measure import GainMeasure
from stefanfast.riccati._system.shifted import Shifted
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.equation import StepFailure, random_probes
from stefanfast.riccati._time.sweep import Scale

# The rows of each shift's probes: the random vectors, and the inputs.
RANDOM = slice(ESTIMATOR.probes)
_INPUTS = slice(ESTIMATOR.probes, None)


@dataclass(frozen=True, eq=False)
class ErrorEstimate:
    """What the estimator makes of a candidate.

    Attributes
    ----------
    plain
        The plain norm of the residual.
    of_X, of_gain
        The errors, relative to `scale`.
    G, C
        For each shift, its random closed-loop probes times G and times C⊥.
    """

    candidate: Candidate
    scale: Scale
    plain: float
    of_X: float
    of_gain: float
    G: Floats
    C: Floats

    @property
    def relative(self) -> float:
        """The plain norm as a fraction of that of the equation's constant term."""
        return self.plain / (self.candidate.constant or 1.0)


@dataclass(frozen=True, eq=False)
class ErrorEstimator:
    """The factors for a geometric sequence of shifts, and what was solved for with them.

    Attributes
    ----------
    probes
        Random vectors Ω, and then for each shift (A - p E)⁻¹ times Ω and times the inputs.
    gain_probes
        For one shift beside the other, the transpose of (A - p E)⁻¹ E times random states in the
        user's units. The gain's error has few rows, so it takes many of these to sample it.
    responses
        The slow responses to the inputs, which the basis should hold.
    profile
        The sizes of the rows of the system that was factored.
    """

    measure: GainMeasure
    factors: list[Shifted]
    probes: Floats
    gain_probes: Floats
    responses: Floats
    profile: Floats | None

    @classmethod
    def empty(cls, measure: GainMeasure) -> "ErrorEstimator":
        """Return an estimator with no shifts, which is all that a complete basis needs."""
        probes = random_probes(np.random.default_rng(0), len(measure.units), ESTIMATOR.probes)
        return cls(measure, [], probes, probes[:0], probes[:, :0], None)

    @classmethod
    def build(
        cls,
        system: Snapshot,
        measure: GainMeasure,
        solver: ShiftedSolver,
        random: np.random.Generator,
        spares: list[Shifted],
    ) -> "ErrorEstimator":
        """Factor shifts that span the system's rates, using up the analyses of some spares."""
        span = max(system.stiffness / (ESTIMATOR.below_fastest * measure.slowest), 1.0)
        count = min(round(np.log(span) / np.log(ESTIMATOR.shift_ratio)) + 1, ESTIMATOR.most_shifts)
        shifts = measure.slowest * np.geomspace(1, span, count)
        factors = [solver.factor(system, 0, p, spares.pop() if spares else None) for p in shifts]
        noise = random_probes(random, system.size, ESTIMATOR.probes)
        states = measure.units[:, None] * random_probes(random, system.size, ESTIMATOR.gain_probes)
        sides = np.hstack([noise, measure.inputs])
        probes = [solver.solve(shifted, sides, transpose=False) for shifted in factors]
        states = system.E @ states
        gain_probes = np.hstack([solver.solve(f, states, transpose=False).T for f in factors])
        slow = [P[:, _INPUTS] for P in probes[: count // 2 + 1]]
        responses = dominant(
            np.hstack([Z / (norm(Z) or 1) for Z in slow]), ESTIMATOR.response_accuracy
        )
        profile = _profile(system, measure)
        return cls(measure, factors, np.hstack([noise, *probes]), gain_probes, responses, profile)

    @property
    def shifts(self) -> Floats:
        """The shifts, ascending."""
        return np.array([shifted.shift.real for shifted in self.factors])

    def suits(self, system: Snapshot) -> bool:
        """Return whether a system is still close to the one that was factored.

        A term that is small in a stiff row, as a heat transfer is, shows only in slow responses.
        """
        if self.profile is None:
            return False
        ratios = _profile(system, self.measure) / self.profile
        if not (ratios.max() < ESTIMATOR.drift and ratios.min() > 1 / ESTIMATOR.drift):
            return False
        inputs = self.measure.inputs
        solved = self.probes[:, RANDOM.stop :].reshape(len(inputs), len(self.factors), -1)
        for index, shifted in enumerate(self.factors[: ESTIMATOR.watched_shifts]):
            old = np.ascontiguousarray(solved[:, index, _INPUTS])
            residual = system.times_A(old) - shifted.shift.real * (system.E @ old) - inputs
            change = norm(shifted.solve(residual, transpose=False))
            if change > ESTIMATOR.response_drift * norm(old):
                return False
        return True

    def first_shift(self, candidate: Candidate) -> int:
        """Return the first shift that counts.

        Errors in lightly damped modes last equally long at any frequency, so shifts below those
        frequencies would only overrate the slow ones.
        """
        values = np.linalg.eigvals(candidate.F)
        swinging = values.imag > ESTIMATOR.oscillating * np.abs(values.real)
        return int((self.shifts[1:] <= values.imag[swinging].max(initial=0)).sum())

    def estimate(
        self, candidate: Candidate, space: Subspace, first: int, scale: Scale
    ) -> ErrorEstimate:
        """Judge a candidate whose subspace was projected with these probes."""
        G = candidate.probed_G[RANDOM]
        C = candidate.probed_C[RANDOM]
        plain = 2**0.5 * norm(G) + norm(C) ** 2
        if not np.isfinite(plain):
            raise StepFailure("the solution overflows")
        gain = norm(space.system.user_gain(candidate.K))
        scale = Scale(max(scale.gain, gain), max(scale.X, norm(candidate.S)))
        if not self.factors:
            return ErrorEstimate(candidate, scale, plain, 0.0, 0.0, np.zeros(0), np.zeros(0))

        # Close the loop in each shift's probes.
        G = self._by_shift(candidate.probed_G)
        W = self._by_shift(candidate.probed_W)
        C = self._by_shift(candidate.probed_C)
        fed_back = W @ (candidate.S @ candidate.b)
        closing = self._closing(space.system, fed_back[:, _INPUTS])
        G_closed, W_closed, C_closed = (M + fed_back @ closing @ M[:, _INPUTS] for M in (G, W, C))

        # R = G Wᵀ + W Gᵀ + C⊥ C⊥ᵀ, so these two are its factors, as the probes see them.
        left = np.concatenate([G_closed, W_closed, C_closed], axis=2)
        right = np.concatenate([W_closed, G_closed, C_closed], axis=2)
        weights = _weights(tuple(self.shifts), first)
        right = (weights @ right.reshape(len(right), -1)).reshape(right.shape)
        of_X = norm((left[:, RANDOM] @ right[:, RANDOM].mT).sum(axis=0)) / (scale.X or np.inf)

        # The gain's probes are the open loop's, so the second term closes theirs.
        left_of_inputs = np.concatenate([M[:, _INPUTS] for M in (G, W, C)], axis=2)
        driven = _residual_times(candidate, space, right[:, _INPUTS])
        driven = driven + candidate.K.T @ (closing @ left_of_inputs @ right[:, _INPUTS].mT)
        of_gain = norm(self.gain_probes @ np.concatenate(driven)) / (scale.gain or np.inf)
        sketches = G_closed[:, RANDOM], C_closed[:, RANDOM]
        return ErrorEstimate(candidate, scale, plain, of_X, of_gain, *sketches)

    def _by_shift(self, probed: Floats) -> Floats:
        """Return the rows that belong to the shifts, shaped (shifts, probes, columns)."""
        rows = ESTIMATOR.probes + self.measure.inputs.shape[1]
        return probed[RANDOM.stop :].reshape(len(self.factors), rows, probed.shape[1])

    def _closing(self, system: Snapshot, fed_back: Floats) -> Floats:
        """Return M for each shift, such that Pᵀ + (K P)ᵀ M Uᵀ are the probes P of A - B K.

        U are the open loop's responses to the inputs, and `fed_back` is (K U)ᵀ.
        """
        mixture = self.measure.coordinates(system.B).T
        loops = np.eye(len(mixture)) - mixture @ fed_back
        try:
            return np.linalg.inv(loops) @ mixture
        except np.linalg.LinAlgError:
            return np.linalg.pinv(loops) @ mixture


@lru_cache(maxsize=4)
def _weights(shifts: tuple[float, ...], first: int) -> Floats:
    """Return Γ⁻¹ for the shifts that count, and zeros for the others."""
    p = np.array(shifts[first:])
    roots = np.sqrt(np.outer(p, p))
    return np.pad(roots * np.linalg.inv(roots / np.add.outer(p, p)), (first, 0))


def _residual_times(candidate: Candidate, space: Subspace, rows: Floats) -> Floats:
    """Return R Y for each shift, given Yᵀ [W G C⊥]."""
    shifts, count, _ = rows.shape
    by_W, by_G, by_C = np.vsplit(np.concatenate(rows).T, [space.rank, 2 * space.rank])
    product = candidate.sample(space, by_W, by_C, by_G)
    return product.reshape(-1, shifts, count).swapaxes(0, 1)


def _profile(system: Snapshot, measure: GainMeasure) -> Floats:
    of_E, of_A = system.row_sizes
    return np.r_[of_E, of_A + measure.slowest * of_E]
