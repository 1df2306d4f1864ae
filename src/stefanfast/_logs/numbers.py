"""Numbers as loggers and spreadsheets spell them, with one decimal mark for the whole log."""

import re
from collections.abc import Iterable

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._logs.table import Column, LogError

_MISSING = re.compile(
    r"[-+]*(|nan|n/?a|n\.a\.|null|none|missing|inf(inity)?|over(load|flow)?|under(flow)?|open"
    r"|burnout|err(or)?|<na>|\\n|\?+|\*+|\.|#.*|1\.#(qnan|ind|inf)\d*|nan\(ind\))",
    re.IGNORECASE,
)
# As 1,234 or 1.234 is: a thousand, or about one.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eEdD][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_TO_ASCII = str.maketrans("−–—－＋．，０１２３４５６７８９", "----+.,0123456789")
_FOR_FLOAT = {
    ".": str.maketrans("dD", "ee", ", '’"),
    ",": str.maketrans("dD,", "ee.", ". '’"),
}
_NAMES = {".": "point", ",": "comma"}


def decimal_mark(
    columns: Iterable[Column], readings: Iterable[Column], delimiter: str, typical: float
) -> str:
    """The mark that the cells prove, or else the one that gives the readings a `typical` size."""
    doubt = None
    for column in columns:
        for row, cell in enumerate(map(_bare, column.cells)):
            marks = [mark for mark, number in _NUMBERS.items() if number.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
            if doubt is None and _EITHER.fullmatch(cell):
                doubt = column, row
    if doubt is None or delimiter == ",":
        return "."
    fitting = [mark for mark in _NUMBERS if _fit(readings, mark, abs(typical))]
    if len(fitting) == 1:
        return fitting[0]
    column, row = doubt
    raise column.error(
        row,
        "may have three decimals or a thousands separator, and no other number tells which. Save "
        "the log without separators, and write one number with a decimal more or less",
    )


def _fit(readings: Iterable[Column], mark: str, typical: float) -> bool:
    """The two ways of reading differ by a factor of 1000, so at most one is within 10."""
    values = np.abs(np.concatenate([[np.nan], *(read_numbers(own, mark) for own in readings)]))
    return np.isfinite(values).any() and typical / 10 < np.nanmedian(values) < 10 * typical


def read_numbers(column: Column, mark: str) -> Floats:
    """The column's values, with NaN for those that are missing."""
    values, number = np.full(len(column.cells), np.nan), _NUMBERS[mark]
    for row, cell in enumerate(map(_bare, column.cells)):
        if number.fullmatch(cell):
            values[row] = float(cell.translate(_FOR_FLOAT[mark]))
        elif not _MISSING.fullmatch(cell):
            raise _not_a_number(column, row, mark)
    return np.where(np.isinf(values), np.nan, values)


def _bare(cell: str) -> str:
    """In plain digits and dashes, without the signs by which a spreadsheet keeps text as text."""
    return cell.translate(_TO_ASCII).removeprefix("=").strip("'\"")


def _not_a_number(column: Column, row: int, mark: str) -> LogError:
    if any(number.fullmatch(_bare(column.cells[row])) for number in _NUMBERS.values()):
        return column.error(row, f"does not fit the other numbers' decimal {_NAMES[mark]}")
    return column.error(row, "is not a number. Give it without a unit, or leave the cell empty")
