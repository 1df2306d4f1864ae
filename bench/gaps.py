"""Radiation across gaps: a published furnace's steady state, and view factors on two threads."""

from collections.abc import Iterator

from bench.experiment import against_experiment, experiment_seconds
from bench.release import python
from bench.rows import Row
from bench.suite.workloads import NEMOCRYS

_STEADY = (
    "import sys, stefanfast; from stefanfast._setup import first_mesh; "
    "first_mesh(stefanfast.load_case(sys.argv[1]))"
)
_VIEWS = "from bench.suite import workloads; print(workloads.view_factor_seconds())"


def gaps() -> Iterator[Row]:
    if not NEMOCRYS.exists():
        print("The gaps are skipped: their furnace is not in ../shared.")
        return
    steady = min(python("-c", _STEADY, str(NEMOCRYS)).seconds for _ in range(4))
    work = "The steady state of `nemocrys`"
    yield Row(work, steady, "s", None, "A whole process, with its meshes and view factors")
    yield against_experiment(work, steady, 0.25)
    yield against_experiment("`experiment1`, which has no gaps", experiment_seconds(False), 1)

    one, two = (float(python("-c", _VIEWS, NUMBA_NUM_THREADS=count).lines[-1]) for count in "12")
    note = f"{two:.2f} s against {one:.2f} s"
    yield Row("View factors on two threads", one / two, "× one thread", 1.7, note, lead=True)
