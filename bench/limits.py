"""How near each hot path comes to what one core of this machine can do."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from types import ModuleType
from unittest.mock import patch

import numpy as np
from scipy.linalg.blas import dasum

import stefanfast as sf
from bench.operations import operations
from bench.suite import workloads
from bench.suite.workloads import median_seconds
from stefanfast._linalg import single_threaded
from stefanfast._linalg.backends import panels_of
from stefanfast._linalg.factorisation import Factorisation
from stefanfast._plant.gaps import view_factors
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant
from stefanfast._plant.terms import convection, momentum
from stefanfast._plant.terms.gap_radiation import GapRadiation
from stefanfast._setup import first_mesh
from stefanfast.riccati._dense.lyapunov import stable_lyapunov

HEADER = ("Hot path", "Time", "Rate", "Limit", "Share of it")
_RANK = 100
_RESIDUAL_OPERATIONS = 60  # for each triangle of a plane case, as counted in the kernel

Cells = tuple[str, ...]


@cache
def _dense_rate(dtype: type) -> float:
    M = np.ones((1000, 1000), dtype)
    return 2e9 / median_seconds(lambda: M @ M, 9)


def _reading_seconds(work: Callable, size: int) -> list[float]:
    """Of some work, and of reading as many bytes again and again, and so from the same cache.

    Both are so short that one slow spell of the machine could cover either, so they take turns.
    """
    values = np.ones(size // 8)
    turns = [[median_seconds(own, 41) for own in (work, partial(dasum, values))] for _ in range(25)]
    return np.min(turns, axis=0).tolist()


def row(path: str, taken: float, rate: float, limit: float, unit: str) -> Cells:
    rates = (f"{own / 1e9:.3g} {unit}" for own in (rate, limit))
    return path, f"{1e3 * taken:.2g} ms", *rates, f"{rate / limit:.0%}"


def computing(path: str, work: Callable, count: float, dtype: type = float) -> Cells:
    taken = median_seconds(work, 51)
    return row(path, taken, count / taken, _dense_rate(dtype), "Gflop/s")


def reading(path: str, work: Callable, size: int) -> Cells:
    taken, least = _reading_seconds(work, size)
    return row(path, taken, size / taken, size / least, "GB/s")


def _called(path: str, module: ModuleType, name: str, work: Callable) -> Cells:
    """The kernel of this name, with the arguments of the middle one of the work's calls to it."""
    kernel = getattr(module, name)
    with patch.object(module, name, wraps=kernel) as watched:
        work()
    arguments = watched.call_args_list[watched.call_count // 2].args
    return computing(path, partial(kernel, *arguments), operations(kernel, *arguments))


def rows() -> Iterator[Cells]:
    yield from _of_experiment1()
    yield from _of_gaas()


def _of_gaas() -> Iterator[Cells]:
    case = sf.load_case("gaas")
    plant = Plant(case, first_mesh(case))
    now = plant.instant(plant.initial_state(), None, 0.0, plant.heaters.idle)
    residual = partial(plant.residual, now)
    jacobians = partial(Jacobians(plant, moving=False).values, now)
    (radiation,) = (term for term in plant.terms if isinstance(term, GapRadiation))
    with single_threaded():
        yield _called("The flow's residual", momentum, "_add_momentum", residual)
        yield _called("The flow's Jacobian", momentum, "_add_momentum_slopes", jacobians)
        yield _called("Convection's residual", convection, "_add_convection", residual)
        yield _called("Convection's Jacobian", convection, "_add_convection_slopes", jacobians)
        work = partial(radiation.add_residual, plant.layout.split(np.zeros(plant.size)), now)
        size = sum(8 * len(cavity.knots) ** 2 for cavity in radiation.surfaces.cavities)
        yield reading("Radiation across gaps", work, size)
        work = partial(view_factors.views_between, *workloads.largest_cavity(case, plant.mesh))
        yield _called("View factors, from eight facets", view_factors, "_integrate", work)


def _of_experiment1() -> Iterator[Cells]:
    model, matrix = workloads.interface_model("experiment1")[0], workloads.shifted_matrix(1e3)
    plant = model.plant
    now = model.nominal.at(0.5)
    random = np.random.default_rng(0)
    V, W = random.random((2, matrix.shape[0], _RANK))
    F = -np.diag(np.geomspace(2e2, 1e6, _RANK)) + random.random((_RANK, _RANK))
    with single_threaded():
        pardiso = Factorisation(matrix)
        factors = Factorisation(matrix, panels=True)
        # Both solvers have one ordering, so the work is counted on our own layout.
        panels = panels_of(matrix.indptr, matrix.indices)
        entries = 8 * len(panels.rows)
        lengths = np.diff(panels.starts).astype(float)
        side = V[:, 0].copy()
        sides = V[:, :8].copy()
        lyapunov = stable_lyapunov(F, 2e2, rough=True)
        products = 2 * (len(lyapunov._powers) + len(lyapunov._starts))
        yield computing(f"Projecting on {_RANK} columns", lambda: V.T @ W, 2 * V.size * _RANK)
        work, count = (lambda: lyapunov.solve(F + F.T)), 2 * products * _RANK**3
        yield computing("A small Lyapunov equation", work, count, np.float32)
        yield computing(
            "A sparse matrix times those columns", lambda: matrix @ V, 2 * matrix.nnz * _RANK
        )
        for name, solver in (("PARDISO", pardiso), ("our own LU", factors)):
            work = partial(solver.refactor, matrix.data)
            yield computing(f"Factoring, by {name}", work, 8 * lengths @ lengths)
        work = partial(pardiso.solve, sides)
        yield computing("Eight sparse solves, by PARDISO", work, 16 * entries)
        work = partial(factors.solve, side)
        yield reading("One sparse solve, by our own LU", work, 8 * entries + entries // 2)
        motion = plant.motion
        displacement = plant.displacement(now.state)
        work, size = (lambda: motion.moves(displacement, rough=True)), motion._rounded.nbytes
        yield reading("Moving the mesh, in single precision", work, size)
        count = _RESIDUAL_OPERATIONS * len(plant.mesh.triangles)
        yield computing("The residual", lambda: plant.residual(now), count)
