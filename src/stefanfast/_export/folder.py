"""The folder that `stefanfast export` writes."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from stefanfast._case.names import find, shown, suggest
from stefanfast._errors import InputError
from stefanfast._export.arrays import write_arrays
from stefanfast._export.c_code import c_files
from stefanfast._export.c_text import DEFAULT_PREFIX, PREFIX, check_prefix
from stefanfast._export.exported import ExportedLaw
from stefanfast._export.fmu import write_fmu
from stefanfast._export.recipe import Limits, Recipe, fit_recipe
from stefanfast._export.verdict import objection_to, warnings_about
from stefanfast._plant.feedforward import feedforward
from stefanfast._progress import tick
from stefanfast._records import Reference, sensor_feedback_of, spline_of
from stefanfast._store.attempt import open_attempt
from stefanfast._store.folder import FolderLayout, Writer, writing
from stefanfast._store.study import Study
from stefanfast._store.text import write_csv

_LAYOUT = FolderLayout("run's export", rf"recipe\.csv|{PREFIX}\.(npz|c|h|fmu)")
_FINEST = 1e-6  # a smaller tolerance would only list a vast number of points


@dataclass(frozen=True)
class Export:
    """What was written, and what the user should know about it."""

    files: list[Path]
    recipe: Recipe
    warnings: tuple[str, ...]


def export(
    study: Study,
    run: str,
    folder: str | os.PathLike[str],
    tolerance: float,
    prefix: str = DEFAULT_PREFIX,
    single: bool = False,
    force: bool = False,
) -> Export:
    """Write the recipe and, if the run has one that needs only sensors, its controller."""
    runs = dict.fromkeys([*study.runs, *study.gains, *study.failures])
    name = find(run, runs) if isinstance(run, str) else None
    if name is None:
        raise InputError(f"there is no run {shown(run)}. {suggest(str(run), runs, 'runs')}")
    if not (isinstance(tolerance, int | float) and _FINEST <= tolerance < 1):
        raise InputError(
            f"tolerance: must be a share of each input's range, from {_FINEST:g} to below 1, "
            f"not {shown(tolerance)}"
        )
    check_prefix(prefix)
    if study.reference is None:
        raise InputError(f"there is no reference to export: {study.failures.get('reference')}")
    if not study.case.inputs:
        raise InputError("there is nothing to export: the case has no [[input]]")

    writers: dict[str, Writer] = {}
    warnings = warnings_about(study, name)
    design = sensor_feedback_of(study.gains[name]) if name in study.gains else None
    if design is None:
        warnings += (_why_no_controller(study, name),)
    else:
        warnings += _overruled(objection_to(study, name), force)
        writers = controller_writers(ExportedLaw(design.law, name, warnings, prefix, single))

    recipe = recipe_of(study.reference, tolerance)
    header = ["t", *(f"input.{heater.name}" for heater in study.case.inputs)]
    rows = np.column_stack([recipe.t, recipe.input]).tolist()
    writers = {"recipe.csv": lambda path: write_csv(path, header, rows), **writers}
    return Export(_write_all(folder, writers), recipe, warnings)


def _write_all(folder: str | os.PathLike[str], writers: dict[str, Writer]) -> list[Path]:
    """Replace an earlier export, or leave nothing: half a controller is of no use."""
    with open_attempt(folder, _LAYOUT, writers) as attempt:
        attempt.step_aside()
        attempt.discard()
        try:
            for name, writer in writers.items():
                attempt.write(name, writer)
                tick()
            attempt.accept()
        finally:
            attempt.discard()
    return [attempt.folder.path / name for name in writers]


def controller_writers(exported: ExportedLaw) -> dict[str, Writer]:
    code = c_files(exported)
    return {
        f"{exported.prefix}.npz": partial(write_arrays, exported),
        **{file: writing(text.encode("ascii")) for file, text in code.items()},
        f"{exported.prefix}.fmu": partial(write_fmu, exported, code),
    }


def _overruled(objection: str | None, force: bool) -> tuple[str, ...]:
    """With `force` an objection becomes a warning."""
    if objection is None:
        return ()
    if not force:
        raise InputError(f"{objection}. To export it all the same, give --force (force=True)")
    return (f"{objection}. Its export was forced",)


def recipe_of(reference: Reference, tolerance: float) -> Recipe:
    case = reference.case
    lowest, highest = np.transpose([heater.bounds or (-np.inf, np.inf) for heater in case.inputs])
    limits = Limits(lowest, highest, np.array([heater.rate or np.inf for heater in case.inputs]))
    command = feedforward(case, *spline_of(reference))
    return fit_recipe(command, reference.trajectory.t, limits, tolerance)


def _why_no_controller(study: Study, run: str) -> str:
    if run in study.gains:
        cause = "feeds back the whole temperature field, which no furnace can measure"
    elif any(controller.name == run for controller in study.case.controllers):
        cause = f"has no design ({study.failures.get(run, 'it was interrupted')})"
    else:
        cause = "has no feedback"
    others = [shown(name) for name, gains in study.gains.items() if sensor_feedback_of(gains)]
    remedy = (
        f"Export {' or '.join(others)}" if others else 'Set feedback = "sensors" in a controller'
    )
    return f"only the recipe is written, since {shown(run)} {cause}. {remedy} to get one as code"
