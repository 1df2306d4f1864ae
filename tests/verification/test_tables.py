"""Each figure of docs/verification.md is measured again. `make verify` mends a page that is behind.

The table of the experiments is checked where they are run, in simulation/test_experiments.py.
"""

import numpy as np
import pytest

from stefanfast._mesh import build_mesh
from tests.problems import slab, slopes
from tests.stated import README, VERIFICATION, Within, closely, numbers, stated, stated_rows
from tests.verification import tables

full = pytest.mark.full


def each_row(mark, labels=1):
    rows = stated_rows(mark)
    return pytest.mark.parametrize("row", rows, ids=[" ".join(row[:labels]) for row in rows])


def test_the_page_has_every_row_that_make_verify_writes():
    assert [row[0] for row in stated_rows("fronts")] == list(tables.FRONTS)
    assert [row[0] for row in stated_rows("orders")] == list(tables.ORDERS)
    assert {row[0] for row in stated_rows("experiments")} == set(tables.EXPERIMENTS)
    settings = [[name, value] for name, values in tables.DEPENDENCE.items() for value in values]
    assert [row[:2] for row in stated_rows("dependence")] == settings


@full
@each_row("fronts")
def test_a_front_is_as_near_collocation_as_stated(row):
    error = tables.FRONTS[row[0]]()
    assert Within(float(row[1])) == error
    assert error <= stated(README, "within {} of independent solutions")


@full
@each_row("orders")
def test_errors_fall_as_stated(row, tmp_path):
    errors, cells = tables.ORDERS[row[0]](tmp_path), [numbers(cell) for cell in row[1:]]
    assert [Within(cell[0]) for cell in cells] == errors
    assert slopes(errors) == pytest.approx([cell[1] for cell in cells[1:]], abs=0.3)


@full
@each_row("dependence", labels=2)
def test_the_closed_loop_depends_on_a_setting_as_stated(row):
    assert list(tables.dependence(*row[:2])) == pytest.approx(list(map(float, row[2:])), rel=0.01)


def test_the_meshes_have_the_stated_sizes():
    full_size, base = (len(build_mesh(slab(**own)).points) for own in ({}, tables.BASE))
    assert full_size == closely(stated(VERIFICATION, "`experiment1`, with about {} vertices"))
    assert base == closely(stated(VERIFICATION, "a mesh of about {} vertices"))


def test_the_readme_gives_the_largest_error_of_the_table():
    largest = max(float(row[1]) for row in stated_rows("fronts"))
    assert Within(stated(README, "within {} of independent solutions")) == largest


def test_the_summary_of_the_settings_follows_from_their_table():
    excess = {}
    for setting in tables.DEPENDENCE:
        rows = np.array([row[2:] for row in stated_rows("dependence") if row[0] == setting], float)
        excess[setting] = 100 * np.abs(rows / rows[-1] - 1).max()
    assert Within(stated(VERIFICATION, "the coarsest adds {}%"), 1.2) == excess.pop("Mesh size")
    bound = stated(VERIFICATION, "changes a deviation by more than {}%")
    assert bound / 3 <= max(excess.values()) <= bound


def test_the_readme_compares_the_designs_as_the_table_does():
    runs = {(row[0], row[2]): np.array(row[3:], float) for row in stated_rows("experiments")}
    deviation, _, effort = runs["curvature", "firm"] / runs["experiment3", "u"]
    assert 1 / deviation == closely(stated(README, "{} times less deviation"))
    assert effort == closely(stated(README, "for {} times the effort"))


def test_the_readme_gives_the_deviations_of_the_published_furnace():
    left = {row[0]: float(row[1]) for row in stated_rows("results", "docs/gaas.md")}
    assert stated(README, "leave the front {} mm off the plan") == left["`uncontrolled`"]
    assert stated(README, "on their setpoints leaves {} mm") == left["`thermocouples`"]


def test_the_readme_gives_the_largest_misses_against_the_experiments():
    page = "docs/flow.md"
    excess = {}
    for mark in ("gallium", "octadecane"):
        rows = np.array(stated_rows(mark, page), float)
        excess[mark] = rows[:, 2] - rows[:, 1]
    assert stated(README, "up to {} too large for") == pytest.approx(excess["gallium"].max())
    assert stated(README, "up to {} too small for") == pytest.approx(-excess["octadecane"].min())
    leans = stated(page, "our front leans by {} mm, top less bottom, and the measured one by {} mm")
    assert stated(README, "front leans by {} mm, where {} mm were measured") == leans


def test_the_readme_gives_the_times_that_the_benchmark_measured():
    page = "docs/performance.md"
    rows = stated_rows("table", page)
    (whole,) = (row for row in rows if row[0] == "All of `experiment1`")
    measured = [numbers(whole[1])[0], numbers(whole[2])[0]]
    assert stated(README, "takes {} seconds and {} GB") == closely(measured)
    assert stated(README, "a factor of about {} is") == stated(page, "a factor of about {} is")
    leads = {row[1].partition(" × ")[2]: numbers(row[1])[0] for row in reversed(rows)}
    assert stated(README, "is {} times as fast as one of") == closely(leads["M-M.E.S.S."])
    assert stated(README, "and {} times as fast as pyMOR's") == closely(leads["pyMOR"])
    assert stated(README, "simulated {} times as fast as by") == closely(leads["pyoomph"])
    (ice,) = (row for row in rows if row[0].startswith("`ice`"))
    assert stated(README, "it is {} times as fast for a rod") == closely(1 / numbers(ice[1])[0])
