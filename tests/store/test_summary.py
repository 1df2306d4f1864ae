from dataclasses import replace

import numpy as np
import pytest

from stefanfast._store.summary import run_metrics
from tests.small import RUNS, small_result


def test_means_are_over_time_and_not_over_steps():
    t = np.linspace(0, 1, 2001) ** 4 * 2
    run = replace(
        small_result().runs["uncontrolled"],
        t=t,
        deviation=-t,
        bend=np.sin(np.pi * t),
        feedback=np.column_stack([3 + 0 * t, -4 + 0 * t]),
    )
    assert run_metrics(run) == pytest.approx(
        {
            "peak_deviation": 2,
            "rms_deviation": 2 / 3**0.5,
            "final_deviation": 2,
            "rms_bend": 0.5**0.5,
            "peak_feedback": 4,
            "rms_feedback": 5,
            "steps": 2000,
        },
        rel=1e-5,
    )


def test_a_run_of_one_row_and_no_input_has_finite_metrics():
    one = {"t": np.zeros(1), "deviation": np.zeros(1), "bend": np.zeros(1)}
    run = replace(small_result().runs["uncontrolled"], feedback=np.zeros((1, 0)), **one)
    assert set(run_metrics(run).values()) == {0}


def test_the_summary_has_every_run_and_the_time_of_every_stage():
    summary = small_result().summary
    assert summary["format"] == 1
    assert summary["vertices"] == small_result().runs["front"].frames.temperature.shape[1]
    assert list(summary["runs"]) == RUNS
    assert list(summary["seconds"]["riccati"]) == RUNS[2:]
    assert list(summary["seconds"]["simulate"]) == RUNS[1:]
    assert 0 < summary["seconds"]["reference"] < summary["seconds"]["total"]
    assert [name for name, metrics in summary["runs"].items() if "cost" in metrics] == RUNS[2:]


def test_a_result_shows_its_table_as_text_and_as_html():
    result = small_result()
    rms = f"{result.summary['runs']['front']['rms_deviation']:.3g}"
    assert rms in repr(result).splitlines()[4]
    assert f"<td>{rms}</td>" in result._repr_html_()
