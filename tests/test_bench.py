"""The benchmark's rules, on solvers and rows that are made up here. Nothing is timed."""

import math

import numpy as np
import pytest

from bench import pages, performance_page
from bench.cases import rms_differences
from bench.operations import operations
from bench.rows import Row, against_release
from bench.tolerances import loosest
from stefanfast._kernels.curls import add_circulation

EXACT = np.ones((2, 1, 1))


@pytest.mark.parametrize("start", [1e-3, 1e-3 / 2**8, 1e-3 / 2**14])
def test_a_peer_gets_its_loosest_accurate_tolerance_from_any_start(start):
    # The error is 20 times the tolerance, so 5e-6 is the most that is accurate enough.
    trial = loosest(lambda tolerance: (EXACT * (1 + 20 * tolerance), 1.0), EXACT, start)
    assert trial.tolerance == 1e-3 / 2**8


def test_a_peer_that_is_never_accurate_gets_no_row():
    with pytest.raises(RuntimeError, match="no tolerance"):
        loosest(lambda tolerance: (EXACT * np.nan, 1.0), EXACT, 1e-4)


def test_rms_deviations_are_compared_run_by_run():
    def runs(**deviations):
        return {name: {"rms_deviation": value} for name, value in deviations.items()}

    differences = rms_differences(runs(a=0.97, b=0, c=1), runs(a=1, b=0, c=0, gone=1, reference=0))
    assert differences == pytest.approx({"a": 0.03, "b": 0, "c": math.inf, "gone": math.inf})


def test_the_page_keeps_other_rows_under_their_machine_and_shows_no_targets(tmp_path, monkeypatch):
    (tmp_path / "images").mkdir()
    page = tmp_path / "performance.md"
    page.write_text("<!-- table -->\n<!-- end -->")
    (tmp_path / "kept.json").write_text("{}")
    monkeypatch.setattr(performance_page, "_KEPT", tmp_path / "kept.json")
    for module in (pages, performance_page):
        monkeypatch.setattr(module, "DOCS", tmp_path)
    slower = against_release("Two", 1.3, 1)
    performance_page.keep("one", [Row("One", 7, "× pyMOR", 120, "first", lead=True)], "Old")
    performance_page.keep("two", [Row("Two", 9, "s", None, "second")], "Old")
    performance_page.keep("one", [], "New")
    performance_page.keep("two", [Row("Two", 1.3, "s", None, "third"), slower], "New")
    performance_page.write(["one", "two", "never measured"])
    assert page.read_text("utf-8").splitlines()[3:-1] == [
        "| One | 7 × pyMOR | first | A |",
        "| Two | 1.3 s | third | B |",
        "",
        "- **A**: Old.",
        "- **B**: New.",
    ]
    assert str(slower).endswith("target: at most 1.2, MISSED")


def test_a_kernels_arithmetic_is_counted_through_its_helpers():
    # By hand: 9 for the shape, 7 for the gradients, 4 for the volumes and 1 for the weight,
    # 3 for the curls, whose other factors are constants, 12 for the velocity and 12 for the sums.
    points = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
    data = np.zeros(3), np.zeros(3), points, np.array([[0, 1, 2]]), None, np.ones(3)
    assert operations(add_circulation, *data) == 9 + 7 + 4 + 1 + 3 + 12 + 12
