"""The command that runs the Riccati solver alone, on anyone's system."""

import time
from pathlib import Path
from typing import Annotated

import typer

from stefanfast._cli.progress import show_progress
from stefanfast._errors import InputError
from stefanfast._store.text import printable


def riccati(
    system: Annotated[
        Path,
        typer.Argument(
            metavar="SYSTEM",
            help="A .mat or .npz file, or a folder of Matrix Market files, with A, B, C and "
            "optionally E, dE and t.",
        ),
    ],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="GAINS", help="The .npz or .mat file to write."),
    ],
    weight: Annotated[float, typer.Option(metavar="W", help="The input's weight.")] = 1.0,
    order: Annotated[int, typer.Option(metavar="P", help="The BDF order, 1 to 4.")] = 1,
    tol: Annotated[float, typer.Option(metavar="T", help="The gain error aimed at.")] = 1e-4,
    end: Annotated[
        float | None, typer.Option(metavar="T", help="The last time, in place of t.")
    ] = None,
    steps: Annotated[
        int | None, typer.Option(metavar="N", help="The number of equal steps, in place of t.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="projection or newton-adi.")
    ] = "projection",
) -> None:
    """Solve a differential Riccati equation for the optimal feedback of a linear system."""
    from stefanfast._cli.terminal import warn
    from stefanfast._linalg import solver_warning
    from stefanfast._system_files import check_gains_path, read_system, write_gains
    from stefanfast.riccati import solve_dre

    check_gains_path(output, system)
    linear, times = read_system(system, end, steps)
    warn(filter(None, [solver_warning()]))
    with show_progress() as progress:
        started = time.perf_counter()
        try:
            solution = solve_dre(
                linear,
                times,
                weight=weight,
                order=order,
                tolerance=tol,
                method=method,
                progress=lambda fraction: progress("riccati", fraction),
            )
        except InputError as error:
            raise InputError(f"{system}: {error}") from None
        seconds = time.perf_counter() - started
    write_gains(output, solution, seconds)
    rank = max(step.rank for step in solution.stats)
    print(
        printable(f"{output}: K shaped {solution.gains.shape}, rank up to {rank}, {seconds:.3g} s")
    )
