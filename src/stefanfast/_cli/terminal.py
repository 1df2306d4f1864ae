"""Messages on standard error."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from stefanfast._errors import ComputationError, InputError
from stefanfast._store.text import printable

if TYPE_CHECKING:
    from stefanfast._case import Case


def say(message: str) -> None:
    """Print a line. A terminal that has gone away is no reason to lose a run."""
    with suppress(OSError):
        print(printable(message), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str], case: "Case | None" = None) -> None:
    """Print warnings. Those about a case get their times in its unit for reading."""
    for warning in warnings:
        say(f"warning: {warning if case is None else _readable(warning, case)}")


@contextmanager
def readable_errors(case: "Case") -> Iterator[None]:
    """Give an error that leaves this block its times in the case's unit for reading."""
    try:
        yield
    except (InputError, ComputationError) as error:
        error.args = (_readable(str(error), case),)
        raise


def _readable(message: str, case: "Case") -> str:
    from stefanfast._store.messages import with_readable_times

    return with_readable_times(message, case, sys.argv[1:])
