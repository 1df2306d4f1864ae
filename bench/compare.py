"""Writes the table and the plot of docs/performance.md: `python -m bench.compare [PART]...`.

Each part measures its own ratios in one run. The rows of parts that are not named are taken from
the last run on this checkout.
"""

import json
import os
import platform
import sys
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from bench import exported, limits, riccati_sweeps, rivals, stages
from bench.pages import DOCS, fill, table
from bench.rows import Row

_PARTS = (
    *(stages.whole, riccati_sweeps.temperature, riccati_sweeps.interface, riccati_sweeps.steel),
    *(stages.closed_loop, rivals.bent, stages.compiling, stages.vertices, stages.steps),
    *(stages.sweep, exported.sensors, stages.furnace, rivals.assembly, rivals.solves),
    stages.start_up,
)
_KEPT = DOCS.parent / ".asv" / "comparison"
_LIBRARIES = ("stefanfast", "numpy", "scipy", "numba", "mkl", "pypardiso", "pymor", "scikit-fem")


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    return (
        f"Measured on {os.cpu_count()} cores of an {next(names, platform.machine())}, under "
        f"{platform.system()} and Python {platform.python_version()}, with {libraries}."
    )


def _plot(rows: list[Row]) -> None:
    from matplotlib.figure import Figure

    leads = [row for row in rows if row.lead and row.unit.startswith("×")][::-1]
    figure = Figure(figsize=(9, 0.34 * len(leads) + 0.9), layout="constrained")
    axes = figure.subplots()
    labels = [f"{row.work.replace('`', '')}, against {row.unit[2:]}" for row in leads]
    bars = axes.barh(labels, [row.value - 1 for row in leads], left=1, color="#0072B2")
    axes.bar_label(bars, [f"{row.value:,.{int(row.value < 10)}f} ×" for row in leads], padding=3)
    axes.set(xscale="log", xlabel="times as fast")
    axes.set_xlim(0.7, 7 * max(row.value for row in leads))
    figure.savefig(DOCS / "images" / "performance.png", dpi=110)


def main() -> None:
    parts = {part.__name__: part for part in _PARTS}
    _KEPT.mkdir(parents=True, exist_ok=True)
    files = {name: _KEPT / f"{name}.json" for name in parts}
    for name in sys.argv[1:] or [*parts, "limits"]:
        if name == "limits":
            fill("performance.md", "limits", table(limits.HEADER, limits.rows()))
            continue
        measured = []
        for row in parts[name]():
            print(*row.cells(), sep=" | ", flush=True)
            measured.append(asdict(row))
            files[name].write_text(json.dumps(measured))
    kept = (json.loads(file.read_text()) for file in files.values() if file.exists())
    rows = [Row(**row) for part in kept for row in part]
    text = table(["Work", "Measured", "Target", "Detail"], (row.cells() for row in rows))
    fill("performance.md", "table", f"{text}\n\n{_machine()}")
    if any(row.lead for row in rows):
        _plot(rows)


if __name__ == "__main__":
    main()
