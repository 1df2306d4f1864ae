"""Writes the tables of docs/verification.md: `python -m bench.verification [TABLE]...`."""

import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import stefanfast as sf
from bench.pages import DOCS, fill, short, table
from tests.problems import slopes
from tests.verification import radiation, tables
from tests.verification.furnaces import FURNACES

_SHARED = DOCS.parents[1] / "shared"


def _with_orders(errors: Sequence[float]) -> list[str]:
    orders = ["", *(f" ({order:.2f})" for order in slopes(errors))]
    return [short(error) + order for error, order in zip(errors, orders, strict=True)]


def fronts() -> str:
    rows = [(name, short(error())) for name, error in tables.FRONTS.items()]
    return table(["Problem", "Largest error of the front"], rows)


def orders() -> str:
    with tempfile.TemporaryDirectory() as folder:
        rows = [(name, *_with_orders(of(Path(folder)))) for name, of in tables.ORDERS.items()]
    return table(["Problem and coarsest level", "Coarsest", "÷ 2", "÷ 4", "÷ 8"], rows)


def _errors(cases: Mapping[str, Callable[[Path], dict[str, float]]]) -> str:
    rows = [
        ("" if k else name, what, short(error))
        for name, measure in cases.items()
        for k, (what, error) in enumerate(measure(_SHARED).items())
    ]
    return table(["Case", "Quantity", "Largest error"], rows)


def furnaces() -> str:
    return _errors(FURNACES)


def gaps() -> str:
    return _errors(radiation.CASES)


def elmer() -> str:
    found = radiation.beside_elmer(_SHARED)
    rows = [(name, *(f"{value:.4g}" for value in row)) for name, row in found.items()]
    return table(["Source", "Front at the wall, mm", "Deflection, mm", "Hottest, K"], rows)


def experiments() -> str:
    rows = []
    for name in tables.EXPERIMENTS:
        result = sf.run(tables.experiment(name))
        missed = short(tables.plan_error(result.reference))
        for run in result.runs.values():
            if run.name != "reference":
                deviation, bend, effort = tables.figures(run)
                rows.append(
                    (name, missed, run.name, short(deviation), short(bend), f"{effort:.3f}")
                )
                name = missed = ""
    return table(["Case", "Plan", "Run", "rms deviation", "rms bend", "rms feedback"], rows)


def dependence() -> str:
    rows = [
        ("" if k else setting, value, *map(short, tables.dependence(setting, value)))
        for setting, values in tables.DEPENDENCE.items()
        for k, value in enumerate(values)
    ]
    return table(["Setting", "Value", "Temperature model, `u2`", "Interface model, `firm`"], rows)


def main() -> None:
    every = fronts, orders, furnaces, gaps, elmer, experiments, dependence
    makers = {make.__name__: make for make in every}
    for name in sys.argv[1:] or makers:
        fill("verification.md", name, makers[name]())


if __name__ == "__main__":
    main()
