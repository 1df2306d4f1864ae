"""Small least-squares problems with bounds and linear inequalities."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import lsq_linear, nnls

from stefanfast._arrays import Floats


class Band(NamedTuple):
    """low ≤ rows x ≤ high. A limit may be infinite."""

    rows: Floats
    low: Floats
    high: Floats


def constrained_least_squares(
    R: Floats, b: Floats, low: Floats, high: Floats, band: Band
) -> Floats:
    """Minimise |R x - b| for a regular upper triangular R, with low ≤ x ≤ high and in the band.

    x = 0 must be feasible. With y = R x - b, this is the shortest y in a polyhedron, whose dual
    is a non-negative least-squares problem.
    """
    bounds = low, np.maximum(high, np.nextafter(low, np.inf))
    x = lsq_linear(R, b, bounds, method="bvls", tol=1e-14).x
    if ((band.low <= band.rows @ x) & (band.rows @ x <= band.high)).all():
        return x
    both = np.vstack([np.eye(len(x)), band.rows])
    least = np.concatenate([low, band.low, -high, -band.high])
    rows = np.vstack([both, -both])[np.isfinite(least)]
    # The constraints are G y ≥ h, in a unit of y in which the feasible y = -b has length 1.
    G, unit = solve_triangular(R, rows.T, trans="T").T, np.linalg.norm(b)
    h = (least[np.isfinite(least)] - G @ b) / unit
    dual = np.vstack([G.T, h]) / np.linalg.norm(G, axis=1)
    target = np.eye(len(dual))[-1]
    residual = dual @ nnls(dual, target, maxiter=50 * len(h))[0] - target
    return solve_triangular(R, b - unit * residual[:-1] / residual[-1])
