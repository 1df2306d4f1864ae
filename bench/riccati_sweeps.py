"""Riccati sweeps beside the release and beside other solvers, at one gain error."""

import time
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from bench.commands import new_path
from bench.release import RELEASE, ROOT, job
from bench.rows import Row, against_release, share_of_lead
from bench.suite import workloads
from bench.suite.workloads import seconds
from bench.tolerances import ACCURACY, Trial, halved, loosest
from stefanfast._linalg import single_threaded
from stefanfast.riccati import LinearSystem, solve_dre

Peer = Callable[[LinearSystem, np.ndarray, float, float], tuple[np.ndarray, float]]

_TIGHT = 1e-5
_TURNS = 3  # for work so short that one slow spell of the machine would decide its row
_STEPS = 400
_TIMES = np.linspace(0, 1, _STEPS + 1)
_RAIL = ROOT.parent / "shared" / "data" / "rail371.mat"
_TEMPERATURE = "Riccati sweep, temperature model"
# The case that gives the reference, and the case and the name of the controller.
_EXPERIMENT2 = ("experiment2", "experiment2", "u2")


@cache
def _reference(case: str) -> str:
    """A folder with the release's reference, which both versions can read."""
    folder = str(new_path())
    job("plan", case, folder, released=True)
    return folder


def _design(
    folder: str,
    case: str,
    name: str,
    tolerance: float,
    released: bool = False,
    method: str = "projection",
) -> tuple[np.ndarray, float]:
    """The gains and the seconds of a case's controller, about the reference in a folder."""
    file = f"{new_path()}.npy"
    taken = job("design", folder, case, name, tolerance, file, method, released=released)
    return np.load(file), taken


@cache
def _sweeps(about: str, case: str, name: str, turns: int = 2) -> tuple[Trial, Trial]:
    """This checkout's and the release's quickest design of a controller about a reference."""
    design = partial(_design, _reference(about), case, name)
    released_design = partial(design, released=True)
    # The two may discretise the plant differently, so each is held to its own tight solve.
    released = halved(released_design, released_design(_TIGHT)[0], ACCURACY, _TIGHT)
    now = halved(design, design(_TIGHT)[0], ACCURACY, _TIGHT)
    for _ in range(turns - 1):
        released = released.repeated(released_design)
        now = now.repeated(design)
    return now, released


def _rows(work: str, now: Trial, released: Trial) -> Iterator[Row]:
    yield Row(work, now.seconds, "s", None, _accuracy(now).capitalize())
    yield against_release(work, now.seconds, released.seconds, note=f", {_accuracy(released)}")


def _accuracy(trial: Trial) -> str:
    return f"at the tolerance {trial.tolerance:.1e}; gain error {trial.error:.1e}"


def _theirs(
    peer: Peer,
    system: LinearSystem,
    times: np.ndarray,
    weight: float,
    start: float,
    turns: int = 1,
) -> tuple[float, str]:
    """A peer's least seconds a step, on the loosest of its tolerances that is accurate enough."""
    exact = solve_dre(system, times, weight=weight, tolerance=_TIGHT / 10).gains
    solve = partial(peer, system, times, weight)
    with single_threaded():
        trial = loosest(solve, exact, start)
        for _ in range(turns - 1):
            trial = trial.repeated(solve)
    steps = len(times) - 1
    step = trial.seconds / steps
    return step, f"{step:.3g} s a step over {steps} steps, {_accuracy(trial)}"


def _on_two_steps(peer: Peer, name: str, start: float, target: float | None) -> Row:
    """A peer on the first two steps of `experiment2`, against our mean step."""
    ours = _sweeps(*_EXPERIMENT2)[0].seconds / _STEPS
    model, weight = workloads.temperature_model("experiment2")
    theirs, note = _theirs(peer, model.system(), _TIMES[-3:], weight, start)
    work = f"{_TEMPERATURE}, `experiment2`"
    return Row(work, theirs / ours, f"× {name}", target, note, lead=True)


def temperature() -> Iterator[Row]:
    yield from _rows(f"{_TEMPERATURE}, `u3`", *_sweeps("experiment1", "experiment1", "u3"))
    yield from _rows(f"{_TEMPERATURE}, `experiment2`", *_sweeps(*_EXPERIMENT2))


def mmess() -> Iterator[Row]:
    from bench.peers.mmess import available, solve

    if not available():
        print("M-M.E.S.S. is skipped: set MMESS_PATH to an installed copy, and install Octave.")
        return
    # A trial takes minutes, so the search starts near its end.
    yield _on_two_steps(solve, "M-M.E.S.S.", 2.5e-7, 1000)


def newton() -> Iterator[Row]:
    """The method of M-M.E.S.S. in our own code, which shows how much of the lead is the method."""

    def solve(
        system: LinearSystem, times: np.ndarray, weight: float, tolerance: float
    ) -> tuple[np.ndarray, float]:
        started = time.process_time()
        solution = solve_dre(system, times, weight=weight, tolerance=tolerance, method="newton-adi")
        return solution.gains, time.process_time() - started

    yield _on_two_steps(solve, "our Newton-ADI", ACCURACY, None)


def adi() -> Iterator[Row]:
    """The whole design, by each version at the loosest tolerance that is accurate enough."""
    folder = str(new_path())
    job("plan", "experiment1", folder, workloads.THOUSAND_VERTICES, released=True)

    def trial(start: float, released: bool) -> Trial:
        design = partial(_design, folder, "experiment1", "u2", released=released)
        exact = design(_TIGHT / 10)[0]
        return loosest(partial(design, method="newton-adi"), exact, start)

    # A trial of the release takes a minute, so the searches start near their ends.
    released = trial(2e-4, released=True)
    now = trial(2e-4, released=False)
    note = (
        f"{now.seconds:.3g} s, {_accuracy(now)}. "
        f"Against {released.seconds:.3g} s, {_accuracy(released)}"
    )
    work = "`newton-adi` for `u2`, on 1,000 vertices"
    yield Row(work, released.seconds / now.seconds, f"× {RELEASE}", 6, note, lead=True)


def interface() -> Iterator[Row]:
    from bench.peers import pymor_radi

    work = "Riccati sweep, interface model"
    now, released = _sweeps("experiment2", "position", "firm", _TURNS)
    yield from _rows(work, now, released)
    model, weight = workloads.interface_model("experiment2")
    theirs, note = _theirs(pymor_radi.solve, model.system(), _TIMES[-13:], weight, 1e-5, _TURNS)
    yield Row(work, theirs * _STEPS / now.seconds, "× pyMOR", None, note, lead=True)
    yield share_of_lead(work, theirs * _STEPS, now.seconds, released.seconds)


def steel() -> Iterator[Row]:
    from scipy.io import loadmat

    from bench.peers import pymor_radi

    if not _RAIL.exists():
        print("The steel profile is skipped: its matrices are not in ../shared.")
        return
    data = loadmat(_RAIL)
    system = LinearSystem(**{name: data[name] for name in "ABCE"})
    times = data["t"].ravel()
    theirs, note = _theirs(pymor_radi.solve, system, times, 1e-3, 1e-4)
    ours = seconds(lambda: solve_dre(system, times, weight=1e-3, tolerance=ACCURACY))
    lead = theirs * (len(times) - 1) / ours
    yield Row("Riccati sweep, steel profile", lead, "× pyMOR", None, note, lead=True)
