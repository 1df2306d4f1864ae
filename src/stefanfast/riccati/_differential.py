"""The differential Riccati equations of optimal feedback and of the Kalman filter."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from stefanfast._linalg import single_threaded
from stefanfast._linalg.checks import ascending_times
from stefanfast.riccati._driver import sweep
from stefanfast.riccati._projection.solver import PROJECTION
from stefanfast.riccati._settings import AUTO, Settings, checked_settings
from stefanfast.riccati._solution import RiccatiSolution, out_of_reach
from stefanfast.riccati._system.coefficients import Coefficients, DualCoefficients
from stefanfast.riccati._system.model import as_system
from stefanfast.riccati._system.problem import Problem
from stefanfast.riccati._system.weights import Names

_FILTER_NAMES = Names(
    "measurement_noise", "process_noise", "initial", "the rows of C", "the noise's inputs"
)


def solve_dre(
    system: Any,
    times: ArrayLike,
    *,
    weight: Any = 1.0,
    output_weight: Any = 1.0,
    terminal: Any = None,
    order: int | Literal["auto"] = 1,
    tolerance: float = 1e-4,
    method: str = PROJECTION,
    factors: bool = False,
    progress: Callable[[float], object] | None = None,
    cross_weight: Any = None,
    parameters: Callable[[float], Sequence[ArrayLike]] | None = None,
) -> RiccatiSolution:
    """Solve a differential Riccati equation for the optimal feedback of a linear system.

    The feedback u = -K(t) x minimises ∫ yᵀQy + uᵀRu + 2 yᵀNu dt + xᵀEᵀ X(end) E x, where::

        -Eᵀ X' E = CᵀQC + (E' + A)ᵀ X E + Eᵀ X (E' + A) - Kᵀ W K,
        K = W⁻¹ (Bᵀ X E + (QD + N)ᵀ C),      W = R + DᵀQD + DᵀN + NᵀD.

    An algebraic part is eliminated, so X and K refer to the differential states. X is held as
    L D Lᵀ, so a large system needs few inputs and outputs.

    Parameters
    ----------
    system
        A `LinearSystem`, a python-control ``StateSpace``, or a pyMOR ``LTIModel``,
        ``PHLTIModel`` or ``SecondOrderModel``.
    times
        At least two ascending times, evenly spaced or not, at which gains are wanted. At a fixed
        order they are also the steps.
    weight
        R: a number, a vector for a diagonal, or a matrix. W must be positive definite.
    output_weight
        Q, in the same forms. It may be semidefinite.
    terminal
        X(end), as the tuple (L, D) for L D Lᵀ or as the array L for L Lᵀ. Zero by default.
    order
        ``"auto"`` chooses steps and orders so that the tolerance covers the whole error. A number
        from 1 to 4 is the order of the backward differentiation formula.
    tolerance
        The gain error aimed at: the largest Frobenius norm of the error over time, divided by
        the largest norm of the gain. At a fixed order it leaves out the error of the time steps.
    method
        ``"projection"`` carries a basis from step to step. ``"newton-adi"`` corrects the last
        step's solution by sparse solves, and is slower.
    factors
        Whether to keep L and D at each time.
    progress
        Called after each step with the fraction that is done.
    cross_weight
        N, shaped (outputs, inputs). Shaped (states, inputs) instead, it gives the term 2 xᵀNu.
    parameters
        A function of time that returns a list of numbers or arrays, on which all coefficients
        depend smoothly. While each is smooth in time beside its own largest entry, a fixed order
        evaluates the system at few times and interpolates it at the others.

    Returns
    -------
    RiccatiSolution
        The gains, estimates of their error, statistics and, on request, the factors.

    Raises
    ------
    InputError
        If a matrix or a setting is wrong. The message names it.
    ComputationError
        If a step does not converge. The message gives its time and residual.

    Warns
    -----
    RuntimeWarning
        If the tolerance is out of reach, or the order had to be lowered.

    Notes
    -----
    The steps are the BDF methods of :cite:t:`BenM04`, in the low-rank form of :cite:t:`LanMS15`.

    Examples
    --------
    >>> import numpy as np
    >>> from stefanfast.riccati import LinearSystem, solve_dre
    >>> solution = solve_dre(LinearSystem(A=0, B=1, C=1), np.linspace(0, 1, 101), order=3)
    >>> print(solution.gain_at(0.0).round(4), np.tanh(1).round(4))
    [[0.7616]] 0.7616
    """
    settings = checked_settings(order, tolerance, method, factors, parameters)
    grid = ascending_times("times", times)
    with single_threaded():
        given = Coefficients(as_system(system), float(grid[-1]))
        problem = Problem(given, grid, (weight, output_weight, cross_weight), terminal, Names())
        return _solve(problem, settings, progress)


def solve_filter(
    system: Any,
    times: ArrayLike,
    *,
    noise_input: Any = None,
    process_noise: Any = 1.0,
    measurement_noise: Any = 1.0,
    initial: Any = None,
    order: int | Literal["auto"] = 1,
    tolerance: float = 1e-4,
    method: str = PROJECTION,
    factors: bool = False,
    progress: Callable[[float], object] | None = None,
) -> RiccatiSolution:
    """Solve the dual Riccati equation, forwards in time, for the gains of the Kalman filter.

    For E x' = A x + B u + G w and y = C x + D u + v, with independent white noises w and v of the
    intensities W and V, the best estimate z obeys E z' = A z + B u + K (y - C z - D u). The
    covariance P of its error solves::

        E P' Eᵀ = G W Gᵀ + A P Eᵀ + E P Aᵀ - K V Kᵀ,      K = E P Cᵀ V⁻¹.

    This is the equation of `solve_dre` for the transposed system, and is solved in the same way.

    Parameters
    ----------
    system, times
        As for `solve_dre`. D and E' play no part.
    noise_input
        G, shaped (n, noises), or a function of time. B by default.
    process_noise
        W: a number, a vector for a diagonal, or a positive semidefinite matrix.
    measurement_noise
        V, in the same forms. It must be positive definite.
    initial
        P(start), as the tuple (L, D) for L D Lᵀ or as the array L for L Lᵀ. Zero by default.
    order, tolerance, method, factors, progress
        As for `solve_dre`.

    Returns
    -------
    RiccatiSolution
        Its gains are shaped (times, differential states, outputs), its factors are those of P, and
        it has statistics for each time but the first.

    Examples
    --------
    >>> from stefanfast.riccati import LinearSystem, solve_filter
    >>> solve_filter(LinearSystem(A=0, B=1, C=1), [0, 1], order="auto").gains[-1].round(3)
    array([[0.762]])
    """
    settings = checked_settings(order, tolerance, method, factors)
    grid = ascending_times("times", times)
    linear = as_system(system)
    with single_threaded():
        if noise_input is None:
            given = Coefficients(linear, float(grid[0]))
        else:
            given = Coefficients(replace(linear, B=noise_input), float(grid[0]), "noise_input")
        weights = measurement_noise, process_noise, None
        problem = Problem(DualCoefficients(given), -grid[::-1], weights, initial, _FILTER_NAMES)
        dual = _solve(problem, settings, progress)
    gains = np.ascontiguousarray(dual.gains[::-1].mT)
    reversed_factors = dual.factors and dual.factors[::-1]
    return replace(dual, t=grid, gains=gains, stats=dual.stats[::-1], factors=reversed_factors)


def _solve(
    problem: Problem, settings: Settings, progress: Callable[[float], object] | None
) -> RiccatiSolution:
    done = 0.0

    def advance(fraction: float) -> None:
        """A sweep that is repeated does not turn the progress back."""
        nonlocal done
        done = max(done, fraction)
        if progress:
            progress(done)

    # A diverging iteration may overflow before it is caught.
    with np.errstate(over="ignore", invalid="ignore"):
        swept = sweep(problem, settings, advance)
    if done < 1:
        advance(1.0)
    record = swept.record
    messages = []
    if swept.order != settings.order:
        messages.append(
            f"BDF{settings.order} is unstable on this system at these steps, as it is on lightly "
            f"damped modes, so order {swept.order} was taken. Shorten the steps, or take the "
            f"order {AUTO!r}."
        )
    if not swept.covered_error <= settings.tolerance:
        messages.append(out_of_reach(settings.tolerance, swept.covered_error))
    for message in messages:
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return RiccatiSolution(
        problem.times,
        record.gains,
        tuple(reversed(record.stats)),
        None if record.factors is None else tuple(reversed(record.factors)),
        time_error=record.time_error,
        error=record.time_error + swept.algebra_error,
        order=swept.order,
        steps=record.steps,
        warnings=tuple(messages),
    )
