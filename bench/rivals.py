"""Our finite elements and sparse solves beside their peers: in one run, on one thread."""

import json
import os
import re
import subprocess
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from bench.commands import new_path
from bench.release import ROOT, job
from bench.rows import Row, share_of_lead
from bench.suite import workloads
from bench.suite.workloads import median_seconds, seconds
from stefanfast._linalg import Factorisation, single_threaded

SHARED = ROOT.parent / "shared"
PYOOMPH = ROOT / "build" / "pyoomph" / "bin" / "python"
# For each accuracy, the cheapest settings that a search by trial has found to reach it.
_BENT = {
    1e-6: ((0.011, 0.0074, 50), "nx=8,ny=9,nl=4,steps=240,pred=1,grade=1.3"),
    1e-5: ((0.03, 0.02, 20), "nx=4,ny=4,nl=2,steps=70,pred=1,grade=1.3"),
}


def has_pyoomph() -> bool:
    """Says so if not."""
    if PYOOMPH.exists() and SHARED.is_dir():
        return True
    print("pyoomph is skipped: it needs build/pyoomph, which `make bench` makes, and ../shared.")
    return False


def bent() -> Iterator[Row]:
    """The peer's own C code is compiled beforehand, as our kernels are."""
    if not has_pyoomph():
        return
    known = json.loads((SHARED / "data" / "furnaces.json").read_text())["bent"]
    exact = np.ravel([known["height_at_left"], known["height_at_right"]], "F")
    (folder := new_path()).mkdir()

    def theirs(settings: str, repeats: int) -> tuple[float, float, float]:
        """The seconds of the process and of its quickest solve, and the error."""
        command = [PYOOMPH, SHARED / "peers" / "peer_pyoomph.py", *[settings] * repeats]
        started, one_thread = time.perf_counter(), os.environ | {"OMP_NUM_THREADS": "1"}
        text = subprocess.check_output(command, cwd=folder, env=one_thread, text=True)
        whole = time.perf_counter() - started
        found = re.findall(r"init=(\S+) .* loop=(\S+) .*?\| (.*?) \|", text)
        error = np.abs(np.array(found[-1][2].split(), float) - exact).max()
        return whole, min(float(init) + float(loop) for init, loop, _ in found), error

    def ours(settings: tuple, repeats: int, released: bool = False) -> tuple[float, float, float]:
        started = time.perf_counter()
        taken, _, heights = job("bent", *settings, repeats, released=released)
        return time.perf_counter() - started, taken, np.abs(heights - exact).max()

    def rows(work: str, target: float, accuracy: float, repeats: int, index: int) -> Iterator[Row]:
        sizes, options = _BENT[accuracy]
        turns = [
            (ours(sizes, repeats), theirs(options, repeats), ours(sizes, repeats, released=True))
            for _ in range(5)
        ]
        here, other, released = np.min(turns, axis=0)[:, index].tolist()
        errors = np.max(turns, axis=0)[:, 2]
        note = f"{here:.2f} s against {other:.2f} s; error {errors[0]:.1e} against {errors[1]:.1e}"
        yield Row(work, other / here, "× pyoomph", target, note, lead=True)
        yield share_of_lead(work, other, here, released, f", whose error is {errors[2]:.1e}")

    yield from rows("`bent` to 1e-6", 5, 1e-6, repeats=2, index=1)
    yield from rows("`bent` to 1e-5, as a whole process", 1, 1e-5, repeats=1, index=0)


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
    here = median_seconds(ours, 501)
    other = median_seconds(theirs, 31)
    note = f"{1e3 * here:.2f} ms against {1e3 * other:.0f} ms"
    yield Row("Mass and stiffness on a moved mesh", other / here, "× scikit-fem", 100, note, True)


def solves() -> Iterator[Row]:
    """Eight shifts of the interface model's matrix, with four right-hand sides each."""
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
        for name, peer in peers.items():
            for x, y in zip(ours(), peer(), strict=True):
                assert np.abs(x - y).max() < 1e-7 * np.abs(y).max()
            turns = [[seconds(partial(list, side())) for side in (ours, peer)] for _ in range(9)]
            here, other = np.min(turns, axis=0).tolist()
            note = f"{1e3 * here:.0f} ms against {1e3 * other:.0f} ms"
            yield Row("Eight shifted solves", other / here, f"× {name}", None, note, lead=True)
