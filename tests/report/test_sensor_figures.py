"""The figures and tables of sensors, filters and logs."""

import html
from dataclasses import replace

import numpy as np
import pytest

from stefanfast._records import mesh_of, sensor_feedback_of
from stefanfast._report import sensor_figures, sensor_tables, style
from stefanfast._report.doubt_lanes import draw_doubts
from stefanfast._report.drawing import draw_setup
from stefanfast._report.report import report_files
from stefanfast._store.log_study import LogStudy
from stefanfast._store.summary import summarise
from stefanfast._workflow.result import study_of
from stefanfast._workflow.saving import open_log_results, write_log_results
from tests.small import HOSTILE_INPUT, sensing_case, sensing_result, snapshot


@pytest.fixture
def study():
    return study_of(sensing_result())


@pytest.fixture
def log(study):
    """The filter's run as if it were a log, with a sensor that never reads."""
    run = study.runs["pair"]
    estimate = replace(run.estimate, error=None, misfit=run.estimate.misfit * [1, np.nan])
    return LogStudy(
        case=study.case,
        mesh=study.mesh,
        source="<b>monday</b>.csv",
        samples=replace(run.samples, readings=run.samples.readings * [1, 1, np.nan]),
        estimate=estimate,
        warnings=("lid has no readings",),
    )


def test_the_set_up_marks_every_sensor_and_for_a_filter_its_own():
    _, sensors, state, pair = draw_setup(sensing_case(), mesh_of(sensing_result().reference)).axes

    def points(axes):
        return [line.get_xydata()[0].tolist() for line in axes.lines]

    assert (points(sensors), points(state), points(pair)) == (
        [[0, 0.2], [0.5, 0.4]],
        [],
        [[0, 0.2]],
    )
    assert [text.get_text()[:3] for text in sensors.texts] == ["low", HOSTILE_INPUT[:3], "lid"]


def test_the_readings_of_every_run_are_drawn_for_each_sensor(study):
    for column, axes in enumerate(sensor_figures.draw_readings(study).axes):
        for line, run in zip(axes.lines, study.runs.values(), strict=True):
            np.testing.assert_array_equal(line.get_ydata(), run.samples.readings[:, column])


def test_the_fronts_of_the_estimate_are_the_heights_of_a_flat_front(study):
    estimated, true = sensor_figures.draw_estimates(study).axes[0].lines
    run, reference = study.runs["pair"], study.runs["reference"]
    planned = np.interp(run.estimate.t, reference.t, reference.interface)
    ahead = np.interp(run.estimate.t, run.t, run.interface) - planned
    slack = 0.02 * np.abs(ahead).max()
    np.testing.assert_allclose(true.get_ydata(), ahead, atol=slack)
    np.testing.assert_allclose(estimated.get_ydata(), run.estimate.interface - planned, atol=slack)


def test_a_constant_is_drawn_with_its_band_the_cases_value_and_the_true_one(study):
    axes, key = sensor_figures.draw_constants(study).axes[1], "material.liquid.conductivity"
    estimate = study.runs["pair"].estimate
    assert [line.get_ydata()[-1] for line in axes.lines] == [estimate.unknown[key][-1], 10, 10.5]
    top = axes.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(max(estimate.unknown[key] + 2 * estimate.unknown_spread[key]))


def test_each_sensors_doubt_has_a_lane_and_so_has_blindness(study):
    sound = study.runs["pair"].estimate
    late = sound.t > 0.3
    doubt = np.column_stack([np.zeros(len(late)), 0.75 * late])
    failing = replace(sound, sensor_names=("low", HOSTILE_INPUT), doubt=doubt, blind=late)
    figure = draw_doubts({"sound": replace(sound, blind=late & False), "failing": failing})
    first, second = figure.axes
    heights = [line.get_ydata() - line.get_ydata()[0] for line in second.lines[:3]]
    assert np.transpose(heights) / heights[2].max() == pytest.approx(np.column_stack([doubt, late]))
    notes = [text.get_text() for text in second.texts]
    assert notes == ["at most 0.00", "at most 0.75", f"{late.sum()} of 21 samples"]
    assert first.texts[-1].get_text() == "never"
    assert second.get_yticklabels()[1].get_text().startswith(HOSTILE_INPUT[:9])


def test_of_very_many_sensors_the_most_doubted_are_drawn(study):
    estimate = study.runs["pair"].estimate
    doubt = np.zeros((len(estimate.t), 30))
    doubt[-1, 29] = 1
    many = replace(estimate, sensor_names=tuple(map(str, range(30))), doubt=doubt)
    labels = [label.get_text() for label in draw_doubts({"": many}).axes[0].get_yticklabels()]
    assert labels == [*map(str, range(23)), "29", "(blind)"]


def test_the_summary_gives_the_margins_of_each_feedback_from_sensors(study):
    margins = sensor_feedback_of(study.gains["pair"]).readout.margins
    assert summarise(study)["margins"] == {
        "pair": {"weakest": margins.weakest, "strongest": margins.strongest, "delay": margins.delay}
    }


def test_the_page_names_the_actual_values_and_the_inseparable_constants(study):
    run = study.runs["pair"]
    estimate = replace(run.estimate, inseparable=(("a", "b", "<c>"), ("d",)))
    changed = replace(study, runs=study.runs | {"pair": replace(run, estimate=estimate)})
    ((_, page),) = report_files(changed, [])
    assert b"material.liquid.conductivity</th><td>10</td><td>10.5</td>" in page
    assert b"cannot tell a, b and &lt;c&gt; apart" in page
    assert b"hardly see d." in page
    weakest = sensor_feedback_of(study.gains["pair"]).readout.margins.weakest
    assert f"pair</th><td>× {weakest:g}</td>".encode() in page


def test_a_drawn_value_is_shown_with_its_range():
    case = sensing_case({"actual": {"material.latent_heat": {"uniform": [11, 12]}}})
    _, (key, planned, drawn) = sensor_tables.actual_table(case)
    assert (key, planned) == ("material.latent_heat", "10")
    assert drawn.startswith("11.")
    assert drawn.endswith("(drawn from 11 to 12)")


@pytest.mark.parametrize(
    ("value", "spread", "text"),
    [
        (52137.2, 2960, "52100 ± 3000"),
        (6.9123, 0.0996, "6.91 ± 0.1"),
        (3.2e-7, 1.23e-8, "3.2e-07 ± 1.2e-08"),
    ],
)
def test_a_constant_has_the_digits_that_its_spread_leaves(value, spread, text):
    assert sensor_tables._with_spread(value, spread) == text


def test_a_log_gets_its_table_its_figures_and_its_page(log, tmp_path, monkeypatch):
    monkeypatch.setattr(style, "to_png", lambda figure: b"picture")
    with open_log_results(tmp_path, log.case) as folder:
        write_log_results(folder, log)
    names = ["front", "doubt", "constants", "misfit", "readings", "commands", "setup"]
    files = {"estimate.csv", "report.html", *(f"figures/{name}.png" for name in names)}
    assert snapshot(tmp_path).keys() == files
    assert "error" not in (tmp_path / "estimate.csv").read_text()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert html.escape(log.source) in page
    assert "lid has no readings" in page
    assert "lid</th><td>0 of 21</td><td>-</td>" in page


def test_an_estimate_that_failed_at_once_replaces_only_one_that_failed(log, tmp_path, monkeypatch):
    monkeypatch.setattr(style, "to_png", lambda figure: b"picture")
    whole = log.estimate
    cut = {
        name: getattr(whole, name)[:0]
        for name in ("t", "interface", "solid_area", "spread", "misfit", "doubt", "blind")
    }
    none = dict.fromkeys(whole.unknown, whole.t[:0])
    failed = replace(
        log, estimate=replace(whole, **cut, unknown=none, unknown_spread=none), failure="a fold"
    )
    for study in (replace(log, failure="a kink"), failed):
        with open_log_results(tmp_path, log.case) as folder:
            write_log_results(folder, study)
    assert snapshot(tmp_path).keys() == {"estimate.csv", "report.html", "figures/setup.png"}
    assert "estimate: a fold" in (tmp_path / "report.html").read_text(encoding="utf-8")
