"""Weighs a residual by the errors that it causes.

The part of the residual that joins two modes with the decay rates a and b causes an error
1 / (a + b) times its size. In a stiff system the plain norm is therefore mostly harmless
roughness, and reducing it takes a far wider basis than the error needs.

Up to a small factor, 1 / (a + b) = Σ p / ((a + p) (b + p)) over a geometric ladder of poles p.
So the error of X is about Σ p (A - p E)⁻ᵀ G (closed loop - p I)⁻¹, with G as in `_galerkin`, plus
its transpose. The error of the gain is that sum times Vᵀ B, since the transpose drops out if the
basis holds the responses (A - p E)⁻¹ B. Random vectors, solved for once with each pole, read both
sums in every step with no further solve.
"""

from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast.riccati._equation import StepFailure, random_probes
from stefanfast.riccati._galerkin import Trial
from stefanfast.riccati._lowrank import dominant
from stefanfast.riccati._shifts import Shifted, ShiftedSolver
from stefanfast.riccati._snapshot import Snapshot

_PROBES = 3
_RATIO = 15.0  # between neighbouring poles
_MOST_POLES = 8
_DRIFT = 2.0  # the factor by which a row of A or E may change before the ladder is built anew
_OSCILLATING = 3.0  # a mode's frequency over its rate of decay
_RESPONSES = 0.03  # the accuracy to which the basis holds the responses to the inputs


@dataclass(frozen=True, eq=False)
class Goal:
    """What the gain depends on, over the whole sweep.

    Attributes
    ----------
    inputs
        Columns that span B at all times, each about as long as B is in its direction.
    units
        The factors that take the columns of a gain to the user's units.
    slowest
        The lowest pole. Slower modes barely move before the end.
    """

    inputs: Floats
    units: Floats
    slowest: float

    def size(self, K: Floats) -> float:
        """Return the norm of a gain with the states in the user's units."""
        return float(np.linalg.norm(K * self.units))


@dataclass(frozen=True, eq=False)
class Reading:
    """What the gauge makes of a trial.

    Attributes
    ----------
    plain, sketch
        The plain norm of the residual, and Ωᵀ G for a few random vectors Ω.
    of_X, of_gain
        For each pole, a sketch of its share of the relative errors.
    outputs
        For each pole, the norm of (A - p E)⁻ᵀ C⊥.
    """

    trial: Trial
    plain: float
    sketch: Floats
    of_X: Floats
    of_gain: Floats
    outputs: Floats

    @property
    def relative(self) -> float:
        """The plain norm as a fraction of that of the equation's constant term."""
        return self.plain / (self.trial.constant or 1.0)

    def error(self, first: int) -> float:
        """Return the relative error, by the poles from `first` on."""
        return float(np.linalg.norm(self.of_X[first:]) + np.linalg.norm(self.of_gain[first:]))


@dataclass(frozen=True, eq=False)
class Request:
    """How many new directions one pole should give, and the weight of C⊥ in those for X."""

    shifted: Shifted
    for_X: int
    for_gain: int
    output: float = 0.0


@dataclass(frozen=True, eq=False)
class Gauge:
    """The factors for a ladder of poles, and what was solved for with them.

    Attributes
    ----------
    probes
        Ω, and then for each pole (A - p E)⁻¹ times Ω and times other vectors in the user's units.
    responses
        The slow responses to the inputs, which the basis should hold.
    profile
        The sizes of the rows of the system that was factored.
    """

    goal: Goal
    ladder: list[Shifted]
    probes: Floats
    responses: Floats
    profile: Floats | None

    @classmethod
    def empty(cls, goal: Goal) -> "Gauge":
        """Return a gauge with no poles, which is all that a complete basis needs."""
        probes = random_probes(np.random.default_rng(0), len(goal.units), _PROBES)
        return cls(goal, [], probes, probes[:, :0], None)

    @classmethod
    def build(
        cls, system: Snapshot, goal: Goal, solver: ShiftedSolver, random: np.random.Generator
    ) -> "Gauge":
        """Factor a ladder that spans the system's rates."""
        span = max(system.stiffness / (5 * goal.slowest), 1.0)
        count = min(round(np.log(span) / np.log(_RATIO)) + 1, _MOST_POLES)
        ladder = [solver.factor(system, 0, goal.slowest * p) for p in np.geomspace(1, span, count)]
        noise, other = (random_probes(random, system.size, _PROBES) for _ in range(2))
        sides = np.hstack([noise, goal.units[:, None] * other])
        probes = [solver.solve(rung, sides, transpose=False) for rung in ladder]
        slow = [
            solver.solve(rung, goal.inputs, transpose=False) for rung in ladder[: count // 2 + 1]
        ]
        responses = dominant(np.hstack([Z / (np.linalg.norm(Z) or 1) for Z in slow]), _RESPONSES)
        return cls(goal, ladder, np.hstack([noise, *probes]), responses, _profile(system, goal))

    def suits(self, system: Snapshot) -> bool:
        """Return whether a system is still close to the one that was factored."""
        if self.profile is None:
            return False
        ratios = _profile(system, self.goal) / self.profile
        return bool(ratios.max() < _DRIFT and ratios.min() > 1 / _DRIFT)

    def first_pole(self, trial: Trial) -> int:
        """Return where the ladder must start: errors in modes that oscillate do not die out."""
        values = np.linalg.eigvals(trial.F)
        frequency = values.imag[values.imag > _OSCILLATING * np.abs(values.real)].max(initial=0)
        return sum(rung.pole.real <= frequency for rung in self.ladder[1:])

    def read(self, trial: Trial, largest_gain: float) -> Reading:
        """Measure the residual of a trial whose subspace was projected with these probes."""
        norm, poles = np.linalg.norm, np.array([rung.pole.real for rung in self.ladder])
        G, C = (np.stack(np.split(P, 2 * len(poles) + 1)) for P in (trial.probed_G, trial.probed_C))
        plain = float(np.sqrt(2) * norm(G[0]) + norm(C[0]) ** 2)
        if not np.isfinite(plain):
            raise StepFailure("the solution overflows")
        for i, pole in enumerate(poles):
            pair = G[2 * i + 1 : 2 * i + 3]
            filtered = trial.resolve(pole, np.concatenate(pair).T, transpose=True)
            pair[:] = pole * filtered.T.reshape(pair.shape)
        unseen = poles[:, None, None] * C[1::2] @ C[1::2].mT
        of_X = np.concatenate([G[1::2], unseen], axis=2) / (norm(trial.S) or 1.0)
        gain = max(largest_gain, self.goal.size(trial.K))
        of_gain = G[2::2] @ trial.inputs / (gain or np.inf)
        return Reading(trial, plain, G[0], of_X, of_gain, norm(C[1::2], axis=(1, 2)))

    def plan(
        self, reading: Reading, first: int, threshold: float, extra: list[Shifted]
    ) -> list[Request]:
        """Ask each pole for the directions in which its share of an error exceeds a threshold."""
        most = max(_PROBES + 1, len(reading.trial.S) // 12)
        for_X = _counts(reading.of_X, threshold, first, most)
        for_gain = _counts(reading.of_gain, threshold, first, self.goal.inputs.shape[1])
        return [
            *map(Request, self.ladder, for_X, for_gain, reading.outputs),
            *(Request(shifted, for_X.max(), for_gain.max()) for shifted in extra),
        ]


def _profile(system: Snapshot, goal: Goal) -> Floats:
    of_E, of_A = system.row_sizes
    return np.r_[of_E, of_A + goal.slowest * of_E]


def _counts(sketches: Floats, threshold: float, first: int, most: int) -> Indices:
    counts = (np.linalg.svd(sketches, compute_uv=False) > threshold).sum(axis=1)
    counts[counts == _PROBES] = most  # The probes cannot count beyond their own number.
    counts[:first] = counts[first]
    return counts
