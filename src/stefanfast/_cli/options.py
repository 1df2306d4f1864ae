"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

CaseArgument = Annotated[
    str, typer.Argument(metavar="CASE", help="A case file, or the name of a built-in case.")
]

SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the case, as in mesh.size=0.04. May be repeated.",
    ),
]


def default_folder(case_name: str, suffix: str = "") -> Path:
    """Where a command writes without -o. A name of dots alone would lead out of results/."""
    return Path("results", (case_name.strip(".") or "case") + suffix)
