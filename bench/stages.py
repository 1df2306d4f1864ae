"""The time and memory of whole stages and whole commands."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from itertools import count
from pathlib import Path

import numpy as np

from bench import sweep_scaling
from bench.release import RELEASE, Finished, job, python
from bench.rows import Row
from bench.suite.workloads import median_seconds

_SMALL = ("mesh.size=0.04", "mesh.interface_size=0.02")
_TINY = ("mesh.size=0.1", "mesh.interface_size=0.1", "time.steps=4")
_AS_FAST = f"× {RELEASE}"
_scratch, _numbers = tempfile.TemporaryDirectory(), count()


def new_path() -> Path:
    """A name that lasts until the benchmark ends."""
    return Path(_scratch.name, str(next(_numbers)))


def _run(case: str, *settings: str, released: bool = False, **env: str) -> tuple[Finished, Path]:
    folder = new_path()
    words = ["run", case, "-o", str(folder), *(f"--set={setting}" for setting in settings)]
    return python("-m", "stefanfast", *words, released=released, **env), folder


@cache
def _compiled(case: str, *settings: str, released: bool = False) -> tuple[Finished, Path]:
    """`stefanfast run` from start to exit, with the kernels in Numba's cache."""
    _run("experiment1", *_TINY, released=released)
    return _run(case, *settings, released=released)


def _both(case: str) -> Iterator[tuple[Finished, Path]]:
    """The quicker of two runs of the release, and then of ours. They take turns."""
    runs = [run(case, released=r) for run in (_compiled, _run) for r in (True, False)]
    return (min(runs[first::2], key=lambda run: run[0].seconds) for first in (0, 1))


def whole() -> Iterator[Row]:
    (old, new), folders = zip(*_both("experiment1"), strict=True)
    before, now = (json.loads((own / "summary.json").read_text())["runs"] for own in folders)
    names = [name for name in now if name != "reference"]
    gap = max(abs(now[n]["rms_deviation"] / before[n]["rms_deviation"] - 1) for n in names)
    note = (
        f"{new.seconds:.0f} s against {old.seconds:.0f} s. The rms deviations differ by {gap:.3%}"
    )
    yield Row("All of `experiment1`", old.seconds / new.seconds, _AS_FAST, 4, note, lead=True)
    yield Row("Its peak memory", new.gigabytes, "GB", 0.7, f"Against {old.gigabytes:.2f} GB")
    was, size = (sum(file.stat().st_size for file in own.rglob("*")) / 1e6 for own in folders)
    yield Row(
        "Its folder", size / was, f"of {RELEASE}", 0.333, f"{size:.0f} MB against {was:.0f} MB"
    )


def closed_loop() -> Iterator[Row]:
    folder = str(_compiled("experiment1", released=True)[1])
    turns = [job("closed_loop", folder, "u2", released=r) for r in (True, False) * 5]
    (old, _), (new, steps) = min(turns[::2]), min(turns[1::2])
    note = f"`experiment1`, `u2`: {new:.2f} s against {old:.2f} s, for {steps} steps"
    yield Row("A closed loop", old / new, _AS_FAST, 2.5, note, lead=True)


def compiling() -> Iterator[Row]:
    def first_two(released: bool) -> list[float]:
        kept = {"NUMBA_CACHE_DIR": str(new_path())}
        return [_run("experiment1", *_TINY, released=released, **kept)[0].seconds for _ in range(2)]

    # The least of the differences would be that of a turn whose second run was slow.
    first, second = np.min([(first_two(True), first_two(False)) for _ in range(6)], axis=0).T
    old, new = (first - second).tolist()
    note = f"{new:.1f} s against {old:.1f} s, for `experiment1`"
    yield Row("What compiling adds to the first run", new / old, f"of {RELEASE}", 0.5, note)


def furnace() -> Iterator[Row]:
    _run("vgf", "time.end=2400", "time.steps=2", "disturbance=[]")  # compiles its kernels
    old, new = _compiled("experiment1", released=True)[0], _run("vgf")[0]
    unit, note = f"× `experiment1` in {RELEASE}", f"{new.seconds:.0f} s against {old.seconds:.0f} s"
    yield Row("All of `vgf`", new.seconds / old.seconds, unit, 3, note)
    yield Row("Its peak memory", new.gigabytes, "GB", 2, "")


def vertices() -> Iterator[Row]:
    sizes = f"mesh.size={0.0177 * 0.305}", f"mesh.interface_size={0.0093 * 0.305}"
    base, fine = _compiled("position")[0], _run("position", *sizes)[0]
    note = f"{fine.seconds:.0f} s against {base.seconds:.0f} s, in {fine.gigabytes:.1f} GB"
    yield Row(
        "`position`, ten times the vertices", fine.seconds / base.seconds, "× the time", 12, note
    )


def steps() -> Iterator[Row]:
    base = _compiled("position", *_SMALL)[0]
    many = _run("position", *_SMALL, "time.steps=4000", "time.min_step=1e-5")[0]
    note = f"On 850 vertices: {many.seconds:.0f} s against {base.seconds:.1f} s"
    yield Row(
        "`position`, ten times the steps", many.seconds / base.seconds, "× the time", 10, note
    )


def start_up() -> Iterator[Row]:
    def timed(*words: str) -> float:
        command = [sys.executable, *words]
        return median_seconds(lambda: subprocess.run(command, capture_output=True), 11)

    numpy = timed("-c", "import numpy")
    for work, words in (
        ("`--help`", ["--help"]),
        ("An error in a case", ["run", "experiment1", "--set", "mesh.sise=1"]),
    ):
        taken = timed("-m", "stefanfast", *words)
        yield Row(work, taken / numpy, "× `import numpy`", 5, f"{taken:.2f} s")


def sweep() -> Iterator[Row]:
    figures = sweep_scaling.measure(_SMALL)
    speed, peaks = figures["throughput"], figures["scheduler"]["peak_megabytes"]
    memory = ", ".join(f"{size:.0f} MB at {draws} draws" for draws, size in peaks.items())
    note = f"{figures['draws']} draws on 850 vertices in {speed['sweep_seconds']:.0f} s"
    note = f"{note}. The scheduler's peak: {memory}"
    yield Row("A sweep on two workers", speed["ratio"], "of two lone processes", 0.9, note, True)
