"""The command that tries a controller under faults."""

from pathlib import Path
from typing import Annotated

import typer

from stefanfast._cli.options import CaseArgument, SetOption, default_folder
from stefanfast._cli.progress import show_progress, show_stage
from stefanfast._cli.terminal import readable_errors, say, warn
from stefanfast._progress import PREPARING
from stefanfast._store.text import printable


def rehearse(
    source: CaseArgument,
    run: Annotated[
        str, typer.Argument(metavar="RUN", help="A controller with feedback from sensors.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The folder. Default: results/NAME-RUN-rehearsal."
        ),
    ] = None,
    overrides: SetOption = None,
) -> None:
    """Run a controller under each single fault of a sensor or a heater."""
    from stefanfast._loading import load_case
    from stefanfast._workflow.rehearse_api import rehearsed_case

    case = rehearsed_case(load_case(source, overrides or ()), run)
    from stefanfast._store.rehearsal import TABLE, verdict
    from stefanfast._workflow.preparation import prepare
    from stefanfast._workflow.rehearsing import rehearse_case

    with show_stage(PREPARING):
        setup = prepare(case)
    warn(setup.warnings, case)
    folder = output or default_folder(case.name, f"-{case.controllers[0].name}-rehearsal")
    with readable_errors(case), show_progress() as progress:
        rehearsal = rehearse_case(setup, folder, progress)
    warn((warning for warning in rehearsal.warnings if warning not in setup.warnings), case)
    print(rehearsal, printable(verdict(rehearsal)), sep="\n", flush=True)
    say(f"The table is {folder / TABLE}, and the report is {folder / 'report.html'}")
