"""The command for many runs of one case."""

from pathlib import Path
from typing import Annotated

import typer

from stefanfast._cli.options import CaseArgument, SetOption, default_folder
from stefanfast._cli.progress import show_progress
from stefanfast._cli.terminal import readable_errors, say, warn
from stefanfast._errors import ComputationError


def sweep(
    source: CaseArgument,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The folder. Default: results/NAME-sweep."
        ),
    ] = None,
    overrides: SetOption = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=V1,V2",
            help="Try these values of a key. Repeat it for every combination of several keys.",
        ),
    ] = None,
    draws: Annotated[
        int, typer.Option(metavar="N", min=1, help="Draws of all that is random.")
    ] = 1,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Local processes. Default: one for each core."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler, which you must trust."),
    ] = None,
) -> None:
    """Run many variants and draws, and write one table.

    What several variants share is computed once. The same command goes on after an interruption,
    and with more draws or values it computes only those.
    """
    from stefanfast._workflow.variants import expand

    variants = expand(source, vary or (), overrides or ())
    from stefanfast._workflow.sweep_result import digest_of
    from stefanfast._workflow.sweeping import run_sweep

    case = variants[0].case
    folder = output or default_folder(case.name, "-sweep")
    with readable_errors(case), show_progress() as progress:
        result, aside = run_sweep(variants, draws, folder, workers, scheduler, progress)
    warn(result.warnings, case)
    print(digest_of(result), flush=True)
    place = aside or folder
    say(f"The table is {place / 'sweep.csv'}, and the report is {place / 'report.html'}")
    if result.failures:
        with readable_errors(case):
            raise ComputationError("\n".join(["some runs failed:", *result.failures]))
