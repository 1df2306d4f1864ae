"""How long computations report their progress without printing."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the name of a stage and the fraction of it that is done, from 0 to 1."""


def silent(stage: str, fraction: float) -> None:
    """Ignore a report of progress."""
