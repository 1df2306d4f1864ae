"""Balanced truncation of a slowly varying system, with Gramians averaged over time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_continuous_lyapunov
from scipy.linalg.lapack import dpstrf
from scipy.sparse import csr_array

from stefanfast._arrays import Floats
from stefanfast._linalg import Factorisation
from stefanfast._linear.stability import GrowingModes, modes_growing_at

_SHIFT_RATIO = 2.5  # one cycle of such shifts leaves about 0.2% of a Gramian out
_NEGLIGIBLE = 1e-6  # of a factor's largest singular value
_MOST_EXTRA = 30  # states beyond those that the bound asks for, in search of a stable model
_AT_REST = 1e-8  # systems that differ by less, relatively, have the same growing modes


@dataclass(frozen=True, eq=False)
class FrozenSystem:
    """M x' = A x + B u and y = C x at one time. M and A have one pattern.

    If modes may grow, `ripples` holds the slowest and the fastest rate at which they may.
    """

    M: csr_array
    A: csr_array
    B: Floats
    C: Floats
    ripples: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Reduction:
    """x ≈ V x_r, with the equations tested by W. The bound is twice the dropped Hankel values."""

    V: Floats
    W: Floats
    error_bound: float
    unstable: bool = False


def balanced_truncation(
    systems: Sequence[FrozenSystem],
    rates: tuple[float, float],
    tolerance: float,
    progress: Callable[[float], None],
) -> Reduction:
    """One projection for all the systems, of the least order whose bound is within the tolerance.

    The systems share one pattern.

    The bound is that of a constant system with these Gramians: on the error of y, for inputs of
    size 1. Only `rates`, from the slowest to the fastest of interest, are resolved. The slowest
    is also added to each mode's decay, so that a front that is free to drift has a Gramian.

    The search for growing modes costs more than the reduction. But the iteration for the Gramians
    magnifies such a mode, so it is made only if the reduced model grows, and first at that time.
    """
    reduction, growths = _truncated(systems, [None] * len(systems), rates, tolerance, progress)
    worst = int(np.argmax(growths))
    if growths[worst] > rates[0] and any(_growing_modes([systems[worst]])):
        growing = _growing_modes(systems)
        reduction, _ = _truncated(systems, growing, rates, tolerance, lambda done: progress(1.0))
    return reduction


def _growing_modes(systems: Sequence[FrozenSystem]) -> list[GrowingModes | None]:
    found: list[GrowingModes | None] = []
    searched = systems[0].A.data
    for system in systems:
        change = np.linalg.norm(system.A.data - searched)
        if found and change < _AT_REST * np.linalg.norm(searched):
            found.append(found[-1])
            continue
        searched = system.A.data
        found.append(system.ripples and modes_growing_at(system.M, system.A, *system.ripples))
    return found


def _truncated(
    systems: Sequence[FrozenSystem],
    growing: Sequence[GrowingModes | None],
    rates: tuple[float, float],
    tolerance: float,
    progress: Callable[[float], None],
) -> tuple[Reduction, list[float]]:
    """The reduction, and for each system the rate at which it grows when reduced."""
    reachable = observable = np.empty((systems[0].M.shape[0], 0))
    factors = None
    for done, (system, modes) in enumerate(zip(systems, growing, strict=True), 1):
        controls, observations, factors = _gramian_factors(system, modes, *rates, factors)
        reachable = compressed(np.hstack([reachable, controls]))
        observable = compressed(np.hstack([observable, observations]))
        progress(done / len(systems))
    mean_mass = sum((system.M for system in systems[1:]), systems[0].M) / len(systems)
    left, hankel, right = np.linalg.svd(observable.T @ (mean_mass @ reachable), full_matrices=False)
    bounds = 2 * np.append(np.cumsum(hankel[::-1])[::-1], 0.0) / len(systems)
    usable = int((hankel > _NEGLIGIBLE**2 * hankel[0]).sum())
    least = min(max(int((bounds > tolerance).sum()), 1), usable)
    most = min(least + _MOST_EXTRA, usable)
    V = reachable @ right[:most].T / np.sqrt(hankel[:most])
    W = observable @ left[:, :most] / np.sqrt(hankel[:most])

    # Truncation keeps a constant system stable. Here it can give one time a mode that grows.
    pencils = [(W.T @ (system.M @ V), W.T @ (system.A @ V)) for system in systems]
    growths = []
    for order in range(least, most + 1):
        growths.append(max(_growth(M[:order, :order], A[:order, :order]) for M, A in pencils))
        if growths[-1] <= rates[0]:
            break
    # If all grow, the plant does, and the first that has no faster mode of its own will do.
    order = least + int(np.argmax(np.array(growths) <= max(rates[0], 1.1 * min(growths))))
    reduction = Reduction(V[:, :order], W[:, :order], float(bounds[order]), any(growing))
    return reduction, [_growth(M[:order, :order], A[:order, :order]) for M, A in pencils]


def compressed(factor: Floats) -> Floats:
    """A factor with fewer columns and nearly the same product with its transpose.

    A pivoted Cholesky factor of the Gram matrix spans the rows, and is far cheaper than its modes.
    """
    gram = factor.T @ factor
    upper, pivots, rank, _ = dpstrf(gram, tol=_NEGLIGIBLE**2 * gram.diagonal().max())
    rows = np.triu(upper[:rank])[:, np.argsort(pivots)]
    return factor @ np.linalg.qr(rows.T).Q


def _gramian_factors(
    system: FrozenSystem,
    growing: GrowingModes | None,
    slowest: float,
    fastest: float,
    factors: Factorisation | None,
) -> tuple[Floats, Floats, Factorisation | None]:
    """Low-rank ADI for the two Lyapunov equations, which share each shift's factorisation.

    The `factors` of an earlier system are taken over and handed on, to keep their analysis.
    Modes that grow have no Gramians. They get those of their mirror images, which are also those
    of the loop that holds them with the least input.
    """
    M = system.M
    V = W = np.empty((M.shape[0], 0))
    if growing is not None:
        V = growing.V
        W = growing.W
    count = int(np.log(fastest / slowest) / np.log(_SHIFT_RATIO)) + 2
    residual = system.B
    dual_residual = system.C.T
    columns = []
    dual_columns = []
    if V.size:
        growth = W.T @ (system.A @ V) + slowest * np.eye(V.shape[1])
        columns.append(V @ _mirrored_factor(growth, W.T @ residual))
        dual_columns.append(W @ _mirrored_factor(growth.T, V.T @ dual_residual))
    for shift in np.geomspace(slowest, fastest, count):
        if V.size:
            # At each shift, since the iteration magnifies what rounding leaves of those modes.
            residual = residual - M @ (V @ (W.T @ residual))
            dual_residual = dual_residual - M.T @ (W @ (V.T @ dual_residual))
        values = (shift + slowest) * M.data - system.A.data
        if factors is None:
            factors = Factorisation(csr_array((values, M.indices, M.indptr), shape=M.shape))
        else:
            factors.refactor(values)
        weight = np.sqrt(2 * shift)
        columns.append(weight * factors.solve(residual))
        dual_columns.append(weight * factors.solve(dual_residual, transpose=True))
        residual = residual - weight * (M @ columns[-1])
        dual_residual = dual_residual - weight * (M.T @ dual_columns[-1])
    return np.hstack(columns), np.hstack(dual_columns), factors


def _mirrored_factor(growth: Floats, B: Floats) -> Floats:
    """A factor of the Gramian of x' = -growth x + B u."""
    squares, vectors = np.linalg.eigh(solve_continuous_lyapunov(growth, B @ B.T))
    return vectors * np.sqrt(squares.clip(0))


def _growth(M: Floats, A: Floats) -> float:
    return float(np.linalg.eigvals(np.linalg.solve(M, A)).real.max())
