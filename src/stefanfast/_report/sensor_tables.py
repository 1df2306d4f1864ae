"""The report's tables and sentences on the actual plant and on the filters."""

import math
from collections.abc import Mapping
from typing import Any

from stefanfast._calibrated import Calibration
from stefanfast._case import Case, constant_of, draw_actual, value_of, with_values
from stefanfast._records import sensor_feedback_of
from stefanfast._sampled import Estimate
from stefanfast._store.exports import was_watched
from stefanfast._store.scales import scales_of
from stefanfast._store.series import brief
from stefanfast._store.study import Study
from stefanfast._store.summary import margins_by_run, run_metrics

Rows = list[list[str]]
"""A header, and the rows below it."""


def estimates_of(study: Study) -> dict[str, Estimate]:
    """The estimate of each run with a filter that has had a sample."""
    found = {name: run.estimate for name, run in study.runs.items()}
    return {name: each for name, each in found.items() if each is not None and len(each.t)}


def watched_estimates(study: Study) -> dict[str, Estimate]:
    """Without those of old designs, which trusted every sensor."""
    return {name: each for name, each in estimates_of(study).items() if was_watched(each)}


def true_constants(case: Case) -> dict[str, Any]:
    """The unknown constants as the plant of draw 0 has them."""
    actual = draw_actual(case, 0)
    plant = with_values(case, actual)
    keys = [unknown.key for unknown in case.unknowns if unknown.key]
    return {
        key: actual.get(key, value_of(case, key))
        if isinstance(value_of(case, key), int | float)
        else constant_of(plant, key)
        for key in keys
    }


def actual_table(case: Case) -> Rows:
    rows = [["key", "in the case", "in the plant"]]
    for key, value in draw_actual(case, 0).items():
        given, planned = case.actual[key], value_of(case, key)
        source = " (drawn from {:g} to {:g})".format(*given["uniform"]) if given != value else ""
        rows.append([key, "-" if planned is None else brief(planned), brief(value) + source])
    return rows


def filter_table(study: Study) -> Rows:
    length = scales_of(study.case).length
    rows = [
        ["controller", "sensors", "model order", length.label("rms error"), "rms error / spread"]
    ]
    for name, estimate in estimates_of(study).items():
        metrics = run_metrics(study.runs[name])
        feedback = sensor_feedback_of(study.gains[name]) if name in study.gains else None
        rows.append(
            [
                name,
                ", ".join(estimate.sensor_names),
                str(feedback.readout.order) if feedback else "-",
                length.number(metrics["rms_error"]),
                f"{metrics['rms_error_over_spread']:.2f}",
            ]
        )
    return rows


def margins_table(study: Study) -> Rows:
    rows = [["controller", "weakest heaters", "strongest heaters", "more samples of delay"]]
    for name, margins in margins_by_run(study).items():
        rows.append(
            [name, f"× {margins.weakest:g}", f"× {margins.strongest:g}", str(margins.delay)]
        )
    return rows


def constants_table(
    case: Case, estimates: Mapping[str, Estimate], truth: Mapping[str, Any] | None = None
) -> Rows:
    """What was known of each constant at the start, and what each filter holds at the end."""
    rows = [["constant", "in the case", *(["true"] if truth else []), *estimates]]
    for unknown in case.unknowns:
        if (key := unknown.key) and unknown.spread:
            last = [
                _with_spread(estimate.unknown[key][-1], estimate.unknown_spread[key][-1])
                for estimate in estimates.values()
            ]
            prior = f"{constant_of(case, key):g} ± {unknown.spread:g}"
            rows.append([key, prior, *([brief(truth[key])] if truth else []), *last])
    return rows


def calibration_table(stated: Case, calibration: Calibration) -> Rows:
    """What was known of each constant, what the fit makes of it, and how much doubt remains."""
    rows = [["constant", "in the case", "calibrated", "spread left"]]
    for unknown in stated.unknowns:
        if unknown.key and unknown.spread:
            spread = calibration.spreads[unknown.key]
            before = f"{constant_of(stated, unknown.key):g} ± {unknown.spread:g}"
            after = _with_spread(calibration.values[unknown.key], spread)
            rows.append([unknown.key, before, after, f"{spread / unknown.spread:.0%}"])
    return rows


def front_sentence(case: Case, estimate: Estimate) -> str:
    """Where the estimate has the front at its end."""
    scales = scales_of(case)
    opening = f"At t = {scales.time.text(estimate.t[-1], 4)}"
    area = f"The solid's area is {scales.area.text(estimate.solid_area[-1], 5)}."
    if math.isnan(estimate.interface[-1]):
        return f"{opening} there is no front. {area}"
    height = scales.length.text(estimate.interface[-1], 5)
    spread = scales.length.text(estimate.spread[-1], 2)
    return (
        f"{opening} the front's mean height is {height}, with a standard deviation of {spread}. "
        + area
    )


def inseparable_sentences(found: Estimate | Calibration) -> list[str]:
    """Which constants the sensors cannot tell apart, or that they tell all apart."""
    sentences = [
        f"The sensors cannot tell {', '.join(others)} and {last} apart: they see only a "
        "combination of them."
        if others
        else f"The sensors hardly see {last}."
        for *others, last in found.inseparable
    ]
    has_constants = isinstance(found, Calibration) or found.unknown
    return sentences or (["The sensors tell all the constants apart."] if has_constants else [])


def _with_spread(value: float, spread: float) -> str:
    """With the digits that two digits of the spread leave to the value."""
    if spread <= 0:
        return f"{value:g}"
    decimals = 1 - int(f"{spread:.1e}".partition("e")[2])
    return f"{round(value, decimals):.12g} ± {round(spread, decimals):g}"
