"""What a sweep found."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stefanfast._store.fingerprints import REFERENCE
from stefanfast._store.sweep_file import read_bands
from stefanfast._store.text import printable, text_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stefanfast._arrays import Floats
    from stefanfast._store.sweep_table import Table

# More rows of bands than this make a figure that is slow to draw and too long to read.
MOST_BANDS = 24


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult:
    """The table of a sweep, from `sweep`.

    It prints as medians over the draws, in a terminal and in a notebook.
    """

    _table: Table
    # By fingerprint, the percentiles of each history that is drawn.
    _bands: Mapping[str, Mapping[str, Floats]]

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The rows of sweep.csv, with None for an empty cell. ``pandas.DataFrame`` takes them."""
        return list(self._table.rows())

    @property
    def failures(self) -> tuple[str, ...]:
        """Which runs failed and why, in brief. Each row's ``status`` has its own cause."""
        return tuple(self._table.failures())

    @property
    def warnings(self) -> tuple[str, ...]:
        """What you should know about the set-up and the runs, in brief."""
        return tuple(self._table.warnings())

    def plot(self) -> list[Figure]:
        """Draw the figures of the report.

        Returns
        -------
        list of matplotlib.figure.Figure
            ``"effort"`` and ``"bands"`` (by ``get_label()``), as far as there are runs for them.
        """
        from stefanfast._report.sweep_figures import draw_figures

        return draw_figures(self._table, self._bands)

    def __repr__(self) -> str:
        notes = [f"failed: {failure}" for failure in self.failures]
        notes += [f"warning: {warning}" for warning in self.warnings]
        return "\n".join([text_table(self._table.digest()), *map(printable, notes)])

    def _repr_html_(self) -> str:
        from stefanfast._report.pages import render

        return render("sweep_table.html", result=self, rows=self._table.digest())


def read_result(table: Table, path: Path) -> SweepResult:
    """The result, with its bands from sweep.h5. References are drawn if there is no other run."""
    finished = [series.job for series in table.series() if series.job.fingerprint in table.finished]
    drawn = [job for job in finished if job.name != REFERENCE] or finished
    histories = ("deviation", "feedback")
    bands = {
        job.fingerprint: {name: read_bands(path, job.fingerprint, name) for name in histories}
        for job in drawn[:MOST_BANDS]
    }
    return SweepResult(table, bands)
