"""The rod of ice in water, beside pyoomph: in one run, on one thread."""

import json
import os
import subprocess
import time
from collections.abc import Iterator

import numpy as np

import stefanfast as sf
from bench.commands import new_path
from bench.release import ROOT, python
from bench.rivals import PYOOMPH, SHARED, has_pyoomph
from bench.rows import Row
from tests import flows

_ALLOWED = 0.03  # mm
# The cheapest settings that a search has found to stay within that, as their finer neighbours do.
_SIZES = {"mesh.size": 0.0025, "mesh.interface_size": 0.0003, "flow.wall_size": 0.0012}
_STEPS = 12
_THEIRS = {
    "across": 6,
    "along": 7,
    "at_front": 0.12,
    "at_ends": 0.12,
    "steps": 12,
    "power": 1.5,
    "tolerance": 30,
}
_DRIVER = ROOT / "bench" / "peers" / "pyoomph_ice.py"
_OURS = (
    "import json, sys; from bench import ice; "
    "print(json.dumps(ice.timed(*json.loads(sys.argv[1]))))"
)
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "MKL", "OPENBLAS", "NUMBA")}


def ice() -> Iterator[Row]:
    if not has_pyoomph():
        return
    known = json.loads((SHARED / "data" / "answers.json").read_text())["ice"]
    folder = new_path()
    folder.mkdir()

    def judged(printed: str) -> tuple[float, float]:
        seconds, radii = json.loads(printed)
        return seconds, np.abs(np.subtract(radii, known["radius_in_mm"])).max()

    def ours() -> str:
        return python("-c", _OURS, json.dumps([known["t"], known["y"]]), **_ONE_THREAD).lines[-1]

    def theirs() -> str:
        arguments = json.dumps([_THEIRS, known["t"], [1e3 * y for y in known["y"]]])
        command = [PYOOMPH, _DRIVER, arguments]
        text = subprocess.check_output(command, cwd=folder, env=os.environ | _ONE_THREAD, text=True)
        return text.splitlines()[-1]

    turns = np.array([[judged(ours()), judged(theirs())] for _ in range(5)])
    here, other = turns[..., 0].min(axis=0).tolist()
    errors = turns[..., 1].max(axis=0)
    work = f"`ice` to {_ALLOWED} mm"
    note = (
        f"{here:.2f} s against {other:.2f} s; error {errors[0]:.3f} mm against {errors[1]:.3f} mm"
    )
    yield Row(work, other / here, "× pyoomph", 5, note, lead=True)
    yield Row("Its larger error", errors.max(), "mm", _ALLOWED, "", published=False)


def timed(times: list[float], heights: list[float]) -> tuple[float, list[list[float]]]:
    """The seconds of a second run, and the radii in mm.

    The first loads the kernels. It has another mesh, so that it leaves no ordering to the second.
    """
    sf.plan(case(1.1))
    started = time.perf_counter()
    run = sf.plan(case(1)).trajectory
    radii = [(1e3 * flows.front_at(run, t, heights, axis=1)).tolist() for t in times]
    return time.perf_counter() - started, radii


def case(scale: float) -> sf.Case:
    """With so many times the sizes that are timed."""
    sizes = {key: scale * size for key, size in _SIZES.items()}
    steps = {"time.steps": _STEPS, "time.min_step": 400 / _STEPS}
    return flows.ice(sizes["mesh.size"], sizes | steps)
