"""An estimate from a log with all that it was made from, as the record that is stored and drawn."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stefanfast._case import Case
    from stefanfast._mesh import Mesh
    from stefanfast._sampled import Estimate, Samples


@dataclass(frozen=True, eq=False, kw_only=True)
class LogStudy:
    """`source` names the log. With a `failure`, the estimate ends where the filter stopped.

    The warnings are all that the report shows: of the set-up, of the log and of the estimate.
    """

    case: Case
    mesh: Mesh
    source: str
    samples: Samples
    estimate: Estimate
    warnings: tuple[str, ...]
    failure: str | None = None
