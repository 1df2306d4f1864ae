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

import numpy as np

from stefanfast._arrays import Floats
from stefanfast.riccati._adi.shifts import Shifted, ShiftedSolver
from stefanfast.riccati._lowrank import dominant
from stefanfast.riccati._options import ESTIMATOR
from stefanfast.riccati._projection.galerkin import Candidate
from stefanfast.riccati._system.measure import GainMeasure
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.equation import StepFailure, random_probes
from stefanfast.riccati._time.sweep import Scale

# The probes of each shift: for X, for the gain, and the inputs.
FOR_X = slice(ESTIMATOR.probes)
FOR_GAIN = slice(ESTIMATOR.probes, ESTIMATOR.probes + ESTIMATOR.gain_probes)
_INPUTS = slice(FOR_GAIN.stop, None)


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
        For each shift, its closed-loop probes times G and times C⊥.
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
        Random vectors Ω, and then for each shift (A - p E)⁻¹ times Ω, times E and other random
        vectors in the user's units, and times the inputs.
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
        """Return an estimator with no shifts, which is all that a complete basis needs."""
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
        span = max(system.stiffness / (ESTIMATOR.below_fastest * measure.slowest), 1.0)
        count = min(round(np.log(span) / np.log(ESTIMATOR.shift_ratio)) + 1, ESTIMATOR.most_shifts)
        shifts = measure.slowest * np.geomspace(1, span, count)
        factors = [solver.factor(system, 0, p) for p in shifts]
        noise = random_probes(random, system.size, ESTIMATOR.probes)
        states = measure.units[:, None] * random_probes(random, system.size, ESTIMATOR.gain_probes)
        sides = np.hstack([noise, system.E @ states, measure.inputs])
        probes = [solver.solve(shifted, sides, transpose=False) for shifted in factors]
        slow = [P[:, _INPUTS] for P in probes[: count // 2 + 1]]
        responses = dominant(
            np.hstack([Z / (np.linalg.norm(Z) or 1) for Z in slow]), ESTIMATOR.response_accuracy
        )
        profile = _profile(system, measure)
        return cls(measure, factors, np.hstack([noise, *probes]), responses, profile)

    @property
    def shifts(self) -> Floats:
        """The shifts, ascending."""
        return np.array([shifted.shift.real for shifted in self.factors])

    def suits(self, system: Snapshot) -> bool:
        """Return whether a system is still close to the one that was factored."""
        if self.profile is None:
            return False
        ratios = _profile(system, self.measure) / self.profile
        return bool(ratios.max() < ESTIMATOR.drift and ratios.min() > 1 / ESTIMATOR.drift)

    def first_shift(self, candidate: Candidate) -> int:
        """Return the first shift that counts.

        Errors in lightly damped modes last equally long at any frequency, so shifts below those
        frequencies would only overrate the slow ones.
        """
        values = np.linalg.eigvals(candidate.F)
        swinging = values.imag > ESTIMATOR.oscillating * np.abs(values.real)
        return int((self.shifts[1:] <= values.imag[swinging].max(initial=0)).sum())

    def estimate(
        self, candidate: Candidate, system: Snapshot, first: int, scale: Scale
    ) -> ErrorEstimate:
        """Judge a candidate whose subspace was projected with these probes."""
        norm = np.linalg.norm
        G, C = candidate.probed_G, candidate.probed_C
        plain = float(np.sqrt(2) * norm(G[FOR_X]) + norm(C[FOR_X]) ** 2)
        if not np.isfinite(plain):
            raise StepFailure("the solution overflows")
        gain, X = norm(system.user_gain(candidate.K)), norm(candidate.S)
        scale = Scale(max(scale.gain, float(gain)), max(scale.X, float(X)))
        if not self.factors:
            return ErrorEstimate(candidate, scale, plain, 0.0, 0.0, G[:0], C[:0])
        G, W, C = self._close_loop(candidate, system)
        p = self.shifts[first:]
        roots = np.sqrt(np.outer(p, p))
        weights = roots * np.linalg.inv(roots / np.add.outer(p, p))
        left, right = (np.concatenate(side, axis=2)[first:] for side in ((G, W, C), (W, G, C)))
        samples = (left @ np.tensordot(weights, right, 1).mT).sum(axis=0)
        of_X = norm(samples[FOR_X, FOR_X]) / (scale.X or np.inf)
        of_gain = norm(samples[FOR_GAIN, _INPUTS]) / (scale.gain or np.inf)
        return ErrorEstimate(candidate, scale, plain, float(of_X), float(of_gain), G, C)

    def _close_loop(self, candidate: Candidate, system: Snapshot) -> list[Floats]:
        """Return Pᵀ G, Pᵀ W and Pᵀ C⊥ for each shift, with P the probes of A - B K."""
        probed = [
            np.stack(np.split(P[FOR_X.stop :], len(self.factors)))
            for P in (candidate.probed_G, candidate.probed_W, candidate.probed_C)
        ]
        mixture = self.measure.coordinates(system.B).T
        fed_back = probed[1] @ (candidate.S @ candidate.b)
        loop = np.eye(len(mixture)) - mixture @ fed_back[:, _INPUTS]
        correction = fed_back @ np.linalg.pinv(loop) @ mixture
        return [P + correction @ P[:, _INPUTS] for P in probed]


def _profile(system: Snapshot, measure: GainMeasure) -> Floats:
    of_E, of_A = system.row_sizes
    return np.r_[of_E, of_A + measure.slowest * of_E]
