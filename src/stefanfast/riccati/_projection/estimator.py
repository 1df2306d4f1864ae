"""Weighs a residual by the errors that it causes.

The part of the residual that joins two modes with the decay rates a and b causes an error
1 / (a + b) times its size. In a stiff system the plain norm is therefore mostly harmless
roughness, and reducing it takes a far wider basis than the error needs.

Up to a small factor, 1 / (a + b) = Σ p / ((a + p) (b + p)) over a geometric sequence of shifts p.
So the error of X is about Σ p (A - p E)⁻ᵀ G (closed loop - p I)⁻¹, with G as in `_galerkin`, plus
its transpose. The error of the gain is that sum times Vᵀ B, since the transpose drops out if the
basis holds the responses (A - p E)⁻¹ B. Random vectors, solved for once with each shift, read both
sums in every step with no further solve.
"""

from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast.riccati._adi.shifts import Shifted, ShiftedSolver
from stefanfast.riccati._lowrank import dominant
from stefanfast.riccati._options import ESTIMATOR
from stefanfast.riccati._projection.galerkin import Candidate
from stefanfast.riccati._system.measure import GainMeasure
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.equation import StepFailure, random_probes


@dataclass(frozen=True, eq=False)
class ErrorEstimate:
    """What the estimator makes of a candidate.

    Attributes
    ----------
    plain, sketch
        The plain norm of the residual, and Ωᵀ G for a few random vectors Ω.
    of_X, of_gain
        For each shift, a sketch of its share of the relative errors.
    outputs
        For each shift, the norm of (A - p E)⁻ᵀ C⊥.
    """

    candidate: Candidate
    plain: float
    sketch: Floats
    of_X: Floats
    of_gain: Floats
    outputs: Floats

    @property
    def relative(self) -> float:
        """The plain norm as a fraction of that of the equation's constant term."""
        return self.plain / (self.candidate.constant or 1.0)

    def error(self, first: int) -> float:
        """Return the relative error, by the shifts from `first` on."""
        return float(np.linalg.norm(self.of_X[first:]) + np.linalg.norm(self.of_gain[first:]))


@dataclass(frozen=True, eq=False)
class Request:
    """How many new directions one shift should give, and the weight of C⊥ in those for X."""

    shifted: Shifted
    for_X: int
    for_gain: int
    output: float = 0.0


@dataclass(frozen=True, eq=False)
class ErrorEstimator:
    """The factors for a geometric sequence of shifts, and what was solved for with them.

    Attributes
    ----------
    probes
        Ω, and then for each shift (A - p E)⁻¹ times Ω and times other vectors in the user's units.
    responses
        The slow responses to the inputs, which the basis should hold.
    profile
        The sizes of the rows of the system that was factored.
    """

    measure: GainMeasure
    factors: list[Shifted]
    probes: Floats
    responses: Floats
    profile: Floats | None

    @classmethod
    def empty(cls, measure: GainMeasure) -> "ErrorEstimator":
        """Return a estimator with no shifts, which is all that a complete basis needs."""
        probes = random_probes(np.random.default_rng(0), len(measure.units), ESTIMATOR.probes)
        return cls(measure, [], probes, probes[:, :0], None)

    @classmethod
    def build(
        cls,
        system: Snapshot,
        measure: GainMeasure,
        solver: ShiftedSolver,
        random: np.random.Generator,
    ) -> "ErrorEstimator":
        """Factor shifts that span the system's rates."""
        span = max(system.stiffness / (5 * measure.slowest), 1.0)
        count = min(round(np.log(span) / np.log(ESTIMATOR.shift_ratio)) + 1, ESTIMATOR.most_shifts)
        factors = [
            solver.factor(system, 0, measure.slowest * p) for p in np.geomspace(1, span, count)
        ]
        noise, other = (random_probes(random, system.size, ESTIMATOR.probes) for _ in range(2))
        sides = np.hstack([noise, measure.units[:, None] * other])
        probes = [solver.solve(shifted, sides, transpose=False) for shifted in factors]
        slow = [
            solver.solve(shifted, measure.inputs, transpose=False)
            for shifted in factors[: count // 2 + 1]
        ]
        responses = dominant(
            np.hstack([Z / (np.linalg.norm(Z) or 1) for Z in slow]), ESTIMATOR.response_accuracy
        )
        return cls(
            measure, factors, np.hstack([noise, *probes]), responses, _profile(system, measure)
        )

    def suits(self, system: Snapshot) -> bool:
        """Return whether a system is still close to the one that was factored."""
        if self.profile is None:
            return False
        ratios = _profile(system, self.measure) / self.profile
        return bool(ratios.max() < ESTIMATOR.drift and ratios.min() > 1 / ESTIMATOR.drift)

    def first_shift(self, candidate: Candidate) -> int:
        """Return the first shift that counts: errors in modes that oscillate do not die out."""
        values = np.linalg.eigvals(candidate.F)
        frequency = values.imag[values.imag > ESTIMATOR.oscillating * np.abs(values.real)].max(
            initial=0
        )
        return sum(shifted.shift.real <= frequency for shifted in self.factors[1:])

    def estimate(self, candidate: Candidate, largest_gain: float) -> ErrorEstimate:
        """Measure the residual of a candidate whose subspace was projected with these probes."""
        norm, shifts = np.linalg.norm, np.array([shifted.shift.real for shifted in self.factors])
        G, C = (
            np.stack(np.split(P, 2 * len(shifts) + 1))
            for P in (candidate.probed_G, candidate.probed_C)
        )
        plain = float(np.sqrt(2) * norm(G[0]) + norm(C[0]) ** 2)
        if not np.isfinite(plain):
            raise StepFailure("the solution overflows")
        for i, shift in enumerate(shifts):
            pair = G[2 * i + 1 : 2 * i + 3]
            filtered = candidate.resolve(shift, np.concatenate(pair).T, transpose=True)
            pair[:] = shift * filtered.T.reshape(pair.shape)
        unseen = shifts[:, None, None] * C[1::2] @ C[1::2].mT
        of_X = np.concatenate([G[1::2], unseen], axis=2) / (norm(candidate.S) or 1.0)
        gain = max(largest_gain, self.measure.size(candidate.K))
        of_gain = G[2::2] @ candidate.inputs / (gain or np.inf)
        return ErrorEstimate(candidate, plain, G[0], of_X, of_gain, norm(C[1::2], axis=(1, 2)))

    def plan(
        self, estimate: ErrorEstimate, first: int, threshold: float, extra: list[Shifted]
    ) -> list[Request]:
        """Ask each shift for the directions in which its share of an error exceeds a threshold."""
        most = max(ESTIMATOR.probes + 1, len(estimate.candidate.S) // 12)
        for_X = _counts(estimate.of_X, threshold, first, most)
        for_gain = _counts(estimate.of_gain, threshold, first, self.measure.inputs.shape[1])
        return [
            *map(Request, self.factors, for_X, for_gain, estimate.outputs),
            *(Request(shifted, for_X.max(), for_gain.max()) for shifted in extra),
        ]


def _profile(system: Snapshot, measure: GainMeasure) -> Floats:
    of_E, of_A = system.row_sizes
    return np.r_[of_E, of_A + measure.slowest * of_E]


def _counts(sketches: Floats, threshold: float, first: int, most: int) -> Indices:
    counts = (np.linalg.svd(sketches, compute_uv=False) > threshold).sum(axis=1)
    counts[counts == ESTIMATOR.probes] = most  # The probes cannot count beyond their own number.
    counts[:first] = counts[first]
    return counts
