"""The command that estimates the front from a furnace's log."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stefanfast._cli.options import (
    CaseArgument,
    ColumnOption,
    DecimalOption,
    EncodingOption,
    SetOption,
    TimeFormatOption,
    TimeScaleOption,
    TimeZoneOption,
    default_folder,
    reading_options,
)
from stefanfast._cli.progress import show_if_long, show_progress, show_stage
from stefanfast._cli.terminal import readable_errors, say, warn
from stefanfast._progress import PREPARING
from stefanfast._store.text import printable, text_table

if TYPE_CHECKING:
    from stefanfast._case import Case
    from stefanfast._sampled import Estimate


def estimate(
    source: CaseArgument,
    log: Annotated[
        Path,
        typer.Argument(
            metavar="LOG", help="A table of times, commands and readings, or a folder of them."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The folder. Default: results/NAME-estimate."
        ),
    ] = None,
    overrides: SetOption = None,
    time_scale: TimeScaleOption = None,
    columns: ColumnOption = None,
    time_format: TimeFormatOption = None,
    time_zone: TimeZoneOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
) -> None:
    """Estimate the front and the unknown constants from a log."""
    from stefanfast._loading import load_case
    from stefanfast._workflow.estimating import filter_log, load_log, prepare_for, raise_failure

    case = load_case(source, overrides or ())
    options = reading_options(time_scale, columns, time_format, time_zone, encoding, decimal)
    with show_if_long("read log", typical=1):
        read = load_log(case, log, options)
    warn(read.warnings)
    with show_stage(PREPARING):
        setup = prepare_for(case, read)
    warn(setup.warnings, case)
    folder = output or default_folder(case.name, "-estimate")
    with readable_errors(case), show_progress() as progress:
        study, aside = filter_log(setup, read, folder, progress)
    found = study.estimate
    warn(
        (warning for warning in found.warnings if warning not in (*read.warnings, *setup.warnings)),
        case,
    )
    if study.failure is None:
        print(_summary(case, found), flush=True)
    place = aside or folder
    say(f"The table is {place / 'estimate.csv'}, and the report is {place / 'report.html'}")
    with readable_errors(case):
        raise_failure(study, aside)


def _summary(case: "Case", found: "Estimate") -> str:
    from stefanfast._report.sensor_tables import (
        constants_table,
        front_sentence,
        inseparable_sentences,
    )

    lines = [front_sentence(case, found)]
    if found.unknown:
        lines.append(text_table(constants_table(case, {"estimate": found})))
    return printable("\n".join([*lines, *inseparable_sentences(found)]))
