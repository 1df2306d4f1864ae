"""Messages on standard error."""

import sys
from collections.abc import Iterable
from contextlib import suppress

from stefanfast._store.text import printable


def say(message: str) -> None:
    """Print a line. A terminal that has gone away is no reason to lose a run."""
    with suppress(OSError):
        print(printable(message), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}")
