"""Independent answers by dense algebra, and the measure of gain errors."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

from stefanfast._linalg import single_threaded


def gain_error(gains, expected):
    difference = np.linalg.norm(gains - expected, axis=(1, 2)).max()
    return difference / np.linalg.norm(expected, axis=(1, 2)).max()


def at(coefficient, t):
    value = coefficient(t) if callable(coefficient) else coefficient
    return value.toarray() if sparse.issparse(value) else np.atleast_2d(value).astype(float)


def differential_part(system, t):
    """Return E, A + E', B and C with the algebraic part eliminated."""
    A, B, C = (at(matrix, t) for matrix in (system.A, system.B, system.C))
    E = np.eye(len(A)) if system.E is None else at(system.E, t)
    if system.dE is not None:
        A = A + at(system.dE, t)
    n = np.count_nonzero(E.any(axis=1))
    by_state, by_input = np.hsplit(np.linalg.solve(A[n:, n:], np.c_[A[n:, :n], B[n:]]), [n])
    A12, C2 = A[:n, n:], C[:, n:]
    return E[:n, :n], A[:n, :n] - A12 @ by_state, B[:n] - A12 @ by_input, C[:, :n] - C2 @ by_state


def solve_algebraic(F, B, Q, X):
    """Newton's method, from X if that stabilises and otherwise from SciPy's solution."""
    if np.linalg.eigvals(F - B @ (B.T @ X)).real.max() >= 0:
        X = solve_continuous_are(F, B, (Q + Q.T) / 2, np.eye(B.shape[1]))
    for _ in range(100):
        K = B.T @ X
        step = solve_continuous_lyapunov((F - B @ K).T, K.T @ K - Q - F.T @ X - X @ F)
        X = X + (step + step.T) / 2
        if np.linalg.norm(B.T @ step) <= 1e-7 * np.linalg.norm(K):
            return X
    raise AssertionError("the dense reference did not converge")


def implicit_euler(system, times, weight=1.0, output_weight=1.0, terminal=None):
    """Return the gains and the solutions X of BDF1."""
    E, _, B, C = differential_part(system, times[-1])
    R = weight * np.eye(B.shape[1]) if np.ndim(weight) == 0 else np.asarray(weight)
    Q = output_weight * np.eye(len(C)) if np.ndim(output_weight) == 0 else output_weight
    X = np.zeros_like(E) if terminal is None else terminal
    gains, solutions = [np.linalg.solve(R, B.T @ X @ E)], [X]
    for t, step in zip(times[-2::-1], np.diff(times)[::-1], strict=True):
        E, A, B, C = differential_part(system, t)
        inverse = np.linalg.inv(E)
        F, c = step * A @ inverse - np.eye(len(E)) / 2, C @ inverse
        b = B @ np.linalg.inv(np.linalg.cholesky(R / step)).T
        X = solve_algebraic(F, b, X + step * c.T @ Q @ c, X)
        gains.append(np.linalg.solve(R, B.T @ X @ E))
        solutions.append(X)
    return np.array(gains[::-1]), np.array(solutions[::-1])


def as_matrix(weight, size):
    return weight * np.eye(size) if np.ndim(weight) == 0 else np.asarray(weight, float)


@single_threaded()
def integrate(system, times, weight=1.0, output_weight=1.0, terminal=None, cross_weight=None):
    """Return the gains and the solutions X with no time error, by an explicit method."""

    varies = any(map(callable, vars(system).values()))

    @lru_cache(maxsize=1)
    def coefficients(t):
        E, A, B, C = differential_part(system, t)
        D = np.zeros((len(C), B.shape[1])) if system.D is None else at(system.D, t)
        Q, N = as_matrix(output_weight, len(C)), 0 * D if cross_weight is None else cross_weight
        R = as_matrix(weight, B.shape[1]) + D.T @ Q @ D + D.T @ N + N.T @ D
        return E, np.linalg.inv(E), A, B, C.T @ Q @ C, (Q @ D + N).T @ C, R

    def gain_and_slope(t, X):
        E, inverse, A, B, cost, cross, R = coefficients(t if varies else 0.0)
        K, half = np.linalg.solve(R, B.T @ X @ E + cross), A.T @ X @ E
        return K, -inverse.T @ (cost + half + half.T - K.T @ R @ K) @ inverse

    shape = differential_part(system, times[-1])[0].shape
    found = solve_ivp(
        lambda t, X: gain_and_slope(t, X.reshape(shape))[1].ravel(),
        (times[-1], times[0]),
        (np.zeros(shape) if terminal is None else terminal).ravel(),
        "DOP853",
        times[::-1],
        rtol=1e-10,
        atol=1e-16,
    )
    solutions = found.y.T.reshape(-1, *shape)[::-1]
    gains = [gain_and_slope(t, X)[0] for t, X in zip(times, solutions, strict=True)]
    return np.array(gains), solutions
