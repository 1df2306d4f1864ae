"""The linear system that a user describes, directly or as another library's model."""

from dataclasses import dataclass
from typing import Any

from stefanfast._errors import InputError
from stefanfast._linalg.checks import sparse_matrix


@dataclass(frozen=True, eq=False, repr=False)
class LinearSystem:
    """The system E(t) x' = A(t) x + B(t) u with the outputs y = C(t) x.

    Each coefficient is a real matrix, dense or sparse, or a function of time that returns one.
    Functions are called only between the first and the last time of a solve. The coefficients
    are checked by `solve_dre`, and never changed.

    Parameters
    ----------
    A
        Shaped (n, n).
    B
        Shaped (n, inputs). A vector is one input.
    C
        Shaped (outputs, n). A vector is one output.
    E
        Shaped (n, n); the identity by default. Trailing zero rows and columns mark an algebraic
        part of index 1. The leading block must be invertible, and its size must not change.
    dE
        The time derivative of E. By default it is taken by differences of fourth order.
    """

    A: Any
    B: Any
    C: Any
    E: Any = None
    dE: Any = None

    def __repr__(self) -> str:
        varying = [name for name, value in vars(self).items() if callable(value)]
        return f"<LinearSystem: {', '.join(varying) or 'nothing'} varying in time>"


def as_system(model: Any) -> LinearSystem:
    """Recognise models by what they offer, so that their libraries need not be installed."""
    if isinstance(model, LinearSystem):
        return model
    if hasattr(model, "to_matrices") and hasattr(model, "sampling_time"):
        if model.parametric:
            raise InputError("system: the model has parameters; give its matrices for one value")
        A, B, C, D, E = model.to_matrices()
        sampling_time = model.sampling_time
    elif all(hasattr(model, name) for name in ("A", "B", "C", "D", "dt")):
        A, B, C, D, E = model.A, model.B, model.C, model.D, None
        sampling_time = model.dt
    else:
        raise InputError(
            "system: expected a LinearSystem, a python-control StateSpace or a pyMOR LTIModel, "
            f"not {type(model).__name__}"
        )
    if sampling_time:
        raise InputError("system: the model is discrete in time, but it must be continuous")
    if D is not None and sparse_matrix("D", D).count_nonzero():
        raise InputError("D: feedthrough from the inputs to the outputs is not supported")
    return LinearSystem(A, B, C, E)
