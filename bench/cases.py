"""Each built-in case as a whole process, with the release and with this checkout."""

import json
import math
from collections.abc import Iterator
from operator import attrgetter

from bench.commands import Command, compiled_run, run
from bench.experiment import against_experiment
from bench.release import RELEASE, has_case
from bench.rows import ALLOWED, Row, against_release

# A long case is timed once, after a short run with these settings has compiled its kernels. Any
# other is timed twice, and its first run compiles what only it needs.
_LONG = {
    "gaas": ("time.end=2400", "time.steps=2", "reference.settle=1200", "limit=[]"),
    "gallium": ("time.end=10", "time.steps=10"),
}
_MOST_GIGABYTES = {"experiment1": 0.7, "vgf": 2, "gaas": 2}
_MOST_EXPERIMENTS = {"gaas": 8}
_MOST_SHARES = {"experiment1": 1}
_LEAST_LEADS = {"vgf": 1.5}
_MOST_PERCENT = 2


def case_rows(case: str) -> Iterator[Row]:
    """A case that the release lacks is only timed."""
    quickest = _quickest(case, [True, False] if has_case(case) else [False])
    now = quickest[False]
    work = f"All of `{case}`"
    note = f"In {now.gigabytes:.2f} GB, with a folder of {_megabytes(now):.0f} MB"
    yield Row(work, now.seconds, "s", None, note)
    if case in _MOST_GIGABYTES:
        yield Row(
            "Its peak memory", now.gigabytes, "GB", _MOST_GIGABYTES[case], "", published=False
        )
    if case in _MOST_EXPERIMENTS:
        yield against_experiment(work, now.seconds, _MOST_EXPERIMENTS[case])
    if True not in quickest:
        return
    released = quickest[True]
    yield against_release(work, now.seconds, released.seconds, most=_MOST_SHARES.get(case, ALLOWED))
    if case in _LEAST_LEADS:
        lead = released.seconds / now.seconds
        note = f"{now.seconds:.1f} s against {released.seconds:.1f} s"
        yield Row(work, lead, f"× as fast as {RELEASE}", _LEAST_LEADS[case], note, lead=True)
    if case == "experiment1":
        yield against_release("Its folder", _megabytes(now), _megabytes(released), "MB")
    differences = rms_differences(_runs(now), _runs(released))
    if differences:
        name = max(differences, key=differences.__getitem__)
        percent = 100 * differences[name]
        note = f"The most is in `{name}`, of {len(differences)} runs"
        unit = f"% from {RELEASE}"
        yield Row("Its rms deviations", percent, unit, _MOST_PERCENT, note, published=False)


def rms_differences(now: dict[str, dict], released: dict[str, dict]) -> dict[str, float]:
    """The relative difference for each of the release's runs. One that is gone is infinite."""
    differences = {}
    for name in released.keys() - {"reference"}:
        old = released[name]["rms_deviation"]
        new = now.get(name, {}).get("rms_deviation")
        if new == old:
            differences[name] = 0.0
        elif new is None or not old:
            differences[name] = math.inf
        else:
            differences[name] = abs(new / old - 1)
    return differences


def _quickest(case: str, versions: list[bool]) -> dict[bool, Command]:
    """The quickest run of each version, by whether it is the release. They take turns."""
    if case in _LONG:
        for released in versions:
            run(case, *_LONG[case], released=released)
        return {released: run(case, released=released) for released in versions}
    first = {released: compiled_run(case, released=released) for released in versions}
    return {
        released: min(first[released], run(case, released=released), key=attrgetter("seconds"))
        for released in versions
    }


def _megabytes(command: Command) -> float:
    return sum(file.stat().st_size for file in command.folder.rglob("*")) / 1e6


def _runs(command: Command) -> dict[str, dict]:
    return json.loads((command.folder / "summary.json").read_text("utf-8"))["runs"]
