"""Other solvers for differential Riccati equations, behind one signature.

Each `solve(system, times, weight, tolerance)` takes BDF1 steps backwards from X = 0, and returns
the gains, shaped like those of `solve_dre`, and the CPU seconds that the steps took.
"""

from typing import Any

from scipy import sparse

from stefanfast.riccati import LinearSystem


def matrices_at(system: LinearSystem, t: float) -> dict[str, Any]:
    """Return sparse A, E and dE, and dense B and C. A moving E must come with its dE."""
    given = {
        name: sparse.csc_array(value(t) if callable(value) else value, dtype=float)
        for name, value in vars(system).items()
        if value is not None
    }
    size = given["A"].shape[0]
    defaults = {"E": sparse.eye_array(size, format="csc"), "dE": sparse.csc_array((size, size))}
    return defaults | given | {name: given[name].toarray() for name in "BC"}
