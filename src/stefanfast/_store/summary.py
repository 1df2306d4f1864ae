"""The few metrics that sum up a run, and summary.json."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from stefanfast._case import draw_actual
from stefanfast._records import NO_MELTING_BACK, method_of, sensor_feedback_of
from stefanfast._sampled import Margins, SensorFeedback
from stefanfast._store import outcome
from stefanfast._store.fingerprints import REFERENCE, UNCONTROLLED
from stefanfast._store.scales import UnitScale, scales_of
from stefanfast._store.solvers import factorisations_by_stage, leading_solver
from stefanfast._store.text import printable, text_table, with_units_below

if TYPE_CHECKING:
    from stefanfast._arrays import Floats
    from stefanfast._case import Case
    from stefanfast._records import LimitCheck, Trajectory
    from stefanfast._store.study import Study

FORMAT = 1

METRICS = (
    "peak_deviation",
    "rms_deviation",
    "final_deviation",
    "rms_bend",
    "peak_feedback",
    "rms_feedback",
    "steps",
    "cost",
)
"""The keys of `run_metrics`. Only a run with a controller has a cost."""

FILTER_METRICS = ("rms_error", "rms_error_over_spread")
"""The further keys for a run with a filter."""

ENDED = "ended"
"""The further key for a run that `time.until` has ended, which some draws may lack."""


EXCESS = "excess."
"""With a limit's name, the further key for how far a run went beyond it at worst."""


def run_metrics(run: Trajectory) -> dict[str, float]:
    """The summary of one run. Means are over time, by the trapezoidal rule."""
    metrics = {
        "peak_deviation": float(np.abs(run.deviation).max()),
        "rms_deviation": _rms(run.t, run.deviation),
        "final_deviation": float(abs(run.deviation[-1])),
        "rms_bend": _rms(run.t, run.bend),
        "peak_feedback": float(np.abs(run.feedback).max(initial=0)),
        "rms_feedback": _rms(run.t, np.linalg.norm(run.feedback, axis=1)),
        "steps": len(run.t) - 1,
    }
    if run.cost is not None:
        metrics["cost"] = float(run.cost)
    if (estimate := run.estimate) is not None and estimate.error is not None and len(estimate.t):
        # The filter starts from a state that it knows, with no spread and no error.
        doubtful = estimate.spread > 0
        ratios = estimate.error[doubtful] / estimate.spread[doubtful]
        metrics["rms_error"] = _rms(estimate.t, estimate.error)
        metrics["rms_error_over_spread"] = (
            _rms(estimate.t[doubtful], ratios) if len(ratios) else 0.0
        )
    if run.ended is not None:
        metrics[ENDED] = float(run.ended)
    for name, check in worst_by_limit(run).items():
        if name != NO_MELTING_BACK:
            metrics[EXCESS + name] = check.excess
    return metrics


def worst_by_limit(run: Trajectory) -> dict[str, LimitCheck]:
    """For each limit's name, the side that the run kept less well."""
    worst: dict[str, LimitCheck] = {}
    for check in run.limits:
        if check.name not in worst or check.excess > worst[check.name].excess:
            worst[check.name] = check
    return worst


def _limits_of(run: Trajectory) -> dict[str, dict[str, Any]]:
    entries = {}
    for name, worst in worst_by_limit(run).items():
        spans = [span for c in run.limits if c.name == name for span in c.binding.tolist()]
        entries[name] = {
            "quantity": worst.quantity,
            "excess": worst.excess,
            "time": worst.time,
            "held": worst.held,
            "binding": sorted(spans),
        }
    return entries


def margins_by_run(study: Study) -> dict[str, Margins]:
    """Those of each feedback from sensors. An old design has none."""
    designs = {name: sensor_feedback_of(gains) for name, gains in study.gains.items()}
    return {
        name: design.readout.margins
        for name, design in designs.items()
        if isinstance(design, SensorFeedback)
    }


def summarise(study: Study) -> dict[str, Any]:
    """The content of summary.json."""
    simulate = {name: float(run.seconds) for name, run in study.runs.items()}
    return {
        "format": FORMAT,
        "case": study.case.name,
        "vertices": len(study.mesh.points),
        "mesher": study.mesh.mesher,
        "solver": leading_solver(study),
        "method": {
            name: method_of(gains) for name, gains in study.gains.items() if method_of(gains)
        },
        "factorisations": factorisations_by_stage(study),
        "versions": dict(study.origin.versions),
        "warnings": list(study.warnings),
        "failures": dict(study.failures),
        "seconds": {
            "total": study.origin.seconds,
            "reference": simulate.pop(REFERENCE, 0.0),
            "riccati": {name: float(gains.seconds) for name, gains in study.gains.items()},
            "simulate": simulate,
        },
        "time_error": {
            name: gains.time_error
            for name, gains in study.gains.items()
            if gains.time_error is not None
        },
        "margins": {name: asdict(margins) for name, margins in margins_by_run(study).items()},
        "runs": {name: run_metrics(run) for name, run in study.runs.items()},
        "limits": {name: _limits_of(run) for name, run in study.runs.items() if run.limits},
        "statistics": {name: dict(run.statistics) for name, run in study.runs.items()},
        "actual": draw_actual(study.case, 0),
    }


def has_meaning(metric: str, run: str, case: Case) -> bool:
    """Whether a run's metric is more than a zero by definition."""
    if "feedback" in metric:
        return run not in (REFERENCE, UNCONTROLLED)
    return metric == "steps" or run != REFERENCE or case.reference.input is None


def summary_table(study: Study) -> list[list[str]]:
    """A header and a row for each run, rounded for reading. It is empty in an open loop."""
    case = study.case
    if not any(has_meaning("rms_deviation", name, case) for name in study.runs):
        return []
    scales = scales_of(case)
    by_run = {name: run_metrics(run) for name, run in study.runs.items()}
    peaks = [metrics["peak_feedback"] for metrics in by_run.values()]
    feedback = scales.of_feedback(case.inputs).sized(peaks)
    columns = {}
    for key in METRICS:
        scale = feedback if "feedback" in key else scales.length
        scale = UnitScale() if key in ("steps", "cost") else scale
        columns[scale.label(key.replace("_", " "))] = [
            scale.number(metrics[key]) if key in metrics and has_meaning(key, name, case) else "-"
            for name, metrics in by_run.items()
        ]
    return outcome.table_of(outcome.run_labels(study), columns)


def summary_tables(study: Study) -> list[list[list[str]]]:
    """That of the deviations and that of the growth, as far as they have rows."""
    return [rows for rows in (summary_table(study), outcome.growth_table(study)) if len(rows) > 1]


def summary_sentences(study: Study) -> list[str]:
    """What was grown, whether the limits held, and which held the plan back."""
    return [
        *outcome.growth_sentences(study),
        *outcome.limit_sentences(study),
        *outcome.binding_sentences(study),
    ]


def summary_text(study: Study) -> str:
    """The tables and the sentences, for a terminal."""
    tables = [text_table(with_units_below(rows)) for rows in summary_tables(study)]
    sentences = printable("\n".join(summary_sentences(study)))
    return "\n\n".join(filter(None, [*tables, sentences]))


def _rms(t: Floats, values: Floats) -> float:
    if len(t) == 1:
        return float(abs(values[0]))
    return float(np.sqrt(np.trapezoid(values**2, t) / (t[-1] - t[0])))
