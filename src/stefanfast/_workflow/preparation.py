"""All that can be checked before the long work starts."""

import time
from dataclasses import dataclass

from stefanfast._case import Case, warnings_of
from stefanfast._linalg import solver_name, solver_warning, step_solver_name
from stefanfast._mesh import Mesh
from stefanfast._progress import PREPARING, STEADY_ITERATIONS, Progress, silent, ticking
from stefanfast._report.fonts import font_warning
from stefanfast._setup import check, first_mesh
from stefanfast._store.fingerprints import Fingerprints, stage_fingerprints
from stefanfast._workflow.arguments import require_terms


@dataclass(frozen=True)
class Setup:
    """A meshed and checked case. `started` is the `time.perf_counter` at which work began."""

    case: Case
    mesh: Mesh
    warnings: tuple[str, ...]
    fingerprints: Fingerprints
    started: float


def prepare_with(progress: Progress | None, case: Case) -> Setup:
    """`prepare` as a stage of its own, since a steady start can take long."""
    with ticking(progress or silent, PREPARING, STEADY_ITERATIONS):
        return prepare(case)


def prepare(case: Case, condensed: bool = False) -> Setup:
    """Mesh and check a case, raising InputError for a bad one. Nothing is written.

    The fingerprints are those of `condensed` runs, as a sweep keeps them, or of whole ones.
    """
    started = time.perf_counter()
    require_terms(case)
    mesh = first_mesh(case)
    warnings = dict.fromkeys(
        [
            *warnings_of(case),
            *mesh.warnings,
            *check(case, mesh),
            solver_warning(),
            font_warning(case),
        ]
    )
    solvers = f"{solver_name()} {step_solver_name()}"
    fingerprints = stage_fingerprints(case, mesh, solvers, condensed)
    return Setup(case, mesh, tuple(filter(None, warnings)), fingerprints, started)
