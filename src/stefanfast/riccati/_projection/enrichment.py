"""New directions for a basis: what ADI steps on the residual would add to it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stefanfast._arrays import Floats
from stefanfast.riccati._adi.shifts import Shifted, ShiftedSolver, choose_shifts
from stefanfast.riccati._projection.estimator import ErrorEstimate, Request
from stefanfast.riccati._projection.galerkin import Candidate
from stefanfast.riccati._projection.subspace import Subspace
from stefanfast.riccati._system.snapshot import Snapshot


def extra_shifts(system: Snapshot, estimate: ErrorEstimate, solver: ShiftedSolver) -> list[Shifted]:
    """Aim at the modes that the residual excites most, where real shifts do not reach them."""
    candidate, damping = estimate.candidate, estimate.candidate.step.damping
    shifted_loop = candidate.closed_loop - damping * np.eye(len(candidate.S))
    shifts = choose_shifts(shifted_loop, estimate.sketch.T, damping)
    return list(dict.fromkeys(solver.near(system, damping, p) for p in shifts))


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
    states, outputs = zip(*(_mixtures(candidate, request, random) for request in plan), strict=True)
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


def _mixtures(
    candidate: Candidate, request: Request, random: np.random.Generator
) -> tuple[NDArray[Any], Floats]:
    """Return g and h for the samples G g + C⊥ h."""
    of_X = random.standard_normal((len(candidate.S), request.for_X))
    of_gain = candidate.inputs @ random.standard_normal(
        (candidate.inputs.shape[1], request.for_gain)
    )
    h = request.output * random.standard_normal((len(candidate.c), request.for_X))
    g = candidate.resolve(request.shifted.shift, np.hstack([of_X, of_gain]))
    return g, np.pad(h, ((0, 0), (0, request.for_gain)))
