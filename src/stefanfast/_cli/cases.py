"""The commands that take a case: run, init and check."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stefanfast._case import source_of
from stefanfast._cli.options import CaseArgument, SetOption, default_folder
from stefanfast._cli.progress import show_progress, show_stage
from stefanfast._cli.terminal import readable_errors, say, warn
from stefanfast._collector import collector_paused
from stefanfast._progress import PREPARING
from stefanfast._store.text import printable

if TYPE_CHECKING:
    from stefanfast._workflow.preparation import Setup


def run(
    source: CaseArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="The folder. Default: results/NAME."),
    ] = None,
    overrides: SetOption = None,
    fields: Annotated[bool, typer.Option("--fields", help="Also write ParaView files.")] = False,
) -> None:
    """Plan, design the controllers, simulate, and write a report.

    Stages that the folder holds already are reused. The same command goes on after an
    interruption, and after an edit of the case it repeats only what the edit affects.
    """
    setup = _prepare(source, overrides)
    with collector_paused():
        from stefanfast._store.summary import summary_text
        from stefanfast._workflow.result import study_of
        from stefanfast._workflow.running import raise_failures, run_case

    case = setup.case
    folder = output or default_folder(case.name)
    with readable_errors(case), show_progress() as progress:
        result, aside = run_case(setup, folder, fields, progress)
    warn((warning for warning in result.warnings if warning not in setup.warnings), case)
    print(summary_text(study_of(result)), flush=True)
    say(f"The report is {(aside or folder) / 'report.html'}")
    with readable_errors(case):
        raise_failures(result, aside)


def init(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A built-in case; `stefanfast info` lists them.")
    ],
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Where to write. Default: NAME.toml.")
    ] = None,
) -> None:
    """Write a built-in case, with comments, to start from."""
    from stefanfast._case import write_builtin

    file = file or Path()
    for path in write_builtin(name, file / f"{name}.toml" if file.is_dir() else file):
        print(printable(f"Wrote {path}"))


def check(
    source: CaseArgument,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Where to draw. Default: results/NAME-check."
        ),
    ] = None,
    overrides: SetOption = None,
    view: Annotated[
        str | None,
        typer.Option(metavar="REGION|X,Y", help="Draw what this radiating surface sees."),
    ] = None,
) -> None:
    """Validate a case, mesh it and draw the set-up, without solving."""
    setup = _prepare(source, overrides)
    from stefanfast._mesh import describe_parts
    from stefanfast._report.figures import setup_picture
    from stefanfast._report.radiation_figure import radiation_picture
    from stefanfast._setup.views import outlook
    from stefanfast._store.run_folder import RADIATION, SETUP, save_setup

    case = setup.case
    mesh = setup.mesh
    seen = outlook(case, mesh, view)
    pictures = {SETUP: setup_picture(case, mesh)}
    if seen is not None:
        pictures[RADIATION] = radiation_picture(case, mesh, seen)
    drawings = save_setup(pictures, output or default_folder(case.name, "-check"))
    front = sum(len(piece.nodes) for piece in mesh.front)
    lines = [
        f"{source_of(case)} is valid.",
        f"mesh: {len(mesh.points)} vertices, {len(mesh.triangles)} triangles ({mesh.mesher})",
        f"front: {front} nodes in {len(mesh.front)} piece(s)",
        *(f"region {name}: {len(rows)} triangles" for name, rows in mesh.regions.items()),
        *(mesh.drawn or mesh).origin,
        f"boundary parts:{'' if mesh.parts else ' none'}",
        *(f"  {line}" for line in describe_parts(mesh)),
        f"inputs: {', '.join(heater.name for heater in case.inputs) or 'none'}",
        f"sensors: {', '.join(sensor.name for sensor in case.sensors) or 'none'}",
        f"controllers: {', '.join(controller.name for controller in case.controllers) or 'none'}",
        *(seen.lines() if seen else ()),
        *(f"drawing: {drawing}" for drawing in drawings),
    ]
    print(printable("\n".join(lines)))


def _prepare(source: str, overrides: list[str] | None) -> "Setup":
    """Read, mesh and check a case. A mistake in its text is told before the numerics are loaded."""
    from stefanfast._loading import load_case

    case = load_case(source, overrides or ())
    with readable_errors(case), show_stage(PREPARING):
        with collector_paused():
            from stefanfast._workflow.preparation import prepare

        setup = prepare(case)
    warn(setup.warnings, case)
    return setup
