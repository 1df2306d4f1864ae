"""The leading choices of sensors, each with its own design, in runs on the same drawn plants.

The linear model that chose them knows no softening, no bounds and no false alarm.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case, Sensor, to_mapping
from stefanfast._linear.augmented import filters_case
from stefanfast._placement import Choice, drawn_plants
from stefanfast._plant.plant import Plant
from stefanfast._progress import Progress, silent
from stefanfast._records import Reference
from stefanfast._store.condensed import CondensedRun
from stefanfast._store.fingerprints import REFERENCE, digest
from stefanfast._workflow.executors.side_by_side import side_by_side, takes_long
from stefanfast._workflow.memory_ledger import MemoryLedger
from stefanfast._workflow.preparation import Setup
from stefanfast._workflow.scheduler import Scheduler
from stefanfast._workflow.tasks import Product, Task


def simulated_deviations(
    setup: Setup,
    reference: Reference,
    candidates: Sequence[Sensor],
    choices: Sequence[Choice],
    plants: int,
    progress: Progress,
) -> Floats | None:
    """For each choice, the mean over the plants of its rms deviation, or infinity if a run fails.

    Plants on which every choice fails are left out, and None is returned if that leaves none.
    """
    mesh = setup.mesh
    plan = setup.fingerprints.runs[REFERENCE]
    known = filters_case(reference.case, candidates)
    case = replace(reference.case, sensors=known.sensors, unknowns=known.unknowns, actual={})
    actuals = drawn_plants(Plant(case, mesh), plants)
    if not actuals:
        return None
    designs = [_design(case, choice, plan) for choice in choices]
    runs = [
        Task(
            "runs",
            digest(design.fingerprint, draw),
            design.name,
            replace(design.case, actual=actual),
            condensed=True,
            needs=(plan, design.fingerprint),
            draw=draw,
        )
        for design in designs
        for draw, actual in enumerate(actuals)
    ]
    ledger = MemoryLedger()
    ledger.products[plan] = reference
    with side_by_side(len(runs), takes_long(case, mesh, len(runs)), silent) as pool:
        Scheduler([*designs, *runs], ledger, pool, progress).complete()

    deviations = np.array([_deviation(ledger.products[run.fingerprint]) for run in runs])
    table = deviations.reshape(len(choices), len(actuals))
    table = table[:, np.isfinite(table).any(axis=0)]
    return table.mean(axis=1) if table.size else None


def _design(case: Case, choice: Choice, plan: str) -> Task:
    names = tuple(case.sensors[index].name for index in choice)
    controller = replace(case.controllers[0], sensors=names)
    own = replace(case, controllers=(controller,))
    return Task("gains", digest(plan, repr(to_mapping(own))), controller.name, own, True, (plan,))


def _deviation(product: Product) -> float:
    return product.summary.metrics["rms_deviation"] if isinstance(product, CondensedRun) else np.inf
