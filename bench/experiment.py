"""`experiment1` of the release, whose time is the unit for work that the release cannot do."""

from functools import cache

from bench.commands import compiled_run, run
from bench.release import RELEASE
from bench.rows import Row


@cache
def experiment_seconds(released: bool) -> float:
    """The quicker of two whole runs."""
    first = compiled_run("experiment1", released=released)
    return min(first.seconds, run("experiment1", released=released).seconds)


def against_experiment(work: str, seconds: float, target: float) -> Row:
    """The row that is only printed, for a time in that unit."""
    released = experiment_seconds(released=True)
    unit = f"× `experiment1` of {RELEASE}"
    note = f"{seconds:.1f} s against {released:.1f} s"
    return Row(work, seconds / released, unit, target, note, published=False)
