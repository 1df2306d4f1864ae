"""The public functions: a whole study, and its three stages.

Each imports the numerics only after it has read its arguments, so that a mistake is told at once.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from stefanfast._case import Controller
from stefanfast._collector import collector_paused
from stefanfast._errors import InputError
from stefanfast._loading import load_case
from stefanfast._progress import Progress, silent
from stefanfast._workflow import arguments
from stefanfast._workflow.finite import require_finite

if TYPE_CHECKING:
    from stefanfast._case.load import CaseSource
    from stefanfast._control.protocol import SensorController
    from stefanfast._linear.model import LinearModel
    from stefanfast._plant.term import Term
    from stefanfast._records import Gains, Reference, Trajectory
    from stefanfast._workflow.result import Result


def run(
    case: CaseSource,
    folder: str | os.PathLike[str] | None = None,
    *,
    fields: bool = False,
    terms: Sequence[type[Term]] = (),
    progress: Progress | None = None,
) -> Result:
    """Plan the reference, design every controller and simulate every run.

    Controllers are worked on side by side, on as many cores as the process may use.

    Parameters
    ----------
    case : Case, str, path or mapping
        A case, or anything that `load_case` takes.
    folder : str or path, optional
        Work in this result folder, as ``stefanfast run`` does: each stage is saved as it
        finishes, and stages that the folder holds already are reused. If a run fails, an earlier
        result stays, and the new one goes to the subfolder ``unfinished``. By default nothing is
        written.
    fields : bool, optional
        Also write files for ParaView into `folder`.
    terms : list of subclasses of `stefanfast.physics.Term`, optional
        Physics of your own. With any, no stage is reused from `folder`.
    progress : callable, optional
        Called with the name of a stage and the fraction of it that is done, from any thread.

    Returns
    -------
    Result
        The reference, the gains and the runs, with their warnings.

    Raises
    ------
    InputError
        If the case is wrong or the folder cannot be used.
    ComputationError
        If a stage fails. The others still run, and the error's ``partial`` is their `Result`.
    """
    case = arguments.with_own_terms(load_case(case), terms)
    if fields and folder is None:
        raise InputError("fields=True needs a folder to write to")
    with collector_paused():
        from stefanfast._workflow.preparation import prepare_with
        from stefanfast._workflow.running import raise_failures, run_case

    result, aside = run_case(prepare_with(progress, case), folder, fields, progress or silent)
    raise_failures(result, aside)
    return result


def plan(
    case: CaseSource, *, terms: Sequence[type[Term]] = (), progress: Progress | None = None
) -> Reference:
    """Mesh a case and compute its reference, from a given input or for a wanted front.

    Parameters
    ----------
    case : Case, str, path or mapping
        A case, or anything that `load_case` takes.
    terms : list of subclasses of `stefanfast.physics.Term`, optional
        Physics of your own. The later stages take it from the reference.
    progress : callable, optional
        Called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    Reference
        The undisturbed run. ``reference.trajectory.warnings`` includes those about the set-up.

    Raises
    ------
    InputError
        If the case is wrong.
    ComputationError
        If the run cannot finish. The error's ``partial`` is its history so far, or None.
    """
    case = arguments.with_own_terms(load_case(case), terms)
    with collector_paused():
        from stefanfast._workflow.planning import plan_reference
        from stefanfast._workflow.preparation import prepare_with

    setup = prepare_with(progress, case)
    reference = plan_reference(case, setup.mesh, progress or silent)
    require_finite(reference)
    if case.sensors:
        from stefanfast._simulation import with_samples

        reference = with_samples(reference)
    warnings = tuple(dict.fromkeys([*setup.warnings, *reference.trajectory.warnings]))
    return replace(reference, trajectory=replace(reference.trajectory, warnings=warnings))


def design(
    reference: Reference,
    controller: Controller | str | Mapping[str, Any] | None = None,
    *,
    progress: Progress | None = None,
) -> Gains:
    """Solve a controller's Riccati equation along a reference.

    Parameters
    ----------
    reference : Reference
        From `plan`, or a result's ``reference``.
    controller : entry of ``case.controllers``, str or mapping, optional
        A controller of this or another case, the name of one of the reference's case, or a
        mapping with the keys of a ``[[controller]]`` table. A case's only controller needs no
        naming.
    progress : callable, optional
        Called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    Gains
        The feedback u = u_ref - K(t) x.

    Raises
    ------
    InputError
        If the controller is unknown or does not fit the case.
    ComputationError
        If a step of the Riccati equation does not converge.

    Warns
    -----
    UserWarning
        If a controller from outside the case is doubtful, as with a sensor on the solid's side.
    """
    arguments.require_reference(reference)
    from stefanfast import _control

    chosen = arguments.chosen_controller(reference, controller)
    gains = _control.design(reference, chosen, progress or silent)
    require_finite(gains)
    return gains


def linearize(
    reference: Reference, controller: Controller | str | Mapping[str, Any] | None = None
) -> LinearModel:
    """Return the matrices of a controller's linear model along a reference.

    Parameters
    ----------
    reference : Reference
        From `plan`, or a result's ``reference``.
    controller : entry of ``case.controllers``, str or mapping, optional
        As for `design`. Its ``model`` chooses the states, and its ``outputs`` the rows of C.

    Returns
    -------
    LinearModel
        A `LinearSystem` in the case's units, which `solve_dre` takes as it is.

    Raises
    ------
    InputError
        If the controller is unknown or does not fit the case.
    """
    arguments.require_reference(reference)
    from stefanfast._linear.model import linear_model

    return linear_model(reference, arguments.chosen_controller(reference, controller))


def simulate(
    reference: Reference,
    gains: Gains | SensorController | None = None,
    *,
    draw: int = 0,
    actual: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Trajectory:
    """Run the nonlinear plant with the disturbances of the reference's case.

    Parameters
    ----------
    reference : Reference
        From `plan`, or a result's ``reference``.
    gains : Gains or controller, optional
        From `design`, for the same mesh, times and inputs. Or a controller of your own: anything
        with a ``period`` and a method ``step(t, readings)``, which is called at t = 0 and after
        each period with the readings of the case's sensors, and returns the total inputs to hold.
        Its ``name``, if it has one, is the run's. Without either the run is uncontrolled.
    draw : int, optional
        Which draw of the random disturbances, constants and noise to take. `run` takes draw 0.
    actual : mapping, optional
        How the plant differs from the case, in place of the case's own ``[actual]`` table: a
        value, or ``{"uniform": [low, high]}``, for each dotted key. The gains do not see it.
    progress : callable, optional
        Called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    Trajectory
        The history, with a row for t = 0 and for each accepted step.

    Raises
    ------
    InputError
        If the gains do not fit the reference, or a key of `actual` is wrong.
    ComputationError
        If the run cannot finish. The error's ``partial`` is its history so far, or None.
    """
    arguments.require_reference(reference)
    arguments.require_draw(draw)
    if gains is not None and not (hasattr(gains, "period") and hasattr(gains, "step")):
        arguments.require_fit(gains, reference)
    if actual is not None:
        reference = arguments.with_actual(reference, actual)
    from stefanfast import _simulation

    trajectory = _simulation.simulate(reference, gains, draw=int(draw), progress=progress or silent)
    require_finite(trajectory)
    return trajectory
