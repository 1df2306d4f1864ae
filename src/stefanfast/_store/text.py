"""Users' text, kept as text in terminals and spreadsheets."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: str) -> str:
    """Spell out the control characters, line breaks aside, that a terminal would obey."""
    return "".join(
        ascii(letter)[1:-1] if letter != "\n" and unicodedata.category(letter)[0] == "C" else letter
        for letter in text
    )


def text_table(rows: Sequence[Sequence[str]]) -> str:
    """Align rows of cells: the first column to the left, the others to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, values, widths)]) for name, *values in cells
    )


def with_units_below(rows: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    """Move the units of headings such as "bend [mm]" to a row of their own, to save width."""
    names = [re.sub(r" \[[^\[\]]+\]$", "", heading) for heading in rows[0]]
    units = [heading[len(name) + 1 :] for heading, name in zip(rows[0], names, strict=True)]
    return [names, units, *rows[1:]] if any(units) else list(rows)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write numbers at full precision, None as an empty cell, and text as text."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_inert, header))
        writer.writerows(map(_inert, row) for row in rows)


def _inert(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell
