"""Low-rank Newton-ADI for one equation, solved afresh from a gain."""

from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats, norm
from stefanfast.riccati._adi.lyapunov import ClosedLoop, solve_lyapunov
from stefanfast.riccati._adi.shifts import ShiftedSolver
from stefanfast.riccati._dense.riccati import step_length
from stefanfast.riccati._lowrank import LowRank, add
from stefanfast.riccati._options import ADI
from stefanfast.riccati._system.snapshot import Snapshot
from stefanfast.riccati._time.equation import (
    EPSILON,
    StepFailure,
    StepResult,
    gain,
    random_probes,
    rounding_level,
)

_MOST_RETREATS = 8  # halvings of a Newton step after which ADI diverges
_MOST_NEWTON_STEPS = 60
NEWTON_ADI = "newton-adi"
_TINY = float(np.finfo(float).tiny) ** 0.25


def most_columns(size: int) -> int:
    """Return the largest rank allowed: a large system must never meet a square dense matrix."""
    return max(1000, min(size // 2, 2000))


def newton_adi(
    system: Snapshot,
    damping: float,
    Y: LowRank,
    guess: LowRank,
    solver: ShiftedSolver,
    tolerance: float,
    share: float = 1.0,
) -> tuple[LowRank, StepResult]:
    """Solve one step's equation, from the gain of `guess` or, if that fails, from no gain.

    It aims at a `share` of the tolerance, and fails only if it misses the whole.
    """
    accuracy = max(ADI.safety_factor * share * tolerance, EPSILON / 10)
    history = LowRank(system.times_ET(Y.L), Y.d)
    Q = add([LowRank.square(system.C), history], accuracy)
    K = gain(system, guess)
    try:
        X, K = _iterate(ClosedLoop(system, damping, K, solver), Q, accuracy)
    except StepFailure:
        if not K.any():
            raise
        X, K = _iterate(ClosedLoop(system, damping, 0 * K, solver), Q, accuracy)
    residual = _residual(system, damping, X, Q, K)
    relative = residual / (Q.norm() or 1.0)
    feedback = norm(system.B) * norm(K)
    if not (
        relative <= tolerance
        or residual <= 1e3 * rounding_level(system, damping + feedback, X.norm())
    ):
        raise StepFailure("rounding errors spoil the Newton-ADI iteration", relative)
    return X, step_result(system, K, X.rank, relative)


def step_result(system: Snapshot, K: Floats, rank: int, relative: float) -> StepResult:
    """Return what a step gave, with the error that its relative residual suggests."""
    # The iteration is accurate in scaled units, where any state is as likely to hold the error.
    spread = norm(system.input_units @ K) * np.sqrt(np.mean(system.state_units**2))
    return StepResult(K, rank, relative, relative * float(spread), NEWTON_ADI)


def next_correction(loop: ClosedLoop, X: LowRank, Y: LowRank) -> float:
    """Return by how much a Newton step on the true residual would change the gain.

    In an ill-conditioned equation that is far more than the residual itself suggests.
    """
    system = loop.system
    K = loop.K
    by_E = system.times_ET(X.L)
    by_H = (system.times_AT(X.L) - loop.damping * by_E) * X.d
    # h eᵀ + e hᵀ is a difference of two squares, which cancel least if h and e are as long.
    scales = np.sqrt(np.linalg.norm(by_H, axis=0) / np.linalg.norm(by_E, axis=0)).clip(_TINY)
    h = by_H.T / scales[:, None]
    e = by_E.T * scales[:, None]
    terms = LowRank.square(h + e, 0.5), LowRank.square(h - e, -0.5), LowRank.square(K, -1.0)
    R = add([LowRank.square(system.C), LowRank(system.times_ET(Y.L), Y.d), *terms], 0.0)
    try:
        target = ADI.check_accuracy * R.norm()
        change = solve_lyapunov(loop, R, target, most_columns(system.size))[1]
    except StepFailure:
        return 0.0
    return system.gain_norm(change)


def _iterate(loop: ClosedLoop, Q: LowRank, accuracy: float) -> tuple[LowRank, Floats]:
    """Kleinman's iteration. A full step leaves the residual -δKᵀδK, where δK is the gain's change.

    Near the solution only that residual is solved for, which has as few columns as there are
    inputs. Further off, X is computed anew, lest the errors of a large iterate stay in it.

    Under very strong feedback, rounding can make a step destabilise the loop. It is then halved.
    """
    system = loop.system
    target = accuracy * Q.norm()
    columns = most_columns(system.size)
    X = LowRank.zero(system.size)
    change = loop.K
    near = False
    stable = None
    retreats = 0
    overshoot = np.inf
    for _ in range(_MOST_NEWTON_STEPS):
        try:
            if near:
                defect = add([LowRank.square(change, -1.0)], 0.0)
                small = min(target, accuracy * norm(loop.K) ** 2)
                correction, change = solve_lyapunov(loop, defect, small, columns)
                X = add([X, correction], EPSILON)
                K: Floats = loop.K + change
            else:
                X, K = solve_lyapunov(
                    loop, add([Q, LowRank.square(loop.K)], EPSILON), target, columns
                )
                change = K - loop.K
        except StepFailure as failure:
            if stable is None or failure.residual < ADI.diverged or retreats == _MOST_RETREATS:
                raise
            loop = replace(loop, K=(stable + loop.K) / 2)
            near = False
            retreats += 1
            continue
        stable = loop.K
        overshoot = norm(change) ** 2
        if overshoot <= min(target, accuracy * norm(K) ** 2):
            return X, K
        length = step_length(Q.norm() + norm(loop.K) ** 2, overshoot)
        near = length == 1 and overshoot <= Q.norm()
        loop = replace(loop, K=loop.K + length * change)
    raise StepFailure("Newton's iteration does not converge", overshoot / (Q.norm() or 1.0))


def _residual(system: Snapshot, damping: float, X: LowRank, Q: LowRank, K: Floats) -> float:
    """Estimate the norm of the true residual, which the iteration itself never computes."""
    probes = random_probes(np.random.default_rng(0), system.size, 8)
    by_E = system.times_ET(X.L)
    by_H = system.times_AT(X.L) - damping * by_E
    linear = (by_H * X.d) @ (by_E.T @ probes) + (by_E * X.d) @ (by_H.T @ probes)
    return norm(Q.times(probes) + linear - K.T @ (K @ probes))
