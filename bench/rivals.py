"""Our pieces beside their peers: in one run, on the same threads, at equal accuracy."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from bench.rows import Row
from bench.suite import workloads
from bench.suite.workloads import gain_error, in_units, median_seconds, seconds
from stefanfast._linalg import Factorisation, single_threaded
from stefanfast.riccati import LinearSystem, solve_dre

Peer = Callable[[LinearSystem, np.ndarray, float, float], tuple[np.ndarray, float]]

_ACCURACY, _TIGHT = 1e-4, 1e-6
_TIMES = np.linspace(0, 1, 401)
_RAIL = Path(__file__).resolve().parents[2] / "shared" / "data" / "rail371.mat"


def _ours(make: Callable[[], LinearSystem], times: np.ndarray, weight: float) -> tuple:
    """Seconds and F a step, the gain error, and the gains of a tight solve."""
    found, system = [], make()
    solve_dre(make(), times[-3:], weight=weight)  # loads the kernels

    def sweep() -> None:
        found.append(solve_dre(system, times, weight=weight, tolerance=_ACCURACY).gains)

    taken, units = in_units(lambda: seconds(sweep) / (len(times) - 1))
    exact = solve_dre(make(), times, weight=weight, tolerance=_TIGHT).gains
    return taken, units, gain_error(found[0], exact), exact


def _theirs(
    peer: Peer, system: LinearSystem, times: np.ndarray, weight: float, exact: np.ndarray
) -> tuple[float, str]:
    """A peer's seconds a step, on the loosest of its tolerances that is accurate enough."""
    for tolerance in 10.0 ** -np.arange(3, 11):
        with single_threaded():
            gains, taken = peer(system, times, weight, tolerance)
        if (error := gain_error(gains, exact[-len(times) :])) <= _ACCURACY:
            break
    steps = len(times) - 1
    note = f"{taken / steps:.3g} s a step over {steps} steps, at its tolerance {tolerance:.0e}"
    return taken / steps, f"{note}, gain error {error:.1e}"


def temperature() -> Iterator[Row]:
    from bench.peers import mmess

    def system() -> LinearSystem:
        return workloads.temperature_model("experiment2")[0].system()

    weight, work = workloads.temperature_model("experiment2")[1], "Riccati step, temperature model"
    taken, units, error, exact = _ours(system, _TIMES, weight)
    yield Row(work, units, "F", 2.5, f"{1e3 * taken:.0f} ms, gain error {error:.1e}")
    if not mmess.available():
        print("M-M.E.S.S. is skipped: set MMESS_PATH to an installed copy, and install Octave.")
        return
    theirs, note = _theirs(mmess.solve, system(), _TIMES[-3:], weight, exact)
    yield Row(work, theirs / taken, "× M-M.E.S.S.", 1000, f"M-M.E.S.S.: {note}", lead=True)


def interface() -> Iterator[Row]:
    from bench.peers import pymor_radi

    def system() -> LinearSystem:
        return workloads.interface_model("experiment2")[0].system()

    weight = workloads.interface_model("experiment2")[1]
    taken, _, error, exact = _ours(system, _TIMES, weight)
    theirs, note = _theirs(pymor_radi.solve, system(), _TIMES[-13:], weight, exact)
    note = f"{1e3 * taken:.0f} ms, gain error {error:.1e}. pyMOR: {note}"
    yield Row("Riccati step, interface model", theirs / taken, "× pyMOR", 50, note, lead=True)


def steel() -> Iterator[Row]:
    from scipy.io import loadmat

    from bench.peers import pymor_radi

    if not _RAIL.exists():
        print("The steel profile is skipped: its matrices are not in ../shared.")
        return
    data = loadmat(_RAIL)
    system, times = LinearSystem(**{name: data[name] for name in "ABCE"}), data["t"].ravel()
    taken, _, error, exact = _ours(lambda: system, times, 1e-3)
    theirs, note = _theirs(pymor_radi.solve, system, times, 1e-3, exact)
    note = f"{1e3 * taken:.0f} ms, gain error {error:.1e}. pyMOR: {note}"
    yield Row("Riccati step, steel profile", theirs / taken, "× pyMOR", None, note, lead=True)


def assembly() -> Iterator[Row]:
    import skfem
    from skfem.helpers import dot, grad

    plant = workloads.temperature_model("experiment2")[0].plant
    elements, frames = plant.elements, workloads.reference("experiment2").trajectory.frames
    points = np.ascontiguousarray(frames.points[-1])
    transposed = points.T.copy(), plant.mesh.triangles.T.copy()
    mass = skfem.BilinearForm(lambda u, v, w: w.c * u * v)
    stiffness = skfem.BilinearForm(lambda u, v, w: w.k * dot(grad(u), grad(v)))

    def theirs() -> list:
        mesh = skfem.MeshTri(*transposed, validate=False, sort_t=False)
        basis = skfem.Basis(mesh, skfem.ElementTriP1(), intorder=2)
        c, k = elements.capacity[:, None], elements.conductivity[:, None]
        return [mass.assemble(basis, c=c), stiffness.assemble(basis, k=k)]

    def ours() -> tuple:
        return elements.mass_and_stiffness(points)

    for values, matrix in zip(ours(), theirs(), strict=True):
        assert abs(elements.pattern.matrix(values) - matrix).max() < 1e-10 * abs(matrix).max()
    own, other = median_seconds(ours, 501), median_seconds(theirs, 31)
    note = f"{1e3 * own:.2f} ms against {1e3 * other:.0f} ms"
    yield Row("Mass and stiffness on a moved mesh", other / own, "× scikit-fem", 100, note, True)


def solves() -> Iterator[Row]:
    """Eight shifts of the temperature model's block matrix, with four right-hand sides each."""
    import pypardiso
    from scipy.sparse.linalg import splu

    matrices = [workloads.shifted_matrix(shift) for shift in np.geomspace(2e2, 1e5, 8)]
    columns = [matrix.tocsc() for matrix in matrices]
    sides = np.asfortranarray(np.random.default_rng(0).random((matrices[0].shape[0], 4)))
    solver = pypardiso.PyPardisoSolver()

    def ours() -> Iterator[np.ndarray]:
        factors = Factorisation(matrices[0])
        yield factors.solve(sides)
        for matrix in matrices[1:]:
            factors.refactor(matrix.data)
            yield factors.solve(sides)

    def superlu() -> Iterator[np.ndarray]:
        settings = {"diag_pivot_thresh": 1e-3, "options": {"SymmetricMode": True}}
        return (splu(A, permc_spec="MMD_AT_PLUS_A", **settings).solve(sides) for A in columns)

    peers = {"pypardiso": lambda: (solver.solve(A, sides) for A in matrices), "SuperLU": superlu}
    with single_threaded():
        own = median_seconds(lambda: list(ours()), 5)
        for name, peer in peers.items():
            for x, y in zip(ours(), peer(), strict=True):
                assert np.abs(x - y).max() < 1e-7 * np.abs(y).max()
            other = median_seconds(lambda peer=peer: list(peer()), 5)
            note = f"{1e3 * own:.0f} ms against {1e3 * other:.0f} ms"
            yield Row("Eight shifted solves", other / own, f"× {name}", None, note, lead=True)
