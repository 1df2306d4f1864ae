"""The command that chooses sensors, or places for them."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stefanfast._cli.options import CaseArgument, SetOption, default_folder
from stefanfast._cli.progress import show_progress, show_stage
from stefanfast._cli.terminal import readable_errors, say, warn
from stefanfast._progress import PREPARING
from stefanfast._store.text import printable

if TYPE_CHECKING:
    from stefanfast._store.placement import Placement


def place(
    source: CaseArgument,
    run: Annotated[
        str, typer.Argument(metavar="RUN", help="A controller with feedback from sensors.")
    ],
    count: Annotated[int, typer.Option(metavar="N", help="How many sensors to choose.")],
    along: Annotated[
        str | None,
        typer.Option(metavar="PART", help="Choose places on this part, not the case's sensors."),
    ] = None,
    plants: Annotated[
        int, typer.Option(metavar="N", help="Simulate the leading choices on so many drawn plants.")
    ] = 8,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The folder. Default: results/NAME-RUN-placement."
        ),
    ] = None,
    overrides: SetOption = None,
) -> None:
    """Choose the sensors, or the places for them, that serve a controller best."""
    from stefanfast._loading import load_case
    from stefanfast._workflow.place_api import placed_case

    case = placed_case(load_case(source, overrides or ()), run, count, along, plants)
    from stefanfast._store.placement import TABLE
    from stefanfast._workflow.placing import place_sensors
    from stefanfast._workflow.preparation import prepare

    with show_stage(PREPARING):
        setup = prepare(case)
    warn(setup.warnings, case)
    folder = output or default_folder(case.name, f"-{case.controllers[0].name}-placement")
    with readable_errors(case), show_progress() as progress:
        placement = place_sensors(setup, count, along, plants, folder, progress)
    warn((warning for warning in placement.warnings if warning not in setup.warnings), case)
    print(placement, _search(placement), sep="\n")
    print("", printable(_for_the_case(placement, along is not None)), sep="\n", flush=True)
    say(f"The table is {folder / TABLE}")


def _search(placement: "Placement") -> str:
    judged = len(placement.sensors)
    if placement.exhaustive:
        return f"All {judged} choice(s) were judged."
    return f"A greedy search with exchanges judged {judged} choices, and may have missed a better."


def _for_the_case(placement: "Placement", are_new: bool) -> str:
    """The best choice as TOML."""
    lines = ["# For the [[controller]]:", _assignment("sensors", placement.sensors[0])]
    for sensor in placement.best if are_new else ():
        values = asdict(sensor).items()
        lines += ["", "[[sensor]]"]
        lines += [_assignment(key, value) for key, value in values if value is not None]
    return "\n".join(lines)


def _assignment(key: str, value: object) -> str:
    """JSON spells texts, numbers and lists as TOML does, and keeps a list on one line."""
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"
