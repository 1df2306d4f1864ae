"""BDF1 around pyMOR's RADI, for systems with no algebraic part.

RADI is helped as far as it can be: the equation is scaled to a unit diagonal of E, the solution is
compressed after each step, and SuperLU takes the ordering with the least fill.
"""

import time

import numpy as np
from pymor.bindings.scipy import ScipySpSolveSolver
from pymor.core.logger import log_levels
from pymor.solvers.matrix_equations.equations import RiccatiEquation
from pymor.solvers.matrix_equations.radi import RADIRiccatiSolver
from scipy import sparse

from bench.peers import matrices_at
from stefanfast.riccati import LinearSystem


def solve(
    system: LinearSystem, times: np.ndarray, weight: float, tolerance: float
) -> tuple[np.ndarray, float]:
    """Return the gains and the CPU seconds taken, with RADI's relative residual at `tolerance`."""
    shifted = ScipySpSolveSolver(check_finite=False, permc_spec="MMD_AT_PLUS_A", use_umfpack=False)
    radi = RADIRiccatiSolver(radi_tol=tolerance, shifted_system_solver=shifted)
    last = matrices_at(system, times[-1])
    scale = sparse.diags_array(np.abs(last["E"].diagonal()) ** -0.5)
    Z, gains = np.zeros((len(last["B"]), 0)), [np.zeros_like(last["B"].T)]
    started = time.process_time()
    for t, step in zip(times[-2::-1], np.diff(times)[::-1], strict=True):
        now = matrices_at(system, t)
        E, B = scale @ now["E"] @ scale, scale @ now["B"]
        H = step * scale @ (now["A"] + now["dE"]) @ scale - E / 2
        C = _compressed(np.hstack([np.sqrt(step) * scale @ now["C"].T, E.T @ Z]), tolerance).T
        equation = RiccatiEquation.from_matrices(
            H.tocsc(), E.tocsc(), np.sqrt(step / weight) * B, C, trans=True
        )
        with log_levels({"pymor": "ERROR"}):
            Z = radi.solve(equation).to_numpy()
        gains.append((E.T @ (Z @ (Z.T @ B))).T / scale.diagonal() / weight)
    return np.array(gains[::-1]), time.process_time() - started


def _compressed(Z: np.ndarray, tolerance: float) -> np.ndarray:
    """Drop the part of Z Zᵀ that lies below what RADI resolves."""
    values, vectors = np.linalg.eigh(Z.T @ Z)
    return Z @ vectors[:, values > tolerance * values[-1]]
