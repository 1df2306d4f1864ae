"""What a sweep found."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from stefanfast._store.messages import with_readable_times
from stefanfast._store.text import printable, text_table, with_units_below

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stefanfast._store.sweep_file import Bands
    from stefanfast._store.sweep_table import SweepTable


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult:
    """The table of a sweep, from `sweep`.

    It prints as medians over the draws, in a terminal and in a notebook.
    """

    _table: SweepTable
    _bands: Bands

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
        from stefanfast._report.sweep_figures import draw_sweep_figures

        return draw_sweep_figures(self._table, self._bands)

    def __repr__(self) -> str:
        notes = [f"failed: {failure}" for failure in self.failures]
        notes += [f"warning: {warning}" for warning in self.warnings]
        notes = [with_readable_times(note, self._table.index.variants[0].case) for note in notes]
        return "\n".join([digest_of(self), *map(printable, notes)])

    def _repr_html_(self) -> str:
        from stefanfast._report.pages import render

        return render("sweep_table.html", self._table.index.variants[0].case, table=self._table)


def digest_of(result: SweepResult) -> str:
    """A header and a row for each series, for a terminal."""
    return text_table(with_units_below(result._table.digest()))
