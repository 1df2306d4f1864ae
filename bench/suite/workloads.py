"""The full-size problems that are timed, and the unit F in which their times are given."""

import statistics
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from threadpoolctl import threadpool_limits

import stefanfast as sf
from stefanfast._integrate.nominal import Nominal
from stefanfast._linear.linearisation import Linearisation


@cache
def reference(name: str) -> sf.Reference:
    return sf.plan(name)


def temperature_model(name: str) -> tuple[Linearisation, float]:
    """The model and the weight of the controller u2, about the reference of a built-in case."""
    (controller,) = (c for c in reference(name).case.controllers if c.name == "u2")
    return Linearisation(Nominal(reference(name)), controller), controller.weight


def interface_model(name: str) -> tuple[Linearisation, float]:
    """The same for the interface model, with the front's ends as outputs."""
    controller = sf.load_case("position").controllers[1]
    return Linearisation(Nominal(reference(name)), controller), controller.weight


def shifted_matrix(shift: float) -> csr_matrix:
    """The temperature model's block matrix for experiment1 at t = 0, less shift times M."""
    M, A = _block_matrices()
    return csr_matrix(A - shift * M)


@cache
def _block_matrices() -> tuple[Any, Any]:
    return temperature_model("experiment1")[0].matrices(0.0)


def seconds(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def median_seconds(work: Callable[[], Any], repeats: int) -> float:
    work()
    return statistics.median(seconds(work) for _ in range(repeats))


def unit() -> float:
    """F, in seconds: one numeric factorisation by pypardiso, with its defaults and two threads."""
    import pypardiso

    matrix, solver = shifted_matrix(1e3), pypardiso.PyPardisoSolver()
    side = np.zeros((matrix.shape[0], 1))
    solver._check_A(matrix)
    with threadpool_limits(2):
        solver.set_phase(11)
        solver._call_pardiso(matrix, side)
        solver.set_phase(22)
        result = median_seconds(lambda: solver._call_pardiso(matrix, side), 31)
    solver.free_memory(everything=True)
    return result


def in_units(measure: Callable[[], float]) -> tuple[float, float]:
    """A time in seconds and in F. F drifts, so it is sampled before and after."""
    before, taken, after = unit(), measure(), unit()
    return taken, 2 * taken / (before + after)


def gain_error(gains: np.ndarray, exact: np.ndarray) -> float:
    """The largest norm of the difference over time, as a share of the largest gain."""
    difference, size = (np.linalg.norm(K, axis=(1, 2)).max() for K in (gains - exact, exact))
    return float(difference / size)
