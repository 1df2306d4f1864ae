"""The command that fits a case's unknown constants to a furnace's logs."""

from pathlib import Path
from typing import Annotated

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


def calibrate(
    source: CaseArgument,
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="For each run a table, or a folder of them."),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The folder. Default: results/NAME-calibration."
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
    """Fit the unknown constants to logs, and write the case again."""
    from stefanfast._loading import load_case
    from stefanfast._workflow.calibrating import early_warnings, fit_logs, load_logs
    from stefanfast._workflow.estimating import prepare_for

    case = load_case(source, overrides or ())
    options = reading_options(time_scale, columns, time_format, time_zone, encoding, decimal)
    with show_if_long("read logs", typical=len(logs)):
        read = load_logs(case, logs, options)
    with show_stage(PREPARING):
        setups = [prepare_for(case, log) for log in read]
    told = early_warnings(read, setups)
    warn(told, case)
    folder = output or default_folder(case.name, "-calibration")
    with readable_errors(case), show_progress() as progress:
        found = fit_logs(case, read, setups, folder, progress)
    warn((warning for warning in found.warnings if warning not in told), case)
    from stefanfast._report.sensor_tables import calibration_table, inseparable_sentences

    lines = [text_table(calibration_table(case, found)), *inseparable_sentences(found)]
    print(printable("\n".join(lines)), flush=True)
    say(f"The case is {folder / 'calibrated.toml'}, and the report is {folder / 'report.html'}")
