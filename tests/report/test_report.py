"""The report in a real browser."""

import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest

import stefanfast as sf
from stefanfast._workflow.result import Result, study_of
from tests.report.browsing import assert_sound, show
from tests.small import HOSTILE_INPUT, HOSTILE_RUN, hostile_result

WARNING = "<b>too hot</b> & rising"
BLUE_SHARE = """
    const canvas = document.getElementById("field");
    const pixels = canvas.getContext("2d").getImageData(170, 30, 400, 860).data;
    let blue = 0;
    for (let i = 0; i < pixels.length; i += 4) blue += pixels[i + 2] > pixels[i];
    return 4 * blue / pixels.length;
"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The page, far from the folder that it was written to."""
    folder = tmp_path_factory.mktemp("result")
    Result(replace(study_of(hostile_result()), warnings=(WARNING,))).save(folder)
    return (folder / "report.html").rename(tmp_path_factory.mktemp("mail") / "report.html")


@pytest.fixture
def page(browser, report):
    return show(browser, report, 1200)


def choose(page, control, value):
    """Set a control, and return what the field then shows."""
    script = """
        const control = document.getElementById(arguments[0]);
        control.value = arguments[1];
        control.dispatchEvent(new Event("input"));
        return document.getElementById("field").toDataURL();
    """
    return page.execute_script(script, control, value)


def test_the_report_refers_to_no_other_file(report):
    targets = re.findall(r'(?:src|href)="(.{0,5})', report.read_text(encoding="utf-8"))
    assert targets
    assert all(target.startswith(("data:", "#")) for target in targets)


def test_the_page_loads_every_picture_without_an_error(page):
    widths = page.execute_script("return [...document.images].map((image) => image.naturalWidth)")
    assert len(widths) == 11
    assert min(widths) > 1000
    assert page.get_log("browser") == []


def test_names_and_warnings_stay_text(page):
    text = page.find_element("tag name", "body").text
    assert HOSTILE_RUN in text
    assert text.count(WARNING) == 1
    assert page.execute_script("return window.hacked") is None
    assert f"stefanfast {sf.__version__}" in text


def test_the_case_in_the_report_is_the_case_that_was_run(page):
    text = page.find_element("css selector", "#case pre").get_attribute("textContent")
    case = sf.load_case(tomllib.loads(text))
    assert case == hostile_result().case
    assert case.inputs[0].name == HOSTILE_INPUT


@pytest.mark.parametrize("width", [1200, 400])
def test_the_page_fits_and_its_slider_opens_at_true_scale(browser, report, width):
    assert_sound(show(browser, report, width))
    assert browser.find_element("id", "magnify").get_attribute("value") == "1"


def test_each_control_changes_the_picture(page):
    choices = [("time", 0), ("time", 4), ("magnify", 30), ("run", "uncontrolled")]
    choices += [("quantity", "difference"), ("run", "reference")]
    assert len({choose(page, *choice) for choice in choices}) == len(choices)
    assert page.find_element("id", "clock").text == "t = 0.16"
    assert page.get_log("browser") == []


def test_the_solid_is_drawn_as_large_as_it_is(page):
    for choice in [("time", 10), ("magnify", 1), ("quantity", "temperature"), ("run", HOSTILE_RUN)]:
        choose(page, *choice)
    height = hostile_result().runs[HOSTILE_RUN].interface[-1]
    np.testing.assert_allclose(page.execute_script(BLUE_SHARE), height, atol=0.015)


def test_the_notebook_table_escapes_names():
    assert "_a&amp;b" in hostile_result()._repr_html_()
