"""The table of a sweep: a row for each variant, draw and run, and its digest for reading."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import draw_actual, limit_names
from stefanfast._store.condensed import RunSummary
from stefanfast._store.fingerprints import REFERENCE, filtering, random_keys
from stefanfast._store.outcome import table_of
from stefanfast._store.scales import Scales, scales_of
from stefanfast._store.series import Series, SweepIndex
from stefanfast._store.summary import ENDED, EXCESS, FILTER_METRICS, METRICS, has_meaning
from stefanfast._store.text import write_csv

_DIGEST = {
    "rms deviation": ("rms_deviation", 50),
    "its 95%": ("rms_deviation", 95),
    "peak deviation": ("peak_deviation", 50),
    "rms feedback": ("rms_feedback", 50),
    "peak feedback": ("peak_feedback", 50),
}
_MOST_NOTES = 6


class SweepTable:
    """The runs that have ended, by fingerprint and draw. Each may stand for many rows.

    `failed` holds the causes, and `notice` what kept the table from its file.
    """

    def __init__(self, index: SweepIndex) -> None:
        self.index = index
        self.finished: defaultdict[str, dict[int, RunSummary]] = defaultdict(dict)
        self.failed: defaultdict[str, dict[int, str]] = defaultdict(dict)
        cases = [variant.case for variant in index.variants]
        varied = index.variants[0].values
        # The column of a varied key holds its range, so the drawn value then needs another.
        self._drawn = {
            key: f"actual.{key} (drawn)" if f"actual.{key}" in varied else f"actual.{key}"
            for case in cases
            for key in random_keys(case)
        }
        metrics = METRICS + (FILTER_METRICS if any(map(filtering, cases)) else ())
        metrics += (ENDED,) if any(case.time.until for case in cases) else ()
        names = (name for case in cases for name in limit_names(case.limits))
        metrics += tuple(EXCESS + name for name in dict.fromkeys(names))
        self._columns = ["draw", "run", "status", *varied, *self._drawn.values(), *metrics]
        self._columns.append("warnings")
        self.notice: str | None = None
        shares_units = all(case.units == cases[0].units for case in cases)
        self.scales = scales_of(cases[0]) if shares_units else Scales()
        self.feedback_scale = self.scales.of_feedback([u for case in cases for u in case.inputs])

    def entry(self, fingerprint: str, draw: int) -> RunSummary | str | None:
        draw %= self.index.series[fingerprint].draws
        summary = self.finished.get(fingerprint, {}).get(draw)
        return summary or self.failed.get(fingerprint, {}).get(draw)

    def rows(self) -> Iterator[dict[str, Any]]:
        blank = dict.fromkeys(self._columns)
        for variant, runs in zip(self.index.variants, self.index.runs, strict=True):
            for draw in range(self.index.draws):
                actual = draw_actual(variant.case, draw) if self._drawn else {}
                drawn = {column: actual.get(key) for key, column in self._drawn.items()}
                for run, fingerprint in runs.items():
                    cells = _cells(self.entry(fingerprint, draw))
                    cells |= {} if run == REFERENCE else drawn
                    yield {**blank, "draw": draw, "run": run, **variant.values, **cells}

    def write_csv(self, path: Path) -> None:
        write_csv(path, self._columns, (list(row.values()) for row in self.rows()))

    def series(self) -> list[Series]:
        """Every series, with those of one run together."""
        by_run = defaultdict(list)
        for series in self.index.series.values():
            by_run[series.name].append(series)
        return [series for group in by_run.values() for series in group]

    def finished_series(self) -> list[Series]:
        """Those of which a draw has finished."""
        return [series for series in self.series() if series.fingerprint in self.finished]

    def column(self, series: Series, metric: str) -> Floats:
        """A metric of each finished draw, or NaN for one that lacks it."""
        summaries = self.finished.get(series.fingerprint, {})
        return np.array([summaries[draw].metrics.get(metric, np.nan) for draw in sorted(summaries)])

    def digest(self) -> list[list[str]]:
        """A header and a row for each series, with medians over the draws, rounded for reading.

        A metric that is zero by definition is left out, as the feedback is without a controller.
        """
        every = self.series()
        counts = [len(self.finished.get(series.fingerprint, {})) for series in every]
        columns = {"finished": [f"{n}/{s.draws}" for n, s in zip(counts, every, strict=True)]}
        columns |= self._limit_columns(every)
        efforts = [self.column(series, "peak_feedback") for series in every]
        feedback = self.feedback_scale.sized(*efforts)
        for heading, (metric, share) in _DIGEST.items():
            scale = feedback if "feedback" in metric else self.scales.length
            columns[scale.label(heading)] = [
                scale.number(float(np.percentile(self.column(series, metric), share)))
                if count and has_meaning(metric, series.name, series.case)
                else "-"
                for count, series in zip(counts, every, strict=True)
            ]
        return table_of([series.label for series in every], columns)

    def _limit_columns(self, every: list[Series]) -> dict[str, list[str]]:
        """For each limit, how many draws never went beyond it, and the largest excess."""
        quantities = {
            name: limit.quantity
            for case in (variant.case for variant in self.index.variants)
            for name, limit in zip(limit_names(case.limits), case.limits, strict=True)
        }
        columns = {}
        for name, quantity in quantities.items():
            excesses = [self.column(series, EXCESS + name) for series in every]
            excesses = [values[np.isfinite(values)] for values in excesses]
            scale = self.scales.of_change(self.scales.of(quantity)).sized(*excesses)
            columns[f"within {name}"] = [
                f"{np.sum(values == 0)}/{len(values)}" if len(values) else "-"
                for values in excesses
            ]
            columns[scale.label(f"beyond {name}")] = [
                scale.number(values.max()) if len(values) else "-" for values in excesses
            ]
        return columns

    def failures(self) -> list[str]:
        return self._notes(self.failed)

    def warnings(self) -> list[str]:
        warnings = {
            fingerprint: {draw: run.warnings for draw, run in runs.items() if run.warnings}
            for fingerprint, runs in self.finished.items()
        }
        return [*self.index.warnings, *self._notes(warnings), *filter(None, [self.notice])]

    def _notes(self, texts: Mapping[str, Mapping[int, str]]) -> list[str]:
        """One line for each series that has texts, which quotes that of the first draw."""
        notes = []
        for series in self.series():
            if by_draw := texts.get(series.fingerprint):
                first = min(by_draw)
                share = f", in {len(by_draw)} of {series.draws} draws, as in draw {first}"
                text = by_draw[first].removeprefix(f"{series.name}: ")
                notes.append(f"{series.label}{share if series.draws > 1 else ''}: {text}")
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [
                f"{len(notes) - _MOST_NOTES} more runs have one too: see their rows"
            ]
        return notes


def _cells(entry: RunSummary | str | None) -> dict[str, Any]:
    if isinstance(entry, RunSummary):
        return {"status": "ok", **entry.metrics, "warnings": entry.warnings}
    return {"status": f"failed: {entry}" if entry is not None else "pending"}
