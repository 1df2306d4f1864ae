"""A low-rank solver for large differential Riccati equations.

It knows nothing of Stefan problems: describe any linear system by `LinearSystem`, and get its
finite-horizon optimal feedback from `solve_dre`.
"""

from stefanfast.riccati._solution import RiccatiSolution, StepStatistics
from stefanfast.riccati._solve import solve_dre
from stefanfast.riccati._system.model import LinearSystem

__all__ = ["LinearSystem", "RiccatiSolution", "StepStatistics", "solve_dre"]
