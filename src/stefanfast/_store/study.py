"""All that was found for one case, as the plain record that is stored and drawn."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from stefanfast._records import Gains, Reference, Trajectory

if TYPE_CHECKING:
    from stefanfast._case import Case
    from stefanfast._mesh import Mesh
    from stefanfast._store.fingerprints import Fingerprints
    from stefanfast._store.origin import Origin

Record = Reference | Gains | Trajectory
"""What a stage returns."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    """The content of a `Result`. There is no reference if planning failed."""

    case: Case
    mesh: Mesh
    reference: Reference | None
    runs: Mapping[str, Trajectory]
    gains: Mapping[str, Gains]
    warnings: tuple[str, ...]
    failures: Mapping[str, str]
    origin: Origin
    fingerprints: Fingerprints
