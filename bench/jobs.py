"""Timed work that needs only the public names of the last release, which both versions have.

`python bench/jobs.py NAME ARGUMENTS` takes its arguments as a JSON list, and prints JSON.
"""

import json
import sys
import time
from dataclasses import replace

import numpy as np

import stefanfast as sf

BENT = {
    "reference": {"input": {"heater": 1.2}},
    "boundary.0.temperature": "-1 + 0.5*cos(2*pi*x)*sin(pi*t/0.25)^2",
    "disturbance": [],
    "controller": [],
}
_TINY = {"mesh.size": 0.1, "mesh.interface_size": 0.1, "time.steps": 4}


def plan(case: str, folder: str, settings: dict | None = None) -> None:
    sf.run(sf.load_case(case, {"controller": [], "disturbance": []} | (settings or {})), folder)


def design(
    folder: str, case: str, name: str, tolerance: float, file: str, method: str = "projection"
) -> float:
    """The seconds that a controller of a built-in case takes about a stored reference."""
    (controller,) = (c for c in sf.load_case(case).controllers if c.name == name)
    sf.design(sf.plan(sf.load_case(case, _TINY)), controller)  # loads the kernels
    reference = sf.load_result(folder).reference
    started = time.perf_counter()
    gains = sf.design(reference, replace(controller, tolerance=tolerance, method=method))
    taken = time.perf_counter() - started
    np.save(file, gains.K)
    return taken


def closed_loop(folder: str, name: str) -> tuple[float, int]:
    """The least seconds of a few runs with stored gains, and the steps of one."""
    result, taken = sf.load_result(folder), []
    for _ in range(4):
        started = time.perf_counter()
        run = sf.simulate(result.reference, result.gains[name])
        taken.append(time.perf_counter() - started)
    return min(taken), len(run.t) - 1


def bent(size: float, interface_size: float, steps: int, repeats: int) -> tuple[float, int, list]:
    """The least seconds, the vertices, and the heights of the front's ends at two times."""
    taken = []
    for repeat in range(repeats):
        # Each repeat has a mesh of its own, so that none finds the last one's ordering.
        sizes = {"mesh.size": size * (1 + (repeats - 1 - repeat) / 500)}
        sizes["mesh.interface_size"] = interface_size
        sizes["time"] = {"end": 0.25, "steps": steps, "min_step": 0.25 / steps / 4}
        started = time.perf_counter()
        run = sf.plan(sf.load_case("experiment1", BENT | sizes)).trajectory
        taken.append(time.perf_counter() - started)
    rows = [np.abs(run.t - t).argmin() for t in (0.125, 0.25)]
    return min(taken), run.frames.points.shape[1], run.front[rows][:, [0, -1], 1].ravel().tolist()


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
