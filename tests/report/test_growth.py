"""What the report says and draws of a steady growth, whose numbers are known exactly."""

import base64
import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import stefanfast as sf
from stefanfast._records import NO_MELTING_BACK
from stefanfast._report import growth_figures, histories
from stefanfast._report.blanks import blank_figures
from stefanfast._report.case_text import case_text
from stefanfast._report.section import draw_section
from stefanfast._report.viewer import viewer_data
from stefanfast._store import outcome
from stefanfast._store.condensed import RunSummary
from stefanfast._store.series import Series, SweepIndex, Variant
from stefanfast._store.summary import run_metrics, summary_text
from stefanfast._store.sweep_table import SweepTable
from stefanfast._workflow.result import study_of
from tests.report.limited import checked, limited_study, steady_case, steady_result


def with_run(**changes):
    study = study_of(steady_result())
    return replace(study, runs={"reference": replace(study.runs["reference"], **changes)})


def test_an_open_loops_summary_is_its_growth():
    names, units, row = repr(steady_result()).splitlines()[:3]
    assert re.split(r"  +", names)[1:4] == ["final solid", "last height", "growth rate"]
    assert units.split() == ["[%]", "[mm]", "[mm/h]", "[K/cm]", "[K/cm]", "[mm]", "[K]"]
    values = [float(cell) for cell in row.split()[1:]]
    assert values == pytest.approx([50, 50, 3, 5.83, 5, 0, 1040], abs=0.01)


def test_a_cycle_is_told_with_its_turn_and_both_speeds():
    run = steady_result().runs["reference"]
    melts = run.t <= 18000
    fraction = np.abs(run.t - 18000) / 18000
    study = with_run(solid_fraction=fraction, growth_rate=np.where(melts, -2, 1) / 3.6e6)
    course, speeds, _ = outcome.growth_sentences(study)
    assert course.endswith("goes from 100% of the charge to 0% at t = 5 h, and ends at 100%.")
    assert speeds.endswith(
        "5 h at a mean rate of 1 mm/h, and melts for 5 h at a mean rate of 2 mm/h."
    )


def test_the_limits_table_gives_the_room_or_the_excess():
    assert outcome.limit_table(limited_study())[1:] == [
        ["<b>steep", "gradient in the melt at least 4.5 K/cm", "held, 0.5 K/cm to spare"],
        ["cool", "hottest point at most 1030 K", "broken by 10 K at t = 0 h"],
    ]


def test_the_rule_against_melting_back_is_no_limit_of_the_case():
    run = steady_result().runs["reference"]
    ruled = checked(run, NO_MELTING_BACK, "growth_rate", "min", 0.0, binding=[0, 3600])
    study = with_run(limits=ruled.limits)
    assert outcome.limit_sentences(study) == []
    assert outcome.binding_sentences(study) == [
        "The rule against melting back held the plan back from t = 0 h to 1 h, with no margin."
    ]


def test_a_limit_is_drawn_with_its_margin_and_the_time_that_it_binds():
    rate, gradient, *_ = growth_figures.draw_growth(limited_study()).axes
    assert (rate.get_xlabel(), rate.get_ylabel()) == ("time t [h]", "growth rate [mm/h]")
    np.testing.assert_allclose(rate.lines[0].get_xydata()[-1], [10, 3], rtol=1e-3)
    history, bound = (line.get_ydata() for line in gradient.lines)
    np.testing.assert_allclose(history, 5, rtol=1e-3)
    np.testing.assert_allclose(bound, 4.5)
    margin, binding = (each.get_paths()[0].vertices for each in gradient.collections)
    assert (margin[:, 1].min(), margin[:, 1].max()) == pytest.approx((4.5, 4.9))
    assert binding[:, 0] == pytest.approx([2, 5])


def test_a_limit_on_a_temperature_gets_a_panel_of_its_own():
    run = steady_result().runs["reference"]
    (check,) = checked(run, "seed", "coldest", "min", 900.0).limits
    study = with_run(limits=(replace(check, quantity="temperature"),))
    panel = growth_figures.draw_growth(study).axes[5]
    assert (panel.get_title(), panel.get_ylabel()) == ("seed", "temperature [K]")
    np.testing.assert_array_equal(panel.lines[0].get_ydata(), run.coldest)


def test_the_heat_that_leaves_is_the_latent_heat():
    totals, flow = growth_figures.draw_heat(limited_study()).axes
    assert totals.get_ylabel() == "heat [MJ/m]"
    assert [line.get_ydata()[-1] for line in totals.lines] == pytest.approx([-1.5] * 2, rel=2e-3)
    np.testing.assert_allclose(flow.lines[0].get_ydata(), -1.5e6 / 36000, rtol=2e-3)


def test_an_input_and_the_slider_have_their_units():
    (axes,) = histories.draw_inputs(limited_study()).axes
    assert (axes.get_ylabel(), axes.lines[0].get_ydata()[0]) == ("total input [kW/m²]", 5)
    data = viewer_data(limited_study())
    assert (data["axes"], data["size"]) == (("x [mm]", "y [mm]"), pytest.approx([50, 100]))
    start = np.frombuffer(base64.b64decode(data["start"]), "<f4").reshape(-1, 2)
    np.testing.assert_allclose(start[data["front"], 1], 20)


def test_the_section_has_a_front_for_each_hour_and_isotherms_at_their_heights():
    fronts, isotherms = draw_section(limited_study()).axes
    heights = [lines.get_segments()[0][:, 1].mean() for lines in fronts.collections[2:]]
    assert heights == pytest.approx(20 + 3 * np.arange(11), abs=0.05)
    assert isotherms.get_title() == "isotherms [K], t = 5 h"
    (label,) = (text for text in isotherms.texts if text.get_text() == "1020")
    to_data = isotherms.transAxes - isotherms.transData
    assert to_data.transform(label.get_position())[1] == pytest.approx(35 + 40, abs=0.1)


def test_an_old_result_keeps_every_figure_and_says_what_it_lacks():
    study = study_of(sf.load_result(Path(__file__).parents[1] / "store/format1.h5"))
    assert blank_figures(study).keys() == {"growth", "heat"}
    assert "the solid's area goes from 0.25 to 0.249" in summary_text(study)
    assert "nan" not in summary_text(study)


def test_a_long_recipe_is_shortened_and_can_still_be_saved():
    rows = [[100.0 * row, 5000.0] for row in range(361)]
    case = steady_case({"reference": {"recipe": {"lid": rows}}})
    text = case_text(case)
    assert "361 rows, from [0.0, 5000.0] to [36000.0, 5000.0]" in text.shown
    assert sf.load_case(tomllib.loads(text.whole.decode())) == case
    assert case_text(steady_case()).whole is None


def test_a_sweeps_digest_counts_the_draws_within_each_limit():
    case = steady_case({"limit": [{"name": "steep", "quantity": "gradient_liquid", "min": 450}]})
    series = {"f": Series("uncontrolled", "f", case, 3, {})}
    table = SweepTable(SweepIndex([Variant({}, case)], 3, [{"uncontrolled": "f"}], series, ()))
    metrics = run_metrics(steady_result().runs["reference"])
    for draw, excess in enumerate([0.0, 25.0, 0.0]):
        table.finished["f"][draw] = RunSummary(metrics | {"excess.steep": excess}, "")
    header, row = table.digest()
    assert header[2:4] == ["within steep", "beyond steep [K/cm]"]
    assert row[1:4] == ["3/3", "2/3", "0.25"]
