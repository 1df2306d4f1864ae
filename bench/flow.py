"""Flow in the melt: `gallium` at a given accuracy, and how the work grows with the mesh."""

import json
from collections.abc import Iterator

import numpy as np

import stefanfast as sf
from bench.commands import Command, run
from bench.experiment import against_experiment
from bench.release import python
from bench.rows import Row
from bench.suite.workloads import GALLIUM_COARSENINGS, SIDEWAYS, TENFOLD, coarser_gallium

_MINUTES = np.array([2, 6, 10, 12.5, 15, 17, 19])
# The melted share must be converged to 0.01, and the case's own is to 0.004.
_ALLOWED = 0.01 - 0.004
_STEPS = (
    "import json, sys; from bench.suite import workloads; "
    "print(json.dumps(workloads.sideways_step(float(sys.argv[1]))))"
)


def melting() -> Iterator[Row]:
    run("gallium", "time.end=10", "time.steps=10")  # compiles
    own = run("gallium")
    taken = own
    note = "On the case's own mesh and steps"
    for factor in GALLIUM_COARSENINGS:
        settings = [f"{key}={value}" for key, value in coarser_gallium(factor).items()]
        try:
            coarse = run("gallium", *settings)
        except RuntimeError:
            continue  # it is refused as too coarse
        difference = np.abs(_melted(coarse) - _melted(own)).max()
        if difference <= _ALLOWED:
            taken = coarse
            note = f"With sizes and steps {factor:g} times the case's, and within {difference:.3f}"
            note += f" of its own run of {own.seconds:.0f} s"
            break
    work = "`gallium`, converged to 0.01"
    yield Row(work, taken.seconds, "s", None, note)
    yield against_experiment(work, taken.seconds, 6)


def flow_vertices() -> Iterator[Row]:
    if not SIDEWAYS.exists():
        print("The flow's vertices are skipped: their case is not in ../shared.")
        return
    python("-c", _STEPS, "1")  # compiles
    base, fine = (python("-c", _STEPS, str(scale)) for scale in (1, TENFOLD))
    few, quick = json.loads(base.lines[-1])
    many, slow = json.loads(fine.lines[-1])
    work = "`sideways`, ten times the vertices"
    note = f"{slow:.3g} s on {many:,} vertices against {quick:.3g} s on {few:,}"
    yield Row(work, slow / quick, "× the time for a step", 15, note)
    note = f"{fine.gigabytes:.2f} GB against {base.gigabytes:.2f} GB"
    yield Row("Its peak memory", fine.gigabytes / base.gigabytes, "× the memory", 12, note)


def _melted(command: Command) -> np.ndarray:
    reference = sf.load_result(command.folder).runs["reference"]
    return np.interp(60 * _MINUTES, reference.t, 1 - reference.solid_fraction)
