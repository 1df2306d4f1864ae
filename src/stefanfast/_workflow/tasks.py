"""What passes between the coordinator and its workers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from stefanfast._records import Gains, Reference

if TYPE_CHECKING:
    from stefanfast._arrays import Floats
    from stefanfast._case import Case
    from stefanfast._mesh import Mesh

GRID = 401
"""The number of evenly spaced times at which a run's histories are kept."""

HISTORIES = ("deviation", "bend", "feedback")

Stage = Reference | Gains
"""What many runs share."""


@dataclass(frozen=True, eq=False, slots=True)
class Job:
    """A reference to plan, gains to design, or one draw of a run to simulate.

    `needs` holds the fingerprints of the reference and then the gains that it starts from. Only a
    reference's job has a mesh, since a reference carries its own.
    """

    kind: Literal["references", "gains", "runs"]
    fingerprint: str
    name: str
    case: Case
    needs: tuple[str, ...] = ()
    draw: int = 0
    mesh: Mesh | None = None


@dataclass(frozen=True, slots=True)
class Summary:
    """A run's summary figures, and its warnings as one text."""

    figures: dict[str, float]
    warnings: str


@dataclass(frozen=True, eq=False)
class Outcome:
    """All that a sweep keeps of a run. `histories` has a row for each of HISTORIES."""

    summary: Summary
    histories: Floats


@dataclass(frozen=True, slots=True)
class Failure:
    cause: str


Product = Stage | Outcome | Failure


class NotHeld(Exception):
    """The worker does not hold a stage that the job needs. Send the job again, with its stages."""


class WorkerLost(Exception):
    """The worker died during the job."""
