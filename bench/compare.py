"""Measures what docs/performance.md shows: `python -m bench.compare [PART]...`.

Each part measures its own ratios in one run. Targets, and ratios to the last release, are only
printed. The page keeps the rows of the parts that are not named.
"""

import json
import sys
from dataclasses import asdict
from functools import partial

from bench import (
    exported,
    flow,
    gaps,
    ice,
    instruments,
    limits,
    logs,
    performance_page,
    planning,
    riccati_sweeps,
    rivals,
    stages,
)
from bench.cases import case_rows
from bench.pages import fill, table
from stefanfast._case.catalogue import builtin_names

_CASES = {name: partial(case_rows, name) for name in builtin_names()}
_OTHERS = (
    riccati_sweeps.temperature,
    riccati_sweeps.mmess,
    riccati_sweeps.newton,
    riccati_sweeps.adi,
    riccati_sweeps.interface,
    riccati_sweeps.steel,
    stages.closed_loop,
    planning.limited_plans,
    rivals.bent,
    ice.ice,
    gaps.gaps,
    flow.melting,
    flow.flow_vertices,
    stages.compiling,
    stages.vertices,
    stages.steps,
    stages.sweep,
    exported.sensors,
    logs.dense_log,
    instruments.rehearsal,
    instruments.calibration,
    rivals.assembly,
    rivals.solves,
    stages.start_up,
)
PARTS = _CASES | {part.__name__: part for part in _OTHERS}


def print_rows(name: str) -> None:
    """For the asv suite: measure one part, and print its rows as a line of JSON."""
    print(json.dumps([asdict(row) for row in PARTS[name]()]))


def _chosen(words: list[str]) -> list[str]:
    known = [*PARTS, "limits"]
    for word in words:
        if word not in ("cases", *known):
            sys.exit(f"There is no part '{word}'. The parts are cases, {', '.join(known)}.")
    return [name for word in words for name in (_CASES if word == "cases" else [word])] or known


def main() -> None:
    names = _chosen(sys.argv[1:])
    machine = performance_page.machine()
    try:
        for name in names:
            if name == "limits":
                text = table(limits.HEADER, limits.rows())
                fill("performance.md", "limits", f"{text}\n\nMeasured on {machine}.")
                continue
            rows = []
            for row in PARTS[name]():
                print(row, flush=True)
                rows.append(row)
            performance_page.keep(name, rows, machine)
    finally:
        performance_page.write(PARTS)


if __name__ == "__main__":
    main()
