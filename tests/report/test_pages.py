"""The reports of a furnace's run, a sweep and a calibration, on a desk and on a telephone."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import stefanfast as sf
from stefanfast._workflow.result import Result
from tests.report.browsing import BROKEN_NUMBERS, assert_sound, show
from tests.report.limited import SI, limited_study
from tests.small_sweep import WEIGHT, random_case

LOGGED = Path(__file__).parents[1] / "estimation" / "steady-start"
COLUMN = """
    const rows = document.querySelectorAll("#summary tbody tr");
    return [...rows].map((row) => row.cells[arguments[0]].textContent);
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    Result(limited_study()).save(folder)
    return folder / "report.html"


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    vary = {WEIGHT: [1e-4, 1e-6, 1e-2]}
    with ThreadPoolExecutor(1) as executor:
        sf.sweep(random_case({"units": SI}), folder, vary=vary, draws=2, executor=executor)
    return folder / "report.html"


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibration")
    sf.calibrate(sf.load_case(LOGGED / "case.toml", {"units": SI}), [LOGGED / "log.csv"], folder)
    return folder / "report.html"


@pytest.mark.parametrize("width", [1200, 400])
@pytest.mark.parametrize("kind", ["run", "sweep", "calibration"])
def test_a_page_fits_and_breaks_no_number(browser, request, kind, width):
    page = show(browser, request.getfixturevalue(kind), width)
    assert_sound(page)
    heading = {"run": "[mm/h]", "sweep": "rms deviation [mm]", "calibration": "error after [K]"}
    assert heading[kind] in page.find_element("id", "summary").get_attribute("textContent")


def test_numbers_would_break_if_they_were_not_held_together(browser, run):
    page = show(browser, run, 400)
    page.execute_script("document.querySelector('.outcome').style.width = '3em'")
    assert page.execute_script(BROKEN_NUMBERS) == []
    page.execute_script("document.querySelectorAll('.number').forEach((n) => n.className = '')")
    assert "t = 10 h" in page.execute_script(BROKEN_NUMBERS)


def test_the_page_opens_with_the_growth_and_the_limits(browser, run):
    page = show(browser, run, 1200)
    paragraphs = page.find_elements("css selector", "#summary p")
    grown, verdict, binding, warning = (paragraph.text for paragraph in paragraphs[:4])
    assert grown == (
        "Up to t = 10 h the solid grows from 20% to 50% of the charge. Along its normal the front "
        "freezes for 10 h at a mean rate of 3 mm/h. Its mean height goes from 20 mm to 50 mm."
    )
    assert verdict == "The run “reference” broke “cool” by 10 K at t = 0 h."
    assert binding == (
        "The limit “<b>steep” (at least 4.5 K/cm) held the plan back from t = 2 h to 5 h, with a "
        "margin of up to 0.4 K/cm."
    )
    assert warning == "Warning. reference: at t = 3.061 h the sensor 't = 1e+04' reads 1.5e-07"


def test_an_open_loop_shows_no_comparison(browser, run):
    page = show(browser, run, 1200)
    assert page.find_elements("css selector", "#control, #deviation") == []
    assert not page.find_element("id", "profile").is_displayed()
    assert page.find_element("id", "clock").text == "t = 5 h"


@pytest.mark.parametrize("width", [1200, 400])
def test_a_click_sorts_the_sweeps_table_by_value_and_another_reverses_it(browser, sweep, width):
    page = show(browser, sweep, width)
    button = page.find_elements("css selector", "#summary th button")[2]
    runs = page.execute_script(COLUMN, 0)
    cells = dict(zip(runs, page.execute_script(COLUMN, 2), strict=True))
    assert cells.pop("reference") == "-"
    rising = sorted(cells, key=lambda run: float(cells[run]))
    assert rising != runs[1:]
    for expected in (rising, rising[::-1]):
        button.click()
        assert page.execute_script(COLUMN, 0) == [*expected, "reference"]
    assert_sound(page)
