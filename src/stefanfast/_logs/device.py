"""What one file or sheet has logged of a case's inputs and sensors."""

from dataclasses import dataclass, replace

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Case
from stefanfast._case.names import shown
from stefanfast._logs import units
from stefanfast._logs.cells import Column, LogError, NoTableError
from stefanfast._logs.columns import TIME, Meaning, Vocabulary
from stefanfast._logs.headers import Header, find_named_header
from stefanfast._logs.labels import is_plain_time, scale_of, split_unit
from stefanfast._logs.numbers import MARKS, column_mark, decimal_mark, read_checked, read_numbers
from stefanfast._logs.options import ReadingOptions
from stefanfast._logs.sheets import HEADER_LINES, Sheet
from stefanfast._logs.table import LogTable, Warn, read_table
from stefanfast._logs.time_column import NAME_IT, find_time, with_dates
from stefanfast._logs.times import (
    Times,
    from_serial_days,
    holds_clock,
    read_times,
    since_1970,
    stated_times,
)


@dataclass(frozen=True, eq=False)
class Device:
    """The rows of one table, from the earliest to the latest.

    Attributes
    ----------
    factor
        Turns `times.values` into the case's unit.
    rows
        For each of those, its place in the `columns`.
    values
        In the case's units, and NaN where one is missing.
    ignored
        The headers of the other columns.
    """

    source: str
    header_line: int
    times: Times
    factor: float
    rows: Indices
    columns: dict[Meaning, Column]
    values: dict[Meaning, Floats]
    ignored: list[str]
    has_named_time: bool


def read_device(
    source: str,
    sheet: Sheet,
    case: Case,
    vocabulary: Vocabulary,
    options: ReadingOptions,
    warn: Warn,
) -> Device:
    header = find_named_header(sheet, vocabulary.count)
    if header is None:
        raise NoTableError(
            f"none of the first {HEADER_LINES} lines is a header such as {vocabulary.example}. "
            "Name the columns so",
            option="--column NAME=HEADER",
        )
    places = vocabulary.places(header)
    table = read_table(sheet, header, _used(header, places), warn)
    columns = {meaning: table.columns[place] for meaning, place in places.items()}
    named_time = columns.pop(TIME, None)
    others = [column for column in table.columns if column not in columns.values()]
    if named_time is not None and scale_of(named_time.unit):
        raise LogError(f"{shown(named_time.header)} is a temperature, not the time", header.line)
    time = named_time or find_time(others, options.time_format, header.line)
    ignored = [column.header for column in others if column.header and column is not time]
    columns = {meaning: _labelled(column, vocabulary) for meaning, column in columns.items()}

    typical = {column: _typical(case, meaning, column) for meaning, column in columns.items()}
    if time is not None:
        time = with_dates(time, others)
        if not holds_clock(time, options):
            typical[time] = None
    mark = MARKS[options.decimal] if options.decimal else decimal_mark(typical, header.delimiter)
    times = _times(table, time, mark, options, warn)
    if times is None:
        cause = f"there is no column with the time{list_unused(ignored)}. Name it t"
        raise LogError(cause, header.line, NAME_IT)
    if times.values.min() >= case.time.end:
        times = since_1970(times)
    if options.time_scale is None or times.values.min() >= case.time.end:
        times = from_serial_days(times, options.time_zone, warn)
    factor = units.time_factor(times, case.units.time, options.time_scale, header.line, warn)
    rows = _in_order(times)
    values = {}
    for meaning, column in columns.items():
        if options.decimal:
            values[meaning] = read_numbers(column, column_mark(column, mark))[rows]
        else:
            values[meaning] = read_checked(column, mark, typical[column])[rows]
        if is_temperature(case, meaning):
            values[meaning] = units.in_case_scale(values[meaning], column, case.units.temperature)
    times = replace(times, values=times.values[rows])
    is_named = named_time is not None
    return Device(source, header.line, times, factor, rows, columns, values, ignored, is_named)


def is_temperature(case: Case, meaning: Meaning) -> bool:
    return meaning.kind == "sensor" or case.inputs[meaning.index].kind in ("ambient", "setpoint")


def list_unused(headers: list[str]) -> str:
    names = ", ".join(map(shown, headers[:20]))
    return f". The columns that are not used are {names}" if names else ""


def _used(header: Header, places: dict[Meaning, int]) -> list[int]:
    """The places that a row must reach, and at which a number makes it a sample."""
    times = [k for k, cell in enumerate(header.cells) if is_plain_time(split_unit(cell)[0])]
    return sorted({*places.values(), *times[:1]})


def _labelled(column: Column, vocabulary: Vocabulary) -> Column:
    """A sensor "zone C" is not in degrees Celsius."""
    is_stated = column.unit != split_unit(column.header)[1]
    if vocabulary.is_whole_name(column.header) and not is_stated:
        return replace(column, unit="")
    return column


def _typical(case: Case, meaning: Meaning, column: Column) -> float | None:
    """The size that a column's numbers should have, if the case tells."""
    if is_temperature(case, meaning):
        melting = case.material.melting_temperature
        return units.in_column_scale(melting, column, case.units.temperature)
    sizes = np.abs(case.inputs[meaning.index].bounds or [np.inf])
    return float(sizes.max()) / 3 if np.isfinite(sizes).all() else None


def _times(
    table: LogTable, column: Column | None, mark: str, options: ReadingOptions, warn: Warn
) -> Times | None:
    if column is None:
        return stated_times(table, mark, options, warn)
    if options.decimal:
        mark = column_mark(column, mark)
    times = read_times(column, mark, options, warn)
    if options.time_format is not None and times.clock is None:
        warn(f"{shown(column.header)} holds plain numbers, so --time-format is not used")
    return times


def _in_order(times: Times) -> Indices:
    """The rows from the earliest to the latest. Some loggers put the newest first."""
    rows = np.arange(len(times.values))
    steps = np.diff(times.values)
    if (steps <= 0).all() and steps.any():
        return rows[::-1]
    column = times.column
    for row in np.flatnonzero(steps < 0)[:1]:
        is_local = times.clock is not None and times.clock.dated and not times.clock.zoned
        raise column.error(
            row + 1,
            f"is no later than {shown(column.cells[row])} in line {column.lines[row]}. Times must "
            "ascend: if the clock was set back, mend the jump",
            "--time-zone if summer time ended there" if is_local else "",
        )
    return rows
