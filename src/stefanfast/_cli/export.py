"""The command that writes a run's recipe and controller for a furnace."""

from pathlib import Path
from typing import Annotated

import typer

from stefanfast._cli.options import default_folder
from stefanfast._cli.progress import show_if_long
from stefanfast._cli.terminal import warn
from stefanfast._store.text import printable


def export(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="A result folder, or its result.h5.")
    ],
    run: Annotated[
        str, typer.Argument(metavar="RUN", help="A controller's name, or reference for the recipe.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The folder. Default: results/NAME-RUN-export."
        ),
    ] = None,
    tolerance: Annotated[
        float,
        typer.Option(metavar="SHARE", help="The recipe's error, as a share of an input's range."),
    ] = 1e-3,
    name: Annotated[
        str,
        typer.Option(metavar="PREFIX", help="The prefix of the C symbols, and the files' name."),
    ] = "controller",
    single: Annotated[
        bool, typer.Option("--float", help="Write the tables in single precision.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Export even a controller that failed or did harm.")
    ] = False,
) -> None:
    """Write a run's recipe, and its controller as arrays, C and an FMU."""
    from stefanfast._export import folder
    from stefanfast._store.folder import UNFINISHED
    from stefanfast._store.result_file import RESULT, read_study

    with show_if_long("read result", typical=1):
        study = read_study(result)
    later = result / UNFINISHED
    if (later / RESULT).exists():
        warn([f"{result} holds the result from before the attempt in {later}, which is not used"])
    output = output or default_folder(study.case.name, f"-{run}-export")
    with show_if_long("export", typical=2):  # of its five files
        written = folder.export(study, run, output, tolerance, name, single, force)
    warn(written.warnings)
    errors = zip(written.recipe.tolerance, study.case.inputs, strict=True)
    within = ", ".join(f"{error:.2g} for {heater.name}" for error, heater in errors)
    lines = [f"Wrote {path}" for path in written.files]
    lines[0] += f": {len(written.recipe.t)} breakpoints, within {within}"
    print(printable("\n".join(lines)))
