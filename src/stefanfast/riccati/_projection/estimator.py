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

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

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
    states
        Random states in the user's units. The gain's error has few rows, so it takes many of these
        to sample it.
    gain_probes
        For one shift beside the other, the transpose of (A - p E)⁻¹ E times those states.
    profile
        The sizes of the rows of the system for which all shifts were last factored.
    """

    measure: GainMeasure
    factors: list[Shifted]
    probes: Floats
    states: Floats
    gain_probes: Floats
    profile: Floats | None

    @classmethod
    def empty(cls, measure: GainMeasure) -> "ErrorEstimator":
        """Return an estimator with no shifts, which is all that a complete basis needs."""
        probes = random_probes(np.random.default_rng(0), len(measure.units), ESTIMATOR.probes)
        return cls(measure, [], probes, probes[:, :0], probes[:0], None)

    @property
    def shifts(self) -> Floats:
        """The shifts, ascending."""
        return np.array([shifted.shift.real for shifted in self.factors])

    @cached_property
    def responses(self) -> Floats:
        """The slow responses to the inputs, which the basis should hold."""
        if not self.factors:
            return self.probes[:, :0]
        slow = [self._probes_of(index)[:, _INPUTS] for index in range(len(self.factors) // 2 + 1)]
        return dominant(np.hstack([Z / (norm(Z) or 1) for Z in slow]), ESTIMATOR.response_accuracy)

    def suiting(
        self, system: Snapshot, solver: ShiftedSolver, random: np.random.Generator
    ) -> "ErrorEstimator":
        """Return this estimator if it suits a system, or else one that uses up its factors.

        A term that is small in a stiff row, as a heat transfer is, shows only in slow responses.
        """
        if self.profile is None:
            return self._rebuilt(system, solver, random)
        ratios = _profile(system, self.measure) / self.profile
        if not (ratios.max() < ESTIMATOR.drift and ratios.min() > 1 / ESTIMATOR.drift):
            return self._rebuilt(system, solver, random)
        for index in range(len(self.factors))[: ESTIMATOR.watched_shifts]:
            if self._has_drifted(system, index, _INPUTS):
                return self._renewed(system, solver)
        return self

    def _rebuilt(
        self, system: Snapshot, solver: ShiftedSolver, random: np.random.Generator
    ) -> "ErrorEstimator":
        """Factor shifts that span the system's rates."""
        measure = self.measure
        span = max(system.stiffness / (ESTIMATOR.below_fastest * measure.slowest), 1.0)
        count = min(round(np.log(span) / np.log(ESTIMATOR.shift_ratio)) + 1, ESTIMATOR.most_shifts)
        shifts = measure.slowest * np.geomspace(1, span, count)
        spares = list(self.factors)
        factors = [solver.factor(system, 0, p, spares.pop() if spares else None) for p in shifts]
        probes = np.empty((system.size, ESTIMATOR.probes + count * self._rows))
        probes[:, RANDOM] = random_probes(random, system.size, ESTIMATOR.probes)
        states = measure.units[:, None] * random_probes(random, system.size, ESTIMATOR.gain_probes)
        gain_probes = self.gain_probes
        if count != len(self.factors):
            gain_probes = np.empty((ESTIMATOR.gain_probes, count * system.size))
        profile = _profile(system, measure)
        built = ErrorEstimator(measure, factors, probes, states, gain_probes, profile)
        for index in range(count):
            built._probe(solver, index)
        return built

    def _renewed(self, system: Snapshot, solver: ShiftedSolver) -> "ErrorEstimator":
        """Factor the slow shifts anew, and any other whose random probes show that it is outdated.

        The rest mend their responses by a step of refinement, which costs one solve.
        """
        renewed = replace(self, factors=list(self.factors), probes=self.probes.copy())
        for index, old in enumerate(self.factors):
            if index < ESTIMATOR.watched_shifts or self._has_drifted(system, index, RANDOM):
                renewed.factors[index] = solver.factor(system, 0, old.shift.real, old)
                renewed._probe(solver, index)
            else:
                renewed._probes_of(index)[:, _INPUTS] -= self._error(system, index, _INPUTS)
        return renewed

    def _probe(self, solver: ShiftedSolver, index: int) -> None:
        """Fill in the probes of one shift."""
        shifted = self.factors[index]
        system = shifted.system
        self._probes_of(index)[:] = solver.solve(shifted, self._sides, transpose=False)
        solved = solver.solve(shifted, system.E @ self.states, transpose=False)
        self.gain_probes[:, index * system.size : (index + 1) * system.size] = solved.T

    @property
    def _rows(self) -> int:
        """The number of each shift's probes."""
        return ESTIMATOR.probes + self.measure.inputs.shape[1]

    def _probes_of(self, index: int) -> Floats:
        first = RANDOM.stop + index * self._rows
        return self.probes[:, first : first + self._rows]

    @cached_property
    def _sides(self) -> Floats:
        """What each shift solves for."""
        return np.hstack([self.probes[:, RANDOM], self.measure.inputs])

    def _error(self, system: Snapshot, index: int, columns: slice) -> Floats:
        """Return about how far some of a shift's probes are from those of a system."""
        shifted = self.factors[index]
        old = np.ascontiguousarray(self._probes_of(index)[:, columns])
        product = system.times_A(old) - shifted.shift.real * (system.E @ old)
        return shifted.solve(product - self._sides[:, columns], transpose=False)

    def _has_drifted(self, system: Snapshot, index: int, columns: slice) -> bool:
        size = norm(self._probes_of(index)[:, columns])
        return norm(self._error(system, index, columns)) > ESTIMATOR.response_drift * size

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
        return probed[RANDOM.stop :].reshape(len(self.factors), self._rows, probed.shape[1])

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
