"""Writes the tables of docs/verification.md: `python -m bench.verification [TABLE]...`."""

import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import stefanfast as sf
from bench.pages import fill, short, table
from tests import problems
from tests.problems import MEDIUM, rms

_BASE = MEDIUM | {"time.steps": 100}


def _with_orders(errors: Sequence[float]) -> list[str]:
    orders = ["", *(f" ({order:.2f})" for order in problems.slopes(errors))]
    return [short(error) + order for error, order in zip(errors, orders, strict=True)]


def fronts() -> str:
    rows = [(f"`{name}`", short(problems.slab_error(name))) for name in problems.HEIGHTS]
    rows.append(("`long_travel`", short(problems.long_travel_error())))
    return table(["Problem", "Largest error of the front"], rows)


def orders() -> str:
    levels, exact = range(4), problems.swinging(1280)
    series = {
        "Neumann's solution; size 0.04, 20 steps": [
            problems.neumann_error(0.04 / 2**k, 20 * 2**k) for k in levels
        ],
        "Time alone; 20 steps, against 1,280": [
            np.abs(problems.swinging(20 * 2**k) - exact).max() for k in levels
        ],
        "Energy balance; size 0.1, 20 steps": [
            problems.energy_defect(0.1 / 2**k, 20 * 2**k) for k in levels
        ],
    }
    with tempfile.TemporaryDirectory() as folder:
        for shape in ("ring", "sector", "tube"):
            errors = [problems.ring_error(shape, Path(folder), 0.2 / 2**k) for k in levels]
            series[f"Round front, {shape}; size 0.2"] = errors
    rows = [(name, *_with_orders(errors)) for name, errors in series.items()]
    return table(["Problem and coarsest level", "Coarsest", "÷ 2", "÷ 4", "÷ 8"], rows)


def experiments() -> str:
    cases = {name: sf.load_case(name) for name in ("experiment1", "experiment2", "experiment3")}
    cases |= {name: sf.load_case(name) for name in ("position", "curvature")}
    cases |= {name: sf.load_case(*variant) for name, variant in problems.VARIANTS.items()}
    rows = []
    for name, case in cases.items():
        result = sf.run(case)
        plan = result.reference.trajectory
        missed = short(np.abs(plan.deviation[plan.t >= 0.1]).max())
        for run in result.runs.values():
            if run is not plan:
                effort = rms(run, np.linalg.norm(run.feedback, axis=1))
                figures = map(short, (rms(run, run.deviation), rms(run, run.bend)))
                rows.append((name, missed, run.name, *figures, f"{effort:.3f}"))
                name = missed = ""
    return table(["Case", "Plan", "Run", "rms deviation", "rms bend", "rms feedback"], rows)


def dependence() -> str:
    """One setting at a time, for each model: the rms deviation, and its change from the finest."""
    studies = {
        "Mesh size": [
            (f"{0.0177 * k:.3g}", {"mesh.size": 0.0177 * k, "mesh.interface_size": 0.0093 * k})
            for k in (8, 4, 2, 1)
        ],
        "Steps": [(n, {"time.steps": n, "time.min_step": 0.04 / n}) for n in (50, 100, 200, 800)],
        "BDF order": [(p, {"controller.0.order": p}) for p in (1, 2, 3, 4)],
        "Tolerance": [(f"1e-{k}", {"controller.0.tolerance": 10.0**-k}) for k in (1, 2, 4, 5)],
    }
    rows = []
    for study, variants in studies.items():
        columns = [
            [_second_controller(name, settings) for _, settings in variants]
            for name in ("experiment1", "position")
        ]
        for k, (value, _) in enumerate(variants):
            cells = [
                f"{own[k]:.4e}" + (f" ({100 * (own[k] / own[-1] - 1):+.2g}%)" if k < 3 else "")
                for own in columns
            ]
            rows.append((study if k == 0 else "", value, *cells))
    return table(["Setting", "Value", "Temperature model, `u2`", "Interface model, `firm`"], rows)


def _second_controller(name: str, settings: dict) -> float:
    case = sf.load_case(name)
    case = sf.load_case(replace(case, controllers=case.controllers[1:2]), _BASE | settings)
    reference = sf.plan(case)
    run = sf.simulate(reference, sf.design(reference, case.controllers[0]))
    return rms(run, run.deviation)


def main() -> None:
    tables = {make.__name__: make for make in (fronts, orders, experiments, dependence)}
    for name in sys.argv[1:] or tables:
        fill("verification.md", name, tables[name]())


if __name__ == "__main__":
    main()
