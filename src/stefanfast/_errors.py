"""The two ways in which work can fail: bad input, or a computation that cannot finish."""

from typing import Any


class InputError(ValueError):
    """A case, mesh, system or argument is wrong. The message names the place and the cause."""


class ComputationError(RuntimeError):
    """A computation could not finish. The message gives the time and the cause.

    Attributes
    ----------
    partial
        What was finished before the failure, or None: a `Trajectory` up to the last good step
        from `plan` and `simulate`, and a `Result` from `run`.
    """

    def __init__(self, message: str, partial: Any = None) -> None:
        super().__init__(message)
        self.partial = partial
