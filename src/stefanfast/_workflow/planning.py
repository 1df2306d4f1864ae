"""The plan of a case, with a margin for its closed loops."""

from collections.abc import Sequence

from stefanfast import _planning
from stefanfast._case import Case
from stefanfast._limits.side import Side
from stefanfast._mesh import Mesh
from stefanfast._planning.demands import Spread
from stefanfast._progress import Progress
from stefanfast._records import Draft, Reference


def plan_reference(case: Case, mesh: Mesh, progress: Progress) -> Reference:
    return _planning.plan(case, mesh, progress=progress, spreads=_spreads)


def _spreads(draft: Draft, sides: Sequence[Side]) -> dict[Side, Spread]:
    """A plan without limits need not wait for the designs' imports."""
    from stefanfast._control.spreads import loop_spreads

    return loop_spreads(draft, sides)
