"""How a sweep scales: its throughput, its scheduler's memory, and the size of its tasks.

Run it with `python -m bench.sweep_scaling` on two idle cores. Arguments change the case, as --set.
"""

import json
import pickle
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Executor

import loky
import psutil

import stefanfast as sf
from stefanfast import _simulation
from stefanfast._progress import silent
from stefanfast._workflow.executors.processes import WORKER_ENVIRONMENT
from stefanfast._workflow.sweep_index import index_sweep
from stefanfast._workflow.tasks import Product, Task
from stefanfast._workflow.variants import expand
from stefanfast._workflow.worker import perform

DRAWS, MANY_DRAWS, WORKERS = 32, 512, 2
RANDOM = {
    "controller.gentle": None,
    **{f"disturbance.{index}.temperature": {"uniform": [-1, 1]} for index in range(3)},
}
# The scheduler gets as much from a coarse run as from a fine one, and many of them are quick.
COARSE = {"mesh.size": 0.12, "mesh.interface_size": 0.08, "time.steps": 10, "time.min_step": 0.02}


def measure(changes: Sequence[str] = ()) -> dict:
    """All measurements, for `position` with random pulses and its firm controller."""
    case = sf.load_case(sf.load_case("position", RANDOM), changes)
    coarse = sf.load_case(case, COARSE)
    sf.run(coarse)  # Compiles the kernels, so that no timing includes that.
    tasks, stages = _time_tasks(case)
    turns = [(_swept_seconds(case), _independent_seconds(*stages)) for _ in range(8)]
    swept, independent = map(min, zip(*turns, strict=True))
    few, many = (_in_new_process(coarse, draws) for draws in (DRAWS, MANY_DRAWS))
    return {
        "vertices": len(stages[0]._mesh.points),
        "draws": DRAWS,
        "throughput": {
            "sweep_seconds": swept,
            "independent_seconds": independent,
            "ratio": independent / swept,
        },
        "scheduler": {
            "peak_megabytes": {DRAWS: few[0], MANY_DRAWS: many[0]},
            "cpu_seconds_a_run": (many[1] - few[1]) / (2 * (MANY_DRAWS - DRAWS)),
        },
        "tasks": tasks,
    }


def _time_tasks(case: sf.Case) -> tuple[dict, list[Product]]:
    """The seconds of each kind of task and the bytes of its request and product; and the stages."""
    _, graph = index_sweep(expand(case, ()), 1, silent)
    _, uncontrolled, controlled = graph.runs.values()
    tasks: list[Task] = [*graph.stages.values(), uncontrolled, controlled]
    costs, products = {}, {}
    for name, task in zip(("reference", "gains", "uncontrolled", "controlled"), tasks, strict=True):
        started = time.process_time()
        products[task.fingerprint] = perform(sf.__version__, task, *map(products.get, task.needs))
        costs[name] = {
            "seconds": time.process_time() - started,
            "request_bytes": len(pickle.dumps(task)),
            "product_bytes": len(pickle.dumps(products[task.fingerprint])),
        }
    return costs, [products[stage] for stage in graph.stages]


def _swept_seconds(case: sf.Case) -> float:
    """From the call to the last run, with the start of the workers. The stages exist already."""
    ended = {}

    def note(stage: str, fraction: float) -> None:
        ended[stage] = time.perf_counter()

    with tempfile.TemporaryDirectory() as folder:
        sf.sweep(case, folder, workers=WORKERS)
        started = time.perf_counter()
        sf.sweep(case, folder, draws=1 + DRAWS, workers=WORKERS, progress=note)
    return ended["runs"] - started


def _independent_seconds(reference: sf.Reference, gains: sf.Gains) -> float:
    """The same runs, split in advance among new processes that report nothing until the end."""
    started = time.perf_counter()
    with _new_processes(WORKERS) as processes:
        shares = [range(1 + first, 1 + DRAWS, WORKERS) for first in range(WORKERS)]
        list(processes.map(_simulate, [reference] * WORKERS, [gains] * WORKERS, shares))
        return time.perf_counter() - started


def _simulate(reference: sf.Reference, gains: sf.Gains, draws: range) -> None:
    for draw in draws:
        for feedback in (None, gains):
            _simulation.simulate(reference, feedback, draw=draw, frames=0)


def _in_new_process(case: sf.Case, draws: int) -> tuple[float, float]:
    with _new_processes(1) as process:
        return process.submit(_schedule, case, draws).result()


def _schedule(case: sf.Case, draws: int) -> tuple[float, float]:
    """This process's peak megabytes as a scheduler, and its CPU seconds while runs go on."""
    process, done, peak, clock = psutil.Process(), threading.Event(), 0, []

    def sample() -> None:
        nonlocal peak
        while not done.wait(0.05):
            peak = max(peak, process.memory_info().rss)

    def note(stage: str, fraction: float) -> None:
        if stage == "runs":
            clock.append(time.process_time())

    threading.Thread(target=sample, daemon=True).start()
    sf.sweep(case, draws=draws, workers=WORKERS, progress=note)
    done.set()
    return peak / 1e6, clock[-1] - clock[0]


def _new_processes(count: int) -> Executor:
    return loky.ProcessPoolExecutor(count, env=WORKER_ENVIRONMENT)


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1:]), indent=2))
