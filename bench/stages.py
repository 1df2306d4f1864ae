"""The time and memory of whole stages and whole commands."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache

import stefanfast as sf
from bench import sweep_scaling
from bench.rows import Row
from bench.suite import workloads
from bench.suite.workloads import in_units, median_seconds, seconds
from stefanfast._mesh import build_mesh

_SMALL = ["mesh.size=0.04", "mesh.interface_size=0.02"]
_COMMAND = [sys.executable, "-m", "stefanfast"]
# A child reports its parent's memory as its own peak, so a small process stands between.
_LAUNCHER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, "
    "stdout=subprocess.DEVNULL); print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def _run(case: str, *settings: str) -> tuple[float, float]:
    """The seconds and the peak gigabytes of `stefanfast run`, from start to exit."""
    with tempfile.TemporaryDirectory() as folder:
        command = [*_COMMAND, "run", case, "-o", folder, *(f"--set={s}" for s in settings)]
        started = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-c", _LAUNCHER, *command], capture_output=True, check=True
        )
        taken = time.perf_counter() - started
    return taken, int(done.stdout) * (1 if sys.platform == "darwin" else 1024) / 1e9


@cache
def _compile() -> None:
    _run("experiment1", "mesh.size=0.1", "mesh.interface_size=0.1", "time.steps=10")


def planning() -> Iterator[Row]:
    workloads.reference("experiment1")
    taken, units = in_units(lambda: seconds(lambda: sf.plan("experiment1")))
    yield Row("Planning experiment1's reference", units, "F", 500, f"{taken:.1f} s, with the mesh")


def closed_loop() -> Iterator[Row]:
    reference = workloads.reference("experiment1")
    gains = sf.design(reference, "u2")
    steps = len(sf.simulate(reference, gains).t) - 1
    taken, units = in_units(lambda: seconds(lambda: sf.simulate(reference, gains)) / steps)
    note = f"{1e3 * taken:.1f} ms, over the {steps} steps of experiment1's u2, with all set-up"
    yield Row("Closed-loop step", units, "F", 0.25, note)


def whole() -> Iterator[Row]:
    _compile()
    before, (taken, memory), after = workloads.unit(), _run("experiment1"), workloads.unit()
    unit = (before + after) / 2
    yield Row(
        "All of experiment1", taken / unit, "F", 5000, f"{taken:.0f} s; F = {1e3 * unit:.0f} ms"
    )
    yield Row("All of experiment1: memory", memory, "GB", 1, "Peak resident size")


def furnace() -> Iterator[Row]:
    """The target is three times what all of experiment1 took in release 0.1.0."""
    _compile()
    before, (taken, memory), after = workloads.unit(), _run("vgf"), workloads.unit()
    unit = (before + after) / 2
    yield Row("All of vgf", taken / unit, "F", 3 * 3650, f"{taken:.0f} s; F = {1e3 * unit:.0f} ms")
    yield Row("All of vgf: memory", memory, "GB", 2, "Peak resident size")


def vertices() -> Iterator[Row]:
    _compile()
    base, factor = _run("position")[0], 0.305
    taken, memory = _run(
        "position", f"mesh.size={0.0177 * factor}", f"mesh.interface_size={0.0093 * factor}"
    )
    work = "`position`, ten times the vertices"
    yield Row(work, taken / base, "× the time", 20, f"{taken:.0f} s against {base:.0f} s")
    yield Row(f"{work}: memory", memory, "GB", 3, "Peak resident size")


def steps() -> Iterator[Row]:
    _compile()
    base, least = _run("position", *_SMALL)
    taken, memory = _run("position", *_SMALL, "time.steps=4000", "time.min_step=1e-5")
    # The reference's states, two controllers' gains and four runs' fronts, at 3,600 more times.
    mesh = build_mesh(sf.load_case("position", _SMALL))
    stored = 3600 * 8 * (3 * len(mesh.points) + 9 * len(mesh.front[0].nodes)) / 1e9
    note = f"{taken:.0f} s; {memory - least:.2f} GB more, for {stored:.2f} GB more results"
    yield Row(
        "`position` on 850 vertices, ten times the steps", taken / base, "× the time", 10, note
    )


def start_up() -> Iterator[Row]:
    def timed(*command: str) -> float:
        return median_seconds(lambda: subprocess.run(command, capture_output=True), 11)

    numpy = timed(sys.executable, "-c", "import numpy")
    for work, words in (
        ("`--help`", ["--help"]),
        ("An error in a case", ["run", "experiment1", "--set", "mesh.sise=1"]),
    ):
        taken = timed(*_COMMAND, *words)
        yield Row(work, taken / numpy, "× `import numpy`", 5, f"{taken:.2f} s")


def sweep() -> Iterator[Row]:
    figures = sweep_scaling.measure(_SMALL)
    speed, peaks = figures["throughput"], figures["coordinator"]["peak_megabytes"]
    memory = ", ".join(f"{size:.0f} MB at {draws} draws" for draws, size in peaks.items())
    note = f"{speed['sweep_seconds']:.0f} s. The coordinator's peak: {memory}"
    work = f"Sweep of {figures['draws']} draws on two workers, 850 vertices"
    yield Row(work, speed["ratio"], "× two lone processes", 0.9, note, lead=True)
