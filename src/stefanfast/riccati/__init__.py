"""Low-rank solvers for large Riccati equations.

They know nothing of Stefan problems. Describe any linear system by `LinearSystem`, and get its
optimal feedback from `solve_dre` or `solve_are`, and its Kalman filter from `solve_filter`.
"""

from stefanfast.riccati._algebraic import solve_are
from stefanfast.riccati._differential import solve_dre, solve_filter
from stefanfast.riccati._solution import (
    AlgebraicSolution,
    RiccatiSolution,
    StepStatistics,
)
from stefanfast.riccati._system.model import LinearSystem

__all__ = [
    "AlgebraicSolution",
    "LinearSystem",
    "RiccatiSolution",
    "StepStatistics",
    "solve_are",
    "solve_dre",
    "solve_filter",
]
