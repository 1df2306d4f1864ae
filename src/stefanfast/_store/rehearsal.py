"""A controller's runs under single faults: their record, their table and their folder."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stefanfast._store.attempt import FolderAttempt, open_attempt
from stefanfast._store.folder import FolderLayout
from stefanfast._store.scales import UnitScale, scales_of
from stefanfast._store.text import text_table, write_csv

if TYPE_CHECKING:
    from stefanfast._arrays import Floats
    from stefanfast._case import Case

TABLE = "rehearsal.csv"
SOUND = "none"
"""The fault of the controller's run without one."""

_LAYOUT = FolderLayout("rehearsal", r"rehearsal\.csv|report\.html|figures/[^/]+\.png")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Rehearsal:
    """What `rehearse` found. It prints as a table.

    Attributes
    ----------
    case, run
        The case, and the name of the controller.
    rows
        For each run a mapping with the columns of rehearsal.csv. An empty cell is None.
    t, deviation
        Evenly spaced times, and each row's deviation at them, shaped (rows, times). It is NaN
        once a run has failed.
    warnings
        What the user should know, the runs that failed included.
    """

    case: Case
    run: str
    rows: tuple[dict[str, Any], ...]
    t: Floats
    deviation: Floats
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return text_table(rounded_table(self))


def label_of(row: dict[str, Any]) -> str:
    """A row's fault, and what it is on."""
    return f"{row['fault']}: {row['on']}" if row["on"] else row["fault"]


def rounded_table(rehearsal: Rehearsal) -> list[list[str]]:
    """A header and a row for each run, for reading."""
    scales = scales_of(rehearsal.case)
    length = scales.length
    sizes = (length.label("rms"), length.label("peak"))
    table = [["fault", *sizes, "÷ no control", scales.time.label("named at"), "others named"]]
    for row in rehearsal.rows:
        table.append(
            [
                label_of(row),
                "failed" if row["failure"] else length.number(row["rms_deviation"]),
                _cell(row["peak_deviation"], length),
                "-" if row["ratio"] is None else f"{row['ratio']:.2f}",
                "never" if row["named"] is False else _cell(row["named_at"], scales.time),
                row["others_named"] or "-",
            ]
        )
    return table


def verdict(rehearsal: Rehearsal) -> str:
    """The table in a few sentences."""
    trials = rehearsal.rows[1:]
    finished = [row for row in trials if not row["failure"]]
    sentences = [f"Of {len(trials)} runs, {len(trials) - len(finished)} failed."]
    ratios = [row["ratio"] for row in finished if row["ratio"] is not None]
    if ratios:
        sentences.append(f"{sum(ratio > 1 for ratio in ratios)} did worse than no control.")
    if finished:
        worst = max(finished, key=lambda row: row["rms_deviation"])
        size = scales_of(rehearsal.case).length.text(worst["rms_deviation"])
        sentences.append(f"The largest rms deviation is {size} ({label_of(worst)}).")
    named = [row["named"] for row in trials if row["named"] is not None]
    sentences.append(f"The right sensor was named in {sum(named)} of {len(named)} runs.")
    return " ".join(sentences)


def write_rehearsal(rehearsal: Rehearsal, path: Path) -> None:
    write_csv(path, list(rehearsal.rows[0]), (list(row.values()) for row in rehearsal.rows))


def open_rehearsal_folder(
    path: str | os.PathLike[str], drawn: Iterable[str]
) -> AbstractContextManager[FolderAttempt]:
    """Lock the folder, after checking that the table and the files in `drawn` can be written."""
    return open_attempt(path, _LAYOUT, [TABLE, *drawn])


def _cell(value: float | None, scale: UnitScale) -> str:
    return "-" if value is None else scale.number(value)
