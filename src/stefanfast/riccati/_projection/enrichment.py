"""New directions for a basis: what ADI steps on the residual would add to it."""

from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats, Indices, Numbers, norm
from stefanfast.riccati._adi.shifts import ShiftedSolver, choose_shifts
from stefanfast.riccati._options import ESTIMATOR
from stefanfast.riccati._projection.estimator import RANDOM, ErrorEstimate, ErrorEstimator
from stefanfast.riccati._projection.galerkin import Candidate
from stefanfast.riccati._subspace import Subspace
from stefanfast.riccati._system.shifted import Shifted
from stefanfast.riccati._system.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class Request:
    """How many new directions one shift should give, and the weight of C⊥ in those for X."""

    shifted: Shifted
    for_X: int
    for_gain: int
    output: float = 0.0


def extra_shifts(
    system: Snapshot, candidate: Candidate, solver: ShiftedSolver, most: int | None
) -> list[Shifted]:
    """Aim at the modes that the residual excites most, where real shifts do not reach them."""
    damping = candidate.step.damping
    shifted_loop = candidate.closed_loop - damping * np.eye(len(candidate.S))
    shifts = choose_shifts(shifted_loop, candidate.probed_G[RANDOM].T, damping)
    return list(dict.fromkeys(solver.near(system, damping, p) for p in shifts[:most]))


def requests(
    estimator: ErrorEstimator,
    estimate: ErrorEstimate,
    first: int,
    reductions: tuple[float, float],
    extra: list[Shifted],
) -> list[Request]:
    """Ask each shift for the directions that reduce the errors of X and of the gain so much.

    A shift's part of the error of X is about p (A - p E)⁻ᵀ G (closed loop - p I)⁻¹.
    """
    candidate = estimate.candidate
    shifts = estimator.shifts
    parts = np.stack(
        [
            p * candidate.resolve(p, G.T, transpose=True).T
            for p, G in zip(shifts, estimate.G, strict=True)
        ]
    )
    C = estimate.C
    of_X = np.concatenate([parts, shifts[:, None, None] * C @ C.mT], axis=2)
    of_gain = parts @ candidate.inputs
    most = max(ESTIMATOR.probes + 1, len(candidate.S) // ESTIMATOR.rank_per_direction)
    for_X = _counts(of_X, reductions[0], first, most)
    for_gain = _counts(of_gain, reductions[1], first, candidate.inputs.shape[1])
    return [
        *map(Request, estimator.factors, for_X, for_gain, np.linalg.norm(C, axis=(1, 2))),
        *(Request(shifted, for_X.max(), for_gain.max()) for shifted in extra),
    ]


def directions(
    space: Subspace,
    candidate: Candidate,
    plan: list[Request],
    solver: ShiftedSolver,
    random: np.random.Generator,
) -> Floats:
    """Return random samples of each shift's share of the errors of X and of the gain.

    They are drawn apart from the estimator's probes, which a basis made to suit them would flatter.
    """
    mixtures = (_mixtures(candidate, request, random) for request in plan)
    states, outputs = zip(*mixtures, strict=True)
    samples = candidate.sample(space, np.hstack(states), np.hstack(outputs))
    ends = np.cumsum([g.shape[1] for g in states])
    parts = []
    for request, sample in zip(plan, np.hsplit(samples, ends[:-1]), strict=True):
        if request.shifted.shift.imag:
            solution = solver.solve(request.shifted, sample)
            parts += [solution.real, solution.imag]
        else:
            parts.append(solver.solve(request.shifted, sample.real))
    return np.hstack(parts)


def _counts(sketches: Floats, reduction: float, first: int, most: int) -> Indices:
    values = np.linalg.svd(sketches, compute_uv=False)
    counts = (values > reduction * norm(values[first:])).sum(axis=1)
    counts[counts == sketches.shape[1]] = most  # The probes cannot count beyond their own number.
    counts[:first] = counts[first]
    return counts


def _mixtures(
    candidate: Candidate, request: Request, random: np.random.Generator
) -> tuple[Numbers, Floats]:
    """Return g and h for the samples G g + C⊥ h."""
    inputs = candidate.inputs
    of_X = random.standard_normal((len(inputs), request.for_X))
    of_gain = inputs @ random.standard_normal((inputs.shape[1], request.for_gain))
    h = request.output * random.standard_normal((len(candidate.c), request.for_X))
    g = np.hstack([of_X, of_gain])
    if g.size:
        g = candidate.resolve(request.shifted.shift, g)
    return g, np.pad(h, ((0, 0), (0, request.for_gain)))
