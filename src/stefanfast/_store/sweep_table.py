"""The table of a sweep: a row for each variant, draw and run, and its digest for reading."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._store.summary import FIGURES
from stefanfast._store.text import write_csv
from stefanfast._workflow.task_graph import Agenda, Series
from stefanfast._workflow.tasks import Failure, Summary

_DIGEST = {
    "rms deviation": ("rms_deviation", 50),
    "its 95%": ("rms_deviation", 95),
    "peak deviation": ("peak_deviation", 50),
    "rms feedback": ("rms_feedback", 50),
    "peak feedback": ("peak_feedback", 50),
}
_MOST_NOTES = 6


class Table:
    """The runs that have ended, by fingerprint and draw. Each may stand for many rows."""

    def __init__(self, agenda: Agenda) -> None:
        self.agenda = agenda
        self.finished: defaultdict[str, dict[int, Summary]] = defaultdict(dict)
        self.failed: defaultdict[str, dict[int, Failure]] = defaultdict(dict)
        self._columns = ["draw", "run", "status", *agenda.variants[0].values, *FIGURES, "warnings"]

    def entry(self, fingerprint: str, draw: int) -> Summary | Failure | None:
        draw %= self.agenda.series[fingerprint].draws
        summary = self.finished.get(fingerprint, {}).get(draw)
        return summary or self.failed.get(fingerprint, {}).get(draw)

    def rows(self) -> Iterator[dict[str, Any]]:
        blank = dict.fromkeys(self._columns)
        for variant, runs in zip(self.agenda.variants, self.agenda.runs, strict=True):
            for draw in range(self.agenda.draws):
                for run, fingerprint in runs.items():
                    cells = _cells(self.entry(fingerprint, draw))
                    yield {**blank, "draw": draw, "run": run, **variant.values, **cells}

    def write_csv(self, path: Path) -> None:
        write_csv(path, self._columns, (list(row.values()) for row in self.rows()))

    def series(self) -> list[Series]:
        """Every series, with those of one run together."""
        by_run = defaultdict(list)
        for series in self.agenda.series.values():
            by_run[series.job.name].append(series)
        return [series for group in by_run.values() for series in group]

    def column(self, series: Series, figure: str) -> Floats:
        """A summary figure of each finished draw."""
        summaries = self.finished.get(series.job.fingerprint, {})
        return np.array([summaries[draw].figures[figure] for draw in sorted(summaries)])

    def digest(self) -> list[list[str]]:
        """A header and a row for each series, with medians over the draws, rounded for reading."""
        rows = [["run", "finished", *_DIGEST]]
        for series in self.series():
            count = len(self.finished.get(series.job.fingerprint, {}))
            figures = [
                f"{np.percentile(self.column(series, figure), share):.2e}" if count else "-"
                for figure, share in _DIGEST.values()
            ]
            rows.append([series.label, f"{count}/{series.draws}", *figures])
        return rows

    def failures(self) -> list[str]:
        causes = {
            fingerprint: {draw: failure.cause for draw, failure in failures.items()}
            for fingerprint, failures in self.failed.items()
        }
        return self._notes(causes)

    def warnings(self) -> list[str]:
        warnings = {
            fingerprint: {draw: run.warnings for draw, run in runs.items() if run.warnings}
            for fingerprint, runs in self.finished.items()
        }
        return [*self.agenda.warnings, *self._notes(warnings)]

    def _notes(self, texts: Mapping[str, Mapping[int, str]]) -> list[str]:
        """One line for each series that has texts, which quotes that of the first draw."""
        notes = []
        for series in self.series():
            if by_draw := texts.get(series.job.fingerprint):
                first = min(by_draw)
                share = f", in {len(by_draw)} of {series.draws} draws, as in draw {first}"
                text = by_draw[first].removeprefix(f"{series.job.name}: ")
                notes.append(f"{series.label}{share if series.draws > 1 else ''}: {text}")
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [
                f"{len(notes) - _MOST_NOTES} more runs have one too: see their rows"
            ]
        return notes


def _cells(entry: Summary | Failure | None) -> dict[str, Any]:
    if isinstance(entry, Summary):
        return {"status": "ok", **entry.figures, "warnings": entry.warnings}
    return {"status": f"failed: {entry.cause}" if entry else "pending"}
