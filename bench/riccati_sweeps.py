"""Riccati sweeps beside the release and beside other solvers, at one gain error."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from bench.release import RELEASE, ROOT, job
from bench.rows import Row
from bench.stages import new_path
from bench.suite import workloads
from bench.suite.workloads import gain_error, seconds
from stefanfast._linalg import single_threaded
from stefanfast.riccati import LinearSystem, solve_dre

Peer = Callable[[LinearSystem, np.ndarray, float, float], tuple[np.ndarray, float]]

_ACCURACY, _TIGHT = 1e-4, 1e-5
_TURNS = 3  # for work so short that one slow spell of the machine would decide its row
_TIMES = np.linspace(0, 1, 401)
_RAIL = ROOT.parent / "shared" / "data" / "rail371.mat"


@cache
def _reference(case: str) -> str:
    """A folder with the release's reference, which both versions can read."""
    job("plan", case, folder := str(new_path()), released=True)
    return folder


def _ours(
    work: str, target: float, about: str, case: str, name: str, turns: int = 2
) -> tuple[Row, float]:
    """The row for a controller about a case's reference, and our least seconds a step."""

    def design(tolerance: float, released: bool = False) -> tuple[float, np.ndarray]:
        file = f"{new_path()}.npy"
        taken = job("design", _reference(about), case, name, tolerance, file, released=released)
        return taken, np.load(file)

    def accurate(released: bool) -> tuple[float, float]:
        """The seconds and the error, at a tolerance that is lowered until the error is met."""
        while tolerances[released] > _TIGHT:
            taken, gains = design(tolerances[released], released)
            if (error := gain_error(gains, exact)) <= _ACCURACY:
                return taken, error
            tolerances[released] /= 2
        raise RuntimeError(f"{work}: no tolerance gives a gain error of {_ACCURACY:.0e}")

    exact, tolerances = design(_TIGHT)[1], {True: _ACCURACY, False: _ACCURACY}
    runs = [accurate(released) for released in (True, False) * turns]
    (old, before), (new, error) = min(runs[::2]), min(runs[1::2])
    note = f"{new:.1f} s against {old:.1f} s; gain error {error:.1e} against {before:.1e}"
    if min(tolerances.values()) < _ACCURACY:
        note += f", at the tolerances {tolerances[False]:.0e} and {tolerances[True]:.0e}"
    return Row(work, old / new, f"× {RELEASE}", target, note, lead=True), new / (len(_TIMES) - 1)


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
    for tolerance in loosest * 10.0 ** -np.arange(6):
        with single_threaded():
            gains, taken = peer(system, times, weight, tolerance)
        if (error := gain_error(gains, exact)) <= _ACCURACY:
            break
    with single_threaded():
        taken = min([taken, *(peer(system, times, weight, tolerance)[1] for _ in range(turns - 1))])
    steps = len(times) - 1
    note = f"{taken / steps:.3g} s a step over {steps} steps, at its tolerance {tolerance:.0e}"
    return taken / steps, f"{note}; gain error {error:.1e}"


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
