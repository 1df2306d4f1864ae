"""The commands under one name, and how they end."""

import atexit
import gc
import io
import signal
import sys
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Annotated, Any

import typer

from stefanfast._cli.calibrate import calibrate
from stefanfast._cli.cases import check, init, run
from stefanfast._cli.estimate import estimate
from stefanfast._cli.export import export
from stefanfast._cli.info import info
from stefanfast._cli.place import place
from stefanfast._cli.rehearse import rehearse
from stefanfast._cli.riccati import riccati
from stefanfast._cli.sweep import sweep
from stefanfast._cli.terminal import say
from stefanfast._errors import ComputationError, InputError
from stefanfast._version import __version__
from stefanfast._workflow.machine import share_heap

_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    # Rich would treble the time of --help, and read brackets in users' text as markup.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"stefanfast {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Riccati feedback control of two-phase Stefan problems.

    Start with: stefanfast run experiment1
    """


def _stop(message: str, code: int, error: BaseException) -> None:
    say("\n".join([message, *getattr(error, "__notes__", ())]))
    raise typer.Exit(code) from None


def _without_tracebacks(command: Callable[..., None]) -> Callable[..., None]:
    """End a command that raises with a message and an exit code."""

    @wraps(command)
    def guarded(**options: Any) -> None:
        try:
            command(**options)
        except (typer.Exit, typer.BadParameter, BrokenPipeError):
            raise
        except KeyboardInterrupt as error:
            # Another Ctrl-C then ends the process at once, whatever its threads are doing.
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            _stop("interrupted; what had finished is kept", _INTERRUPTED, error)
        except InputError as error:
            _stop(f"error: {error}", _BAD_INPUT, error)
        except ComputationError as error:
            _stop(f"error: {error}", _FAILED, error)
        except MemoryError as error:
            _stop("error: out of memory. Try a coarser mesh or fewer steps", _FAILED, error)
        except Exception as error:
            if sys.flags.dev_mode:
                raise
            hint = "`python -X dev -m stefanfast ...` shows where"
            _stop(f"error: unexpected {type(error).__name__}: {error} ({hint})", _FAILED, error)

    return guarded


for _command in (
    run,
    init,
    check,
    riccati,
    sweep,
    estimate,
    calibrate,
    rehearse,
    place,
    export,
    info,
):
    app.command()(_without_tracebacks(_command))


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot spell must not end a finished run with an error.
        sys.stdout.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # or the exit would spend half a second on collecting garbage
    share_heap()
    app(arguments, prog_name="stefanfast")
