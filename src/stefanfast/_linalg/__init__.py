"""Sparse factorisations by PARDISO or SuperLU, and control of the thread pools."""

from stefanfast._linalg.factorisation import Factorisation, SingularMatrixError
from stefanfast._linalg.mkl import solver_name, solver_warning
from stefanfast._linalg.threads import single_threaded

__all__ = [
    "Factorisation",
    "SingularMatrixError",
    "single_threaded",
    "solver_name",
    "solver_warning",
]
