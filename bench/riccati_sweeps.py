"""Riccati sweeps beside the release and beside other solvers, at one gain error."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from bench.release import RELEASE, ROOT, job
from bench.rows import Row
from bench.stages import new_path
from bench.suite import workloads
from bench.suite.workloads import gain_error, seconds
from stefanfast._linalg import single_threaded
from stefanfast.riccati import LinearSystem, solve_dre

Peer = Callable[[LinearSystem, np.ndarray, float, float], tuple[np.ndarray, float]]
Timed = Callable[[float], tuple[np.ndarray, float]]  # the gains and the seconds, at a tolerance

_ACCURACY, _TIGHT = 1e-4, 1e-5
_TURNS = 3  # for work so short that one slow spell of the machine would decide its row
_TIMES = np.linspace(0, 1, 401)
_RAIL = ROOT.parent / "shared" / "data" / "rail371.mat"


@dataclass(frozen=True)
class _Run:
    seconds: float
    error: float
    tolerance: float

    def repeated(self, solve: Timed) -> "_Run":
        """The quicker of this run and one more like it."""
        return replace(self, seconds=min(self.seconds, solve(self.tolerance)[1]))


@cache
def _reference(case: str) -> str:
    """A folder with the release's reference, which both versions can read."""
    job("plan", case, folder := str(new_path()), released=True)
    return folder


def _accurate(solve: Timed, exact: np.ndarray, tolerances: Iterable[float]) -> _Run:
    """The run at the first of some tolerances that meets the gain error."""
    for tolerance in tolerances:
        gains, taken = solve(tolerance)
        if (error := gain_error(gains, exact)) <= _ACCURACY:
            return _Run(taken, error, tolerance)
    raise RuntimeError(f"no tolerance gives a gain error of {_ACCURACY:.0e}")


def _ours(
    work: str, target: float, about: str, case: str, name: str, turns: int = 2
) -> tuple[Row, float]:
    """The row for a controller about a case's reference, and our least seconds a step."""

    def design(tolerance: float, released: bool = False) -> tuple[np.ndarray, float]:
        file = f"{new_path()}.npy"
        taken = job("design", _reference(about), case, name, tolerance, file, released=released)
        return np.load(file), taken

    exact, versions = design(_TIGHT)[0], (partial(design, released=True), design)
    runs = [_accurate(own, exact, _ACCURACY / 2 ** np.arange(4)) for own in versions]
    for _ in range(turns - 1):
        runs = [run.repeated(own) for run, own in zip(runs, versions, strict=True)]
    old, new = runs
    note = f"{new.seconds:.1f} s against {old.seconds:.1f} s"
    note += f"; gain error {new.error:.1e} against {old.error:.1e}"
    if min(new.tolerance, old.tolerance) < _ACCURACY:
        note += f", at the tolerances {new.tolerance:.0e} and {old.tolerance:.0e}"
    row = Row(work, old.seconds / new.seconds, f"× {RELEASE}", target, note, lead=True)
    return row, new.seconds / (len(_TIMES) - 1)


def _theirs(
    peer: Peer,
    system: LinearSystem,
    times: np.ndarray,
    weight: float,
    loosest: float,
    turns: int = 1,
) -> tuple[float, str]:
    """A peer's least seconds a step, on the loosest of its tolerances that is accurate enough."""
    exact = solve_dre(system, times, weight=weight, tolerance=_TIGHT / 10).gains
    solve, steps = partial(peer, system, times, weight), len(times) - 1
    with single_threaded():
        run = _accurate(solve, exact, loosest * 10.0 ** -np.arange(6))
        for _ in range(turns - 1):
            run = run.repeated(solve)
    step = run.seconds / steps
    note = f"{step:.3g} s a step over {steps} steps, at its tolerance {run.tolerance:.0e}"
    return step, f"{note}; gain error {run.error:.1e}"


def temperature() -> Iterator[Row]:
    from bench.peers import mmess

    work = "Riccati sweep, temperature model, "
    yield _ours(work + "`u3`", 2.5, "experiment1", "experiment1", "u3")[0]
    row, own = _ours(work + "`experiment2`", 2.5, "experiment2", "experiment2", "u2")
    yield row
    if not mmess.available():
        print("M-M.E.S.S. is skipped: set MMESS_PATH to an installed copy, and install Octave.")
        return
    model, weight = workloads.temperature_model("experiment2")
    theirs, note = _theirs(mmess.solve, model.system(), _TIMES[-3:], weight, 1e-4)
    yield Row(row.work, theirs / own, "× M-M.E.S.S.", 1000, note, lead=True)


def interface() -> Iterator[Row]:
    from bench.peers import pymor_radi

    row, own = _ours("Riccati sweep, interface model", 2, "experiment2", "position", "firm", _TURNS)
    yield row
    model, weight = workloads.interface_model("experiment2")
    theirs, note = _theirs(pymor_radi.solve, model.system(), _TIMES[-13:], weight, 1e-5, _TURNS)
    yield Row(row.work, theirs / own, "× pyMOR", 120, note, lead=True)


def steel() -> Iterator[Row]:
    from scipy.io import loadmat

    from bench.peers import pymor_radi

    if not _RAIL.exists():
        print("The steel profile is skipped: its matrices are not in ../shared.")
        return
    data = loadmat(_RAIL)
    system, times = LinearSystem(**{name: data[name] for name in "ABCE"}), data["t"].ravel()
    theirs, note = _theirs(pymor_radi.solve, system, times, 1e-3, 1e-4)
    own = seconds(lambda: solve_dre(system, times, weight=1e-3, tolerance=_ACCURACY))
    lead = theirs * (len(times) - 1) / own
    yield Row("Riccati sweep, steel profile", lead, "× pyMOR", None, note, lead=True)
