"""New directions for a basis: what ADI steps on the residual would add to it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stefanfast._arrays import Floats
from stefanfast.riccati._galerkin import Trial
from stefanfast.riccati._gauge import Reading, Request
from stefanfast.riccati._shifts import Shifted, ShiftedSolver, choose_shifts
from stefanfast.riccati._snapshot import Snapshot
from stefanfast.riccati._subspace import Subspace


def extra_poles(system: Snapshot, reading: Reading, solver: ShiftedSolver) -> list[Shifted]:
    """Aim at the modes that the residual excites most, for when the ladder does not reach them."""
    trial, shift = reading.trial, reading.trial.step.shift
    shifted_loop = trial.closed_loop - shift * np.eye(len(trial.S))
    shifts = choose_shifts(shifted_loop, reading.sketch.T, shift)
    return list(dict.fromkeys(solver.near(system, shift, p) for p in shifts))


def directions(
    space: Subspace,
    trial: Trial,
    plan: list[Request],
    solver: ShiftedSolver,
    random: np.random.Generator,
) -> Floats:
    """Return random samples of each pole's share of the errors of X and of the gain.

    They are drawn apart from the gauge's probes, which a basis made to suit them would flatter.
    """
    states, outputs = zip(*(_mixtures(trial, request, random) for request in plan), strict=True)
    samples = trial.sample(space, np.hstack(states), np.hstack(outputs))
    ends = np.cumsum([g.shape[1] for g in states])
    parts = []
    for request, sample in zip(plan, np.hsplit(samples, ends[:-1]), strict=True):
        if request.shifted.pole.imag:
            solution = solver.solve(request.shifted, sample)
            parts += [solution.real, solution.imag]
        else:
            parts.append(solver.solve(request.shifted, sample.real))
    return np.hstack(parts)


def _mixtures(
    trial: Trial, request: Request, random: np.random.Generator
) -> tuple[NDArray[Any], Floats]:
    """Return g and h for the samples G g + C⊥ h."""
    of_X = random.standard_normal((len(trial.S), request.for_X))
    of_gain = trial.inputs @ random.standard_normal((trial.inputs.shape[1], request.for_gain))
    h = request.output * random.standard_normal((len(trial.c), request.for_X))
    g = trial.resolve(request.shifted.pole, np.hstack([of_X, of_gain]))
    return g, np.pad(h, ((0, 0), (0, request.for_gain)))
