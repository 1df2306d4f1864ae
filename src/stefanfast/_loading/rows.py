"""From the columns of a file to the rows of a table or a recipe."""

from collections.abc import Sequence

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Case, Input, Units, limits
from stefanfast._case.files import TableFile, Warn
from stefanfast._case.lookup import Lookup
from stefanfast._case.names import fold, shown, suggest
from stefanfast._loading.conversion import in_case_units
from stefanfast._logs.labels import loose, time_rank
from stefanfast._logs.series import Channel, FileSeries, read_series

# What each kind of input may be measured in. A plane case has its power for a unit of depth.
_UNITS = {
    "flux": ("W/m^2",),
    "gradient": ("K/m",),
    "ambient": ("K",),
    "power": ("W", "W/m"),
    "setpoint": ("K",),
}


def read_table_file(source: TableFile, units: Units, warn: Warn) -> Lookup:
    """One column against the file's first. Rows in which it is empty are left out."""
    file = source.file
    series = _series(file, warn)
    if source.column is None and len(series.columns) > 1:
        raise ValueError(f"{file} has several columns, so give `column`. {_headers(series, '')}")
    channel = _column(file, series, [source.column or next(iter(series.columns))])
    given = np.isfinite(channel.values)
    lines = np.array(series.lines)
    if not given.all():
        warn(
            f"{file}: {shown(channel.header)} has no number in {np.sum(~given)} row(s), which are "
            f"left out. The first is on line {lines[~given][0]}"
        )
    _require_ascent(file, series.first.values[given], lines[given], steps=False)
    arguments = in_case_units(file, series.first, units, warn)
    values = in_case_units(file, channel, units, warn)
    return _lookup(arguments[given], values[given])


def read_recipe_file(file: str, case: Case, warn: Warn) -> dict[str, Lookup]:
    """The commands of every input against the time."""
    if not case.inputs:
        raise ValueError("a recipe needs at least one [[input]] to command")
    series = _series(file, warn)
    channels = [_commands(file, series, heater) for heater in case.inputs]
    _require_ascent(file, series.first.values, np.array(series.lines), steps=True)
    t = in_case_units(file, series.first, case.units, warn, ("s",))
    if time_rank(series.first.name) is None:
        warn(f"{file}: the column {shown(series.first.header)} is taken for the time of each row")
    end = case.time.end
    if t[0] > 0 or t[-1] < end * (1 - 1e-9):
        warn(
            f"{file}: its times go from {t[0]:g} to {t[-1]:g}, and the run from 0 to {end:g}. "
            "Beyond its rows the commands stay as they are"
        )
    return {
        heater.name: _lookup(
            t, in_case_units(file, channel, case.units, warn, _UNITS.get(heater.kind, ()))
        )
        for heater, channel in zip(case.inputs, channels, strict=True)
    }


def _series(file: str, warn: Warn) -> FileSeries:
    series = read_series(file)
    for warning in series.warnings:
        warn(warning)
    if len(series.lines) > limits.ROWS:
        raise ValueError(f"{file} has {len(series.lines):,} rows, and the limit is {limits.ROWS:,}")
    if not series.columns:
        raise ValueError(f"{file} has no column of numbers beside {shown(series.first.header)}")
    return series


def _commands(file: str, series: FileSeries, heater: Input) -> Channel:
    channel = _column(file, series, [f"input.{heater.name}", heater.name])
    missing = np.flatnonzero(~np.isfinite(channel.values))
    if len(missing):
        raise ValueError(
            f"{file}, line {series.lines[missing[0]]}: {shown(channel.header)} has no number. "
            "An empty cell could mean a hold or a ramp, so every row needs one"
        )
    return channel


def _column(file: str, series: FileSeries, names: Sequence[str]) -> Channel:
    """The column with one of these names, in the strictest spelling that finds any."""
    for spell in (str, fold, loose):
        wanted = set(map(spell, names))
        found = [
            channel
            for channel in series.columns.values()
            if {spell(channel.header), spell(channel.name)} & wanted
        ]
        if len(found) > 1:
            both = " and ".join(shown(channel.header) for channel in found[:2])
            raise ValueError(f"{file}: {both} could both be the column {shown(names[-1])}")
        if found:
            return found[0]
    name = names[-1]
    raise ValueError(f"{file} has no column of numbers {shown(name)}. {_headers(series, name)}")


def _headers(series: FileSeries, name: str) -> str:
    return suggest(name, list(series.columns)[:50], f"columns beside {shown(series.first.header)}")


def _require_ascent(file: str, arguments: Floats, lines: Indices, steps: bool) -> None:
    rises = np.diff(arguments)
    wrong = np.flatnonzero(rises < 0 if steps else rises <= 0)
    if len(wrong):
        row = wrong[0] + 1
        raise ValueError(
            f"{file}, line {lines[row]}: the {'times' if steps else 'arguments'} must ascend, "
            f"but {arguments[row]:g} comes after {arguments[row - 1]:g}"
        )


def _lookup(arguments: Floats, values: Floats) -> Lookup:
    return Lookup(zip(arguments.tolist(), values.tolist(), strict=True))
