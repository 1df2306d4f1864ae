"""The backward sweep over time."""

from collections.abc import Callable
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stefanfast._arrays import Floats
from stefanfast._errors import ComputationError, InputError
from stefanfast._linalg import single_threaded
from stefanfast._linalg.checks import ascending_times
from stefanfast.riccati._adi.newton import NEWTON_ADI, NewtonAdi
from stefanfast.riccati._adi.shifts import ShiftedSolver
from stefanfast.riccati._options import BDF
from stefanfast.riccati._projection.solver import PROJECTION, Projection
from stefanfast.riccati._solution import RiccatiSolution, StepStatistics
from stefanfast.riccati._system.model import as_system
from stefanfast.riccati._system.problem import Problem
from stefanfast.riccati._time.bdf import Step, schedule
from stefanfast.riccati._time.equation import StepFailure, StepResult, StepSolver, gain


def solve_dre(
    system: Any,
    times: ArrayLike,
    *,
    weight: Any = 1.0,
    output_weight: Any = 1.0,
    terminal: Any = None,
    order: int = 1,
    tolerance: float = 1e-4,
    method: str = PROJECTION,
    factors: bool = False,
    progress: Callable[[float], object] | None = None,
) -> RiccatiSolution:
    """Solve a differential Riccati equation for the optimal feedback of a linear system.

    The feedback u = -K(t) x minimises ∫ yᵀQy + uᵀRu dt + xᵀEᵀ X(end) E x, where

        -Eᵀ X' E = CᵀQC + (E' + A)ᵀ X E + Eᵀ X (E' + A) - KᵀRK,      K = R⁻¹ Bᵀ X E.

    An algebraic part is eliminated, so X and K refer to the differential states. X is held as
    L D Lᵀ, so a large system needs few inputs and outputs.

    Parameters
    ----------
    system
        A `LinearSystem`, a python-control ``StateSpace`` or a pyMOR ``LTIModel``.
    times
        At least two ascending times, evenly spaced or not. They are the steps of the method.
    weight
        R: a positive number, a vector for a diagonal, or a positive definite matrix.
    output_weight
        Q, in the same forms. It may be semidefinite.
    terminal
        X(end), as the tuple (L, D) for L D Lᵀ or as the array L for L Lᵀ. Zero by default.
    order
        The order of the backward differentiation formula, from 1 to 4.
    tolerance
        The gain error aimed at: the largest Frobenius norm of the error over time, divided by
        the largest norm of the gain. It does not cover the error of the time steps.
    method
        ``"projection"`` carries a basis from step to step. ``"newton-adi"`` solves each step
        afresh, and is much slower.
    factors
        Whether to keep L and D at each time.
    progress
        Called after each step with the fraction that is done.

    Returns
    -------
    RiccatiSolution
        The gains, statistics for each step and, on request, the factors.

    Raises
    ------
    InputError
        If a matrix or a setting is wrong. The message names it.
    ComputationError
        If a step does not converge. The message gives its time and residual.

    Examples
    --------
    >>> import numpy as np
    >>> from stefanfast.riccati import LinearSystem, solve_dre
    >>> solution = solve_dre(LinearSystem(A=0, B=1, C=1), np.linspace(0, 1, 101), order=3)
    >>> print(solution.gain_at(0.0).round(4), np.tanh(1).round(4))
    [[0.7616]] 0.7616
    """
    _check_settings(order, tolerance, method)
    grid = ascending_times("times", times)
    with single_threaded():
        problem = Problem(as_system(system), grid, weight, output_weight)
        sweep = _Sweep(problem, grid, terminal, float(tolerance), method, factors)
        # Very short steps are cheap for a small system, which so keeps its order at any tolerance.
        enough = float(tolerance) if sweep.states > BDF.few_states else 0.0
        steps = schedule(grid, int(order), sweep.collapse, enough)
        for done, step in enumerate(steps, 1):
            sweep.take(step)
            if progress:
                progress(done / len(steps))
    return sweep.solution()


def _check_settings(order: Any, tolerance: Any, method: Any) -> None:
    if isinstance(order, bool) or not isinstance(order, Integral) or order not in range(1, 5):
        raise InputError(f"order: must be 1, 2, 3 or 4, not {order!r}")
    if not isinstance(tolerance, Real) or not 0 < float(tolerance) < 1:
        raise InputError(f"tolerance: must be a number between 0 and 1, not {tolerance!r}")
    if method not in (PROJECTION, NEWTON_ADI):
        raise InputError(f"method: must be {PROJECTION!r} or {NEWTON_ADI!r}, not {method!r}")


class _Sweep:
    """Takes the steps, and records those that land on the user's times."""

    def __init__(
        self,
        problem: Problem,
        times: Floats,
        terminal: Any,
        tolerance: float,
        method: str,
        factors: bool,
    ) -> None:
        self._problem, self._times = problem, times
        end, X = float(times[-1]), problem.terminal_cost(terminal)
        last = problem.at(end)
        self.states = last.size
        self.collapse = float(np.linalg.norm(last.B.T @ X.times(last.B)))
        last_gain = problem.user_gain(gain(last, X))
        self._gains = np.empty((len(times), *last_gain.shape))
        self._gains[-1] = last_gain
        self._factors = [problem.user_factors(X)] if factors else None
        self._stats: list[StepStatistics] = []
        self._solver = solver = ShiftedSolver()
        self._step_solver: StepSolver = (
            Projection(end, X, solver, tolerance, problem.measure())
            if method == PROJECTION
            else NewtonAdi(end, X, solver, tolerance)
        )

    def take(self, step: Step) -> None:
        system = self._problem.at(step.t)
        try:
            # A diverging iteration may overflow before it is caught.
            with np.errstate(over="ignore", invalid="ignore"):
                step = step.solvable(partial(self._step_solver.along, system.B))
                result = self._step_solver.advance(system, step)
        except StepFailure as failure:
            raise ComputationError(_explain(failure, step)) from None
        except np.linalg.LinAlgError:
            overflow = StepFailure("the solution overflows", np.inf, unstable=True)
            raise ComputationError(_explain(overflow, step)) from None
        index = len(self._times) - 2 - len(self._stats)
        if step.t == self._times[index]:
            self._record(index, step.t, result)

    def solution(self) -> RiccatiSolution:
        factors = None if self._factors is None else tuple(reversed(self._factors))
        return RiccatiSolution(self._times, self._gains, tuple(reversed(self._stats)), factors)

    def _record(self, index: int, t: float, result: StepResult) -> None:
        self._gains[index] = self._problem.user_gain(result.K)
        solves, self._solver.solves = self._solver.solves, 0
        self._stats.append(StepStatistics(t, result.rank, result.residual, solves, result.method))
        if self._factors is not None:
            self._factors.append(self._problem.user_factors(self._step_solver.solution(t)))


def _explain(failure: StepFailure, step: Step) -> str:
    message = (
        f"The Riccati step to t = {step.t:g} did not converge: {failure} "
        f"(relative residual {failure.residual:.1e})."
    )
    if not failure.unstable:
        return message
    return (
        f"{message} The step of {step.past[0] - step.t:g} may be too long for an unstable "
        f"system, whose modes must grow at rates below {step.damping:g}: shorten the time step."
    )
