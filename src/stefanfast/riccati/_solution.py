"""What `solve_dre` returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stefanfast._arrays import Floats
from stefanfast._errors import InputError
from stefanfast._linalg.checks import real_array


@dataclass(frozen=True)
class StepStatistics:
    """How the solution at one time was found.

    Attributes
    ----------
    t
        The time.
    rank
        The number of columns that hold X.
    residual
        The Frobenius norm of the residual of the step's equation over that of its constant
        term, in scaled units, estimated from a few random vectors.
    shifted_solves
        The right-hand sides solved for with a shifted matrix, those of substeps included.
    method
        ``"projection"``, or ``"newton-adi"`` where that was asked for or took over.
    """

    t: float
    rank: int
    residual: float
    shifted_solves: int
    method: str


@dataclass(frozen=True, eq=False, repr=False)
class RiccatiSolution:
    """The optimal feedback u = -K(t) x.

    Attributes
    ----------
    t
        The times, ascending.
    gains
        K at each time, shaped (times, inputs, differential states).
    stats
        A `StepStatistics` for each step, so for each time but the last.
    factors
        If they were asked for, a pair (L, D) for each time, with X = L D Lᵀ and D diagonal.
        Otherwise None.
    """

    t: Floats
    gains: Floats
    stats: tuple[StepStatistics, ...]
    factors: tuple[tuple[Floats, Floats], ...] | None

    def gain_at(self, t: ArrayLike) -> Floats:
        """Interpolate the gain linearly.

        Parameters
        ----------
        t
            A time, or an array of times, between the first and the last of the solution.

        Returns
        -------
        numpy.ndarray
            Shaped (inputs, differential states), after the axes of `t`.
        """
        wanted, times = real_array("t", t), self.t
        # A caller's time stepping may overshoot the end by rounding.
        slack = 1e-9 * (times[-1] - times[0])
        if ((wanted < times[0] - slack) | (wanted > times[-1] + slack)).any():
            raise InputError(f"t: is outside the solution's times, {times[0]:g} to {times[-1]:g}")
        after = np.searchsorted(times, wanted).clip(1, len(times) - 1)
        share = (wanted - times[after - 1]) / (times[after] - times[after - 1])
        share = np.clip(share, 0, 1)[..., None, None]
        return (1 - share) * self.gains[after - 1] + share * self.gains[after]

    def __repr__(self) -> str:
        return f"<RiccatiSolution: gains shaped {self.gains.shape}>"
